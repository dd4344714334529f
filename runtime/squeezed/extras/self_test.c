/* What fragrt_self_test does. All that it prints is a cost file: each step is a comment, whose
 * first half is printed before the step begins, so that the last line names a step that faults. */
#include "runtime/squeezed/extras/extras.h"

/* As in runtime/include/fragrt.h. */
enum { STALE_CODE = 11, NO_CLOCK = 12 };
typedef struct {
    void (*print)(const char *text);
    uint32_t (*ticks)(void);
    uint32_t tick_hertz, cpu_hertz;
} board_t;

enum { PROBE_WORDS = 2, TIMED_READS = 64, SHORT_READ_BYTES = 4 };
enum { NANOSECONDS = 1000000000, BYTE_DECIMALS = 3, BYTE_PARTS = 1000 };

/* Their addresses are the first unit's name, and the size of a long read. */
extern const uint8_t extras_first_name[], extras_long_read_bytes[];

int extras_self_test(const board_t *board);

/* Each is at most two words on any ISA, and runs wherever it is put. */
__attribute__((noinline)) static int probe_one(void)
{
    return 1;
}

__attribute__((noinline)) static int probe_two(void)
{
    return 2;
}

static int run_at(uint32_t *place, int (*probe)(void))
{
    const uint32_t code_bit = (uint32_t)probe & 1;
    for (size_t i = 0; i < 2 * PROBE_WORDS; i++)
        ((volatile uint16_t *)place)[i] = ((const uint16_t *)((uint32_t)probe - code_bit))[i];
    port_sync(place, place + PROBE_WORDS);
    return ((int (*)(void))((uint32_t)place + code_bit))();
}

/* The store is tested first: until a load has worked, no other room may be taken. */
static int read_units(loader_t *loader)
{
    for (uint32_t unit = 0; unit < squeezed_setup.unit_count; unit++) {
        load_t load;
        load.key = (uint32_t)extras_first_name + (unit << SQUEEZED_OFFSET_BITS);
        squeezed_describe(&load);
        const load_result_t result = loader(&load);
        if (result != LOAD_DONE)
            return (int)result;
    }
    return 0;
}

/* It takes room as the first unit would, and never lets that be found, until it has been round the
 * buffer. A second probe in the same place shows a cache that still holds the first. */
static int run_buffer(void)
{
    load_t load;
    load.key = (uint32_t)extras_first_name;
    squeezed_describe(&load);
    for (uint32_t done = 0; done <= squeezed_setup.buffer_bytes; done += load.size_bytes) {
        const uint32_t mask = port_mask();
        squeezed_reserve(&load);
        uint32_t *place = (uint32_t *)(squeezed_header(load.at) + 1);
        const bool is_fresh = run_at(place, probe_one) == 1 && run_at(place, probe_two) == 2;
        port_unmask(mask);
        if (!is_fresh)
            return STALE_CODE;
    }
    return 0;
}

/* The runtime has no library to divide for it. Leaves the remainder in `*value`. */
static uint64_t divide(uint64_t *value, uint32_t divisor)
{
    uint64_t quotient = *value;
    uint64_t rest = 0;
    for (int bit = 0; bit < 64; bit++) {
        rest = rest << 1 | quotient >> 63;
        quotient <<= 1;
        if (rest >= divisor) {
            rest -= divisor;
            quotient |= 1;
        }
    }
    *value = rest;
    return quotient;
}

__attribute__((noinline)) static uint64_t scale(uint64_t value, uint32_t factor, uint32_t divisor)
{
    uint64_t product = 0;
    for (; factor > 0; factor >>= 1, value <<= 1)
        product += factor & 1 ? value : 0;
    return divide(&product, divisor);
}

__attribute__((noinline)) static void print_number(const board_t *board, const char *before,
                                                   uint64_t value, int decimals, const char *after)
{
    char text[24];
    char *at = text + sizeof text;
    *--at = 0;
    for (int place = 0; value > 0 || place <= decimals; place++) {
        if (place == decimals && decimals > 0)
            *--at = '.';
        const uint64_t tens = divide(&value, 10);
        *--at = (char)('0' + value);
        value = tens;
    }
    board->print(before);
    board->print(at);
    board->print(after);
}

/* A batch suits a slow counter. The quickest counts, as another task may come between. */
static int time_reads(const board_t *board, fetcher_t *fetch, uint32_t size_bytes,
                      uint64_t *time_ns)
{
    enum { BATCHES = 4 };
    uint32_t words[STORE_TIMED_BYTES / sizeof(uint32_t)];
    uint32_t least = UINT32_MAX;
    for (int batch = 0; batch < BATCHES; batch++) {
        const uint32_t start = board->ticks();
        for (int i = 0; i < TIMED_READS; i++)
            if (!fetch(squeezed_setup.store - sizeof(store_header_t), words, size_bytes))
                return LOAD_READ_FAILED;
        const uint32_t ticks = board->ticks() - start;
        least = ticks < least ? ticks : least;
    }
    *time_ns = scale(least, NANOSECONDS, board->tick_hertz);
    return 0;
}

static int conclude(const board_t *board, int error)
{
    if (error)
        print_number(board, "FAILED with error ", (uint32_t)error, 0, "\n");
    else
        board->print("ok\n");
    return error;
}

static int print_costs(const board_t *board, fetcher_t *fetch)
{
    const uint32_t long_bytes = (uint32_t)extras_long_read_bytes;
    const uint32_t more_bytes = long_bytes - SHORT_READ_BYTES;
    uint64_t short_ns = 0;
    uint64_t long_ns = 0;
    board->print("# The driver is timed: ");
    int error = board->tick_hertz && board->cpu_hertz ? 0 : NO_CLOCK;
    error = error ? error : time_reads(board, fetch, SHORT_READ_BYTES, &short_ns);
    error = error ? error : time_reads(board, fetch, long_bytes, &long_ns);
    if (conclude(board, error || long_ns > 0 ? error : NO_CLOCK))
        return error ? error : NO_CLOCK;
    const uint64_t more_ns = long_ns > short_ns ? long_ns - short_ns : 0;
    const uint64_t bytes_ns = scale(more_ns, SHORT_READ_BYTES, more_bytes);
    print_number(board, "name = board\nclock = ", board->cpu_hertz, 0, " Hz\n");
    print_number(board,
                 "request = ", scale(short_ns > bytes_ns ? short_ns - bytes_ns : 0, 1, TIMED_READS),
                 0, " ns\n");
    print_number(board, "byte_time = ", scale(more_ns, BYTE_PARTS, TIMED_READS * more_bytes),
                 BYTE_DECIMALS, " ns\n");
    return 0;
}

EXPORTED int extras_self_test(const board_t *board)
{
    const bool blocks = __real_squeezed_load_blocking && port_may_block();
    int error = blocks || __real_squeezed_load ? 0 : LOAD_CANNOT_BLOCK;
    squeezed_start();
    board->print("# The store is this image's, and reads back right: ");
    if (__real_squeezed_load)
        error = read_units(__real_squeezed_load);
    if (blocks && !error)
        error = read_units(__real_squeezed_load_blocking);
    if (conclude(board, error))
        return error;
    board->print("# Code runs from the buffer, and no cache keeps old code: ");
    if (conclude(board, run_buffer()))
        return STALE_CODE;
    return print_costs(board, blocks ? extras_fetch_blocking : extras_fetch);
}
