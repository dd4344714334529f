/* A place in paged code has a name that is good wherever its unit is: this plus its token. No
 * firmware runs code at such an address. Also read by the assembler. */
#ifndef RUNTIME_FIRMWARE_NAMES_H
#define RUNTIME_FIRMWARE_NAMES_H

#define FIRMWARE_NAME 0xe8000000
#define FIRMWARE_NAMES 0x08000000

#endif
