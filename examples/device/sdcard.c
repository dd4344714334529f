/* A store on the SD card of the LM3S6965 evaluation board: the card in SPI mode, on SSI0, selected
 * by pin D0. Store addresses are byte addresses on the card. The driver polls, starts the card at
 * its first read and after any failure, and keeps the last two blocks: a return
 * often needs one of the directory and then one of the units. */
#include <fragrt.h>
#include <stdbool.h>
#include <string.h>

#include "examples/device/board.h"

#define CLOCK_GATES_1 REGISTER(0x400fe104)
#define CLOCK_GATES_2 REGISTER(0x400fe108)
#define PORT_A(offset) REGISTER(0x40004000 + (offset))
#define PORT_D(offset) REGISTER(0x40007000 + (offset))
#define SSI(offset) REGISTER(0x40008000 + (offset))

enum { GPIO_PIN_0 = 0x004, GPIO_DIRECTION = 0x400, GPIO_ALTERNATE = 0x420, GPIO_ENABLE = 0x51c };
enum {
    SSI_FORMAT = 0x00,
    SSI_CONTROL = 0x04,
    SSI_DATA = 0x08,
    SSI_STATUS = 0x0c,
    SSI_SCALE = 0x10
};
enum { GATE_SSI0 = 0x10, GATE_PORTS_A_D = 0x09, SSI_PINS = 0x34 };
enum {
    SSI_8_BITS = 7,
    SSI_ON = 2,
    SSI_RECEIVED = 4,
    SSI_ALL_RECEIVED = 8,
    SLOW_DIVISOR = 128,
    FAST_DIVISOR = 2
};

enum {
    GO_IDLE = 0,
    SEND_INTERFACE = 8,
    SET_BLOCK_LENGTH = 16,
    READ_BLOCK = 17,
    START_UP = 41,
    APPLICATION_COMMAND = 55,
    READ_CONDITIONS = 58
};
enum { REPLY_IDLE = 1, NOTHING = 0xff, DATA_TOKEN = 0xfe, HIGH_CAPACITY = 1 << 30 };
enum {
    BLOCK_BYTES = 512,
    REPLY_POLLS = 10,
    FIFO_BYTES = 8,
    DATA_POLLS = 100000,
    START_POLLS = 5000
};

/* The exit status is this plus the runtime's error. */
enum { STATUS_STORE_FAILED = 80 };

typedef struct {
    uint32_t tag; /* its number plus 1, or 0 if it holds nothing */
    uint8_t bytes[BLOCK_BYTES];
} block_t;

static bool is_started, counts_in_blocks;
static block_t blocks[2];
static uint32_t latest;

static uint8_t exchange(uint32_t byte)
{
    SSI(SSI_DATA) = byte & 0xff;
    while (!(SSI(SSI_STATUS) & SSI_RECEIVED)) {
    }
    return (uint8_t)SSI(SSI_DATA);
}

static uint8_t await_byte(uint32_t polls)
{
    uint8_t byte = NOTHING;
    while (byte == NOTHING && polls-- > 0)
        byte = exchange(NOTHING);
    return byte;
}

/* In SPI mode a card checks the CRC of only two commands, whose arguments are fixed. */
static uint8_t command(uint32_t index, uint32_t argument)
{
    exchange(NOTHING);
    exchange(0x40 | index);
    for (int shift = 24; shift >= 0; shift -= 8)
        exchange(argument >> shift);
    exchange(index == GO_IDLE ? 0x95 : 0x87);
    return await_byte(REPLY_POLLS);
}

static uint32_t read_word(void)
{
    uint32_t word = 0;
    for (int i = 0; i < 4; i++)
        word = word << 8 | exchange(NOTHING);
    return word;
}

static void set_clock(uint32_t divisor)
{
    SSI(SSI_CONTROL) = 0;
    SSI(SSI_FORMAT) = SSI_8_BITS;
    SSI(SSI_SCALE) = divisor;
    SSI(SSI_CONTROL) = SSI_ON;
}

static void start_bus(void)
{
    CLOCK_GATES_1 |= GATE_SSI0;
    CLOCK_GATES_2 |= GATE_PORTS_A_D;
    (void)CLOCK_GATES_2; /* the ports need a few cycles */
    PORT_A(GPIO_ALTERNATE) |= SSI_PINS;
    PORT_A(GPIO_ENABLE) |= SSI_PINS;
    PORT_D(GPIO_DIRECTION) |= 1;
    PORT_D(GPIO_ENABLE) |= 1;
    set_clock(SLOW_DIVISOR);
    PORT_D(GPIO_PIN_0) = 1;
    for (int i = 0; i < 10; i++) /* a card wakes after 74 clocks */
        exchange(NOTHING);
    PORT_D(GPIO_PIN_0) = 0;
}

static bool start_card(void)
{
    start_bus();
    if (command(GO_IDLE, 0) != REPLY_IDLE)
        return false;
    const bool is_version_2 = command(SEND_INTERFACE, 0x1aa) <= REPLY_IDLE;
    if (is_version_2 && (read_word() & 0xfff) != 0x1aa)
        return false;
    uint8_t reply = REPLY_IDLE;
    for (int i = 0; i < START_POLLS && reply == REPLY_IDLE; i++) {
        command(APPLICATION_COMMAND, 0);
        reply = command(START_UP, is_version_2 ? HIGH_CAPACITY : 0);
    }
    if (reply != 0 || command(READ_CONDITIONS, 0) > REPLY_IDLE)
        return false;
    counts_in_blocks = read_word() & HIGH_CAPACITY;
    set_clock(FAST_DIVISOR);
    return command(SET_BLOCK_LENGTH, BLOCK_BYTES) == 0;
}

/* Fills the transmit FIFO, waits until the receive FIFO is full, and empties that. */
static void receive_block(uint8_t *to)
{
    for (const uint8_t *end = to + BLOCK_BYTES; to < end; to += FIFO_BYTES) {
#pragma GCC unroll 8
        for (int i = 0; i < FIFO_BYTES; i++)
            SSI(SSI_DATA) = NOTHING;
        while (!(SSI(SSI_STATUS) & SSI_ALL_RECEIVED)) {
        }
#pragma GCC unroll 8
        for (int i = 0; i < FIFO_BYTES; i++)
            to[i] = (uint8_t)SSI(SSI_DATA);
    }
}

/* The block's CRC is skipped, as the runtime checks every unit. */
static bool read_block(uint32_t number, uint8_t *to)
{
    if (command(READ_BLOCK, counts_in_blocks ? number : number * BLOCK_BYTES) != 0 ||
        await_byte(DATA_POLLS) != DATA_TOKEN)
        return false;
    receive_block(to);
    exchange(NOTHING);
    exchange(NOTHING);
    return true;
}

static const block_t *block_at(uint32_t number)
{
    latest ^= blocks[latest].tag != number + 1;
    block_t *block = &blocks[latest];
    if (block->tag != number + 1) {
        is_started = (is_started || start_card()) && read_block(number, block->bytes);
        block->tag = is_started ? number + 1 : 0;
    }
    return block->tag ? block : NULL;
}

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    for (uint32_t done = 0, count; done < size_bytes; done += count) {
        const block_t *block = block_at((address + done) / BLOCK_BYTES);
        if (!block)
            return -1;
        const uint32_t offset = (address + done) % BLOCK_BYTES;
        count = size_bytes - done < BLOCK_BYTES - offset ? size_bytes - done : BLOCK_BYTES - offset;
        memcpy((uint8_t *)to + done, block->bytes + offset, count);
    }
    return 0;
}

void fragrt_error(int error)
{
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT,
                                (uintptr_t)(STATUS_STORE_FAILED + error)};
    blocks[0].tag = blocks[1].tag = 0;
    semihost(SEMIHOST_EXIT, reason);
}
