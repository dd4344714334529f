/* The MPS2 boards. RAM from 0x20200000 is left for fragpack's --ram. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 1M
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 2M
}
STACK_BYTES = 256K;
INCLUDE sections.ld
