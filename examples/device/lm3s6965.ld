/* The LM3S6965. The last 19K of its 64K of RAM, from 0x2000b400, are left for fragpack's --ram. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 45K
}
STACK_BYTES = 6K;
INCLUDE sections.ld
