/* The part of mps2-an505's code memory that states.h opens. The rest is for the runtime and store. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00200000, LENGTH = 512K
    RAM (rwx) : ORIGIN = 0x00280000, LENGTH = 1M
}
INCLUDE code_first.ld
