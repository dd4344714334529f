/* QEMU's output and errors go to files in memory. Each time they grow, a mark notes where the
 * firmware was, so one run is enough to say who wrote any byte. */
#include "profiler/fragcheck/trial.h"

#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/fail.h"
#include "profiler/fragrec/flow.h"

enum { MAX_MARKS = 1 << 20, MAX_FAULTS = 1 << 16, DRIVERS = 3, READ_BYTES = 1 << 16 };

/* With the first, the packer says where it has put a driver whose own symbol it left behind. */
static const char *const driver_names[DRIVERS] = {"fragrt_driver", "fragrt_read",
                                                  "fragrt_read_blocking"};

typedef struct {
    trial_t *trial;
    int streams[1 + TRIAL_STREAMS];
    flow_t flow;
    tally_t tally;
    uint32_t drivers[DRIVERS], driver_count;
    uint32_t counts[2];
    bool runtime_ran, has_own_code;
    const translation_t *running, *last_outside;
    const translation_t *recent[TRIAL_RECENT_BLOCKS];
    uint64_t block_count;
    uint32_t fault, fault_depth;
    size_t text_ends[TRIAL_STREAMS]; /* 0 until it is met */
} watcher_t;

static void find_runtime(watcher_t *watcher, channel_wishes_t *wishes)
{
    trial_t *trial = watcher->trial;
    const binary_t *binary = trial->firmware->binary;
    const uint32_t code_bit = trial->firmware->isa->tracing->code_bit;
    const symbol_t *gates = binary_symbol_named(binary, "fragrt_gates");
    const symbol_t *buffer = binary_symbol_named(binary, "fragrt_buffer");
    const symbol_t *counts = binary_symbol_named(binary, "fragrt_counts");
    if (!gates || !buffer || !counts)
        return;
    trial->runtime =
        (channel_range_t){(uint32_t)gates->address & ~code_bit, (uint32_t)gates->size_bytes};
    const symbol_t *hooks =
        binary_symbol_named(binary, "fragrt_hooks"); /* stubs before the gates */
    const uint32_t stub_bytes = hooks ? (uint32_t)(gates->address - hooks->address) : 0;
    trial->runtime.address -= stub_bytes;
    trial->runtime.size_bytes += stub_bytes;
    trial->buffer = (channel_range_t){(uint32_t)buffer->address, (uint32_t)buffer->size_bytes};
    wishes->buffer = trial->buffer;
    wishes->counts = (uint32_t)counts->address;
    for (size_t i = 0; i < DRIVERS; i++) {
        const symbol_t *symbol = binary_symbol_named(binary, driver_names[i]);
        if (symbol && symbol->address != 0)
            watcher->drivers[watcher->driver_count++] = (uint32_t)symbol->address & ~code_bit;
        if (symbol && i == 0)
            break;
    }
    trial->has_driver = watcher->driver_count > 0;
}

static void wish(void *context, channel_wishes_t *wishes)
{
    watcher_t *watcher = context;
    wishes->watches_output = true;
    if (watcher->trial->original)
        find_runtime(watcher, wishes);
}

/* An interrupt waits for the end of a block. There it cannot be told from a trap, or from a branch
 * to where no code can be fetched. */
static bool may_be_fault(const watcher_t *watcher, const translation_t *ended)
{
    const traced_flow_t flow = ended->last.flow;
    if (ended != watcher->running)
        return ended->count > 0;
    return flow != TRACED_SYSTEM_CALL && flow != TRACED_JUMP && flow != TRACED_CALL &&
           !ended->has_effects;
}

/* The runtime's gates look like returns from a handler, so only the firmware's own returns count.
 */
static bool ends_fault(const watcher_t *watcher, const translation_t *ended, uint32_t address,
                       uint32_t old_depth)
{
    const translation_t *faulted = watcher->trial->faults.items[watcher->fault - 1].blocks[0];
    const uint32_t depth = watcher->flow.handler_count;
    if (faulted->last.flow == TRACED_ON &&
        (address == faulted->end || address == faulted->last_address))
        return true;
    return depth < old_depth && depth < watcher->fault_depth &&
           firmware_function_at(watcher->trial->firmware, ended->address) &&
           !trial_holds(watcher->trial->runtime, ended->address);
}

static void note_fault(watcher_t *watcher)
{
    fault_t fault = {0};
    trial_t *trial = watcher->trial;
    for (uint64_t i = 0; i < TRIAL_RECENT_BLOCKS && i < watcher->block_count; i++)
        fault.blocks[i] = watcher->recent[(watcher->block_count - 1 - i) % TRIAL_RECENT_BLOCKS];
    const bool is_marked = trial->marks.count > 0 && trial_end(trial)->fault == trial->faults.count;
    if (trial->faults.count == 0 || (is_marked && trial->faults.count < MAX_FAULTS))
        PUSH(trial->faults, fault);
    trial->faults.items[trial->faults.count - 1] = fault;
    watcher->fault = (uint32_t)trial->faults.count;
    watcher->fault_depth = watcher->flow.handler_count;
}

/* A call counts once, even if the driver loops to its own start or calls its twin. */
static void count_block(watcher_t *watcher, const translation_t *block)
{
    trial_t *trial = watcher->trial;
    watcher->tally.instructions += block->count;
    watcher->recent[watcher->block_count++ % TRIAL_RECENT_BLOCKS] = block;
    watcher->has_own_code |= block->is_own;
    if (trial_holds(trial->runtime, block->address)) {
        watcher->runtime_ran = true;
        return;
    }
    watcher->last_outside = block;
    trial->ran_buffer |= trial_holds(trial->buffer, block->address);
    for (uint32_t i = 0; i < watcher->driver_count && watcher->runtime_ran; i++) {
        if (block->address == watcher->drivers[i]) {
            watcher->tally.driver_calls++;
            watcher->runtime_ran = false;
        }
    }
}

static void step(void *context, translation_t *ended, translation_t *starting)
{
    watcher_t *watcher = context;
    if (!ended)
        flow_start(&watcher->flow, watcher->trial->firmware, starting->address);
    else if (ended->count > 0)
        count_block(watcher, ended);
    if (ended && starting) {
        const uint32_t depth = watcher->flow.handler_count;
        const flow_arrival_t arrival = flow_step(&watcher->flow, ended, starting->address);
        if (watcher->fault && arrival != FLOW_PLAINLY &&
            ends_fault(watcher, ended, starting->address, depth))
            watcher->fault = 0;
        if (arrival == FLOW_BY_EXCEPTION && may_be_fault(watcher, ended))
            note_fault(watcher);
    }
    watcher->running = starting ? starting : ended;
}

static void add_mark(watcher_t *watcher, uint32_t address, const uint32_t *written_bytes)
{
    const flow_t *flow = &watcher->flow;
    const bool is_outside = !trial_holds(watcher->trial->runtime, address);
    mark_t mark = {.written_bytes = {written_bytes[0], written_bytes[1]},
                   .fault = watcher->fault,
                   .spot = {.address = address,
                            .block = is_outside ? watcher->running : watcher->last_outside},
                   .tally = watcher->tally};
    for (uint32_t i = flow->call_count;
         i > flow_first_call(flow) && mark.spot.caller_count < TRIAL_CALLERS; i--)
        mark.spot.callers[mark.spot.caller_count++] = flow->calls[i - 1].site;
    PUSH(watcher->trial->marks, mark);
}

/* The counts wrap around, and start again at a reset. */
static void add_counts(watcher_t *watcher, const uint32_t *counts)
{
    const bool was_reset = counts[0] - watcher->counts[0] > UINT32_MAX / 2;
    watcher->tally.misses += counts[0] - (was_reset ? 0 : watcher->counts[0]);
    /* For a compressed unit, the runtime takes back what it has just counted too much. */
    const uint32_t most_taken_back = 1 << 16;
    watcher->tally.loaded_bytes +=
        counts[1] + most_taken_back - (was_reset ? 0 : watcher->counts[1]);
    watcher->tally.loaded_bytes -= most_taken_back;
    memcpy(watcher->counts, counts, sizeof watcher->counts);
}

static void event(void *context, channel_event_t kind, const uint32_t words[CHANNEL_EVENT_WORDS])
{
    watcher_t *watcher = context;
    if (kind == CHANNEL_COUNTED)
        add_counts(watcher, words);
    else if (kind == CHANNEL_WROTE && watcher->trial->marks.count < MAX_MARKS)
        add_mark(watcher, words[0], words + 1);
}

/* Takes in what has been written since the last look. */
static bool is_done(void *context)
{
    watcher_t *watcher = context;
    trial_t *trial = watcher->trial;
    const size_t text_bytes = trial->until ? strlen(trial->until) : 0;
    bool is_full = false;
    for (size_t i = 0; i < TRIAL_STREAMS; i++) {
        bytes_t *written = &trial->written[i];
        const size_t searched = written->count - MIN(written->count, text_bytes);
        for (ssize_t got = 1; got > 0 && written->count <= TRIAL_MAX_OUTPUT_BYTES;) {
            RESERVE(*written, written->count + READ_BYTES);
            got = pread(watcher->streams[1 + i], written->items + written->count, READ_BYTES,
                        (off_t)written->count);
            written->count += (size_t)MAX(got, 0);
        }
        const uint8_t *text = text_bytes && !watcher->text_ends[i]
                                  ? memmem(written->items + searched, written->count - searched,
                                           trial->until, text_bytes)
                                  : NULL;
        if (text)
            watcher->text_ends[i] = (size_t)(text - written->items) + text_bytes;
        is_full |= written->count > TRIAL_MAX_OUTPUT_BYTES;
    }
    return is_full || watcher->text_ends[0] || watcher->text_ends[1];
}

const mark_t *trial_mark_of(const trial_t *trial, size_t stream, size_t offset)
{
    const size_t before = COUNT_UP_TO(trial->marks, written_bytes[stream], (uint32_t)offset);
    return &trial->marks.items[MIN(before, trial->marks.count - 1)];
}

/* Drops what came after the text, and what QEMU says when it is stopped. */
static void cut_short(watcher_t *watcher)
{
    trial_t *trial = watcher->trial;
    for (size_t i = 0; i < TRIAL_STREAMS; i++) {
        if (watcher->text_ends[i] == 0 ||
            watcher->text_ends[i] > trial_end(trial)->written_bytes[i])
            continue;
        const mark_t *mark = trial_mark_of(trial, i, watcher->text_ends[i] - 1);
        trial->marks.count = (size_t)(mark - trial->marks.items) + 1;
        trial->marks.items[trial->marks.count - 1].written_bytes[i] =
            (uint32_t)watcher->text_ends[i];
        trial->met_text = true;
    }
    for (size_t i = 0; i < TRIAL_STREAMS; i++)
        trial->written[i].count = trial_end(trial)->written_bytes[i];
}

/* Returns how much of the errors was the firmware's. */
static size_t without_farewell(const bytes_t *errors)
{
    static const char farewell[] = ": terminating on signal ";
    static const char name[] = "qemu-system-";
    const size_t tail_bytes = MIN(errors->count, 256);
    const uint8_t *tail = errors->items + errors->count - tail_bytes;
    const uint8_t *at = memmem(tail, tail_bytes, farewell, sizeof farewell - 1);
    while (at && at > tail && memcmp(at, name, sizeof name - 1) != 0)
        at--;
    return at ? (size_t)(at - errors->items) : errors->count;
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void require_run(const watcher_t *watcher, const emulator_end_t *end, const char *command)
{
    const trial_t *trial = watcher->trial;
    const char *path = trial->firmware->binary->path;
    const bytes_t *errors = &trial->written[TRIAL_ERRORS];
    const uint8_t *line_end = memchr(errors->items, '\n', errors->count);
    if (end->was_interrupted)
        fail("%s: the run was interrupted, so nothing was compared; for firmware that never exits, "
             "give --until",
             path);
    if (trial->written[0].count > TRIAL_MAX_OUTPUT_BYTES || errors->count > TRIAL_MAX_OUTPUT_BYTES)
        fail("%s: wrote more than the limit of %d MB; give --until, or a shorter run", path,
             TRIAL_MAX_OUTPUT_BYTES >> 20);
    if (!watcher->has_own_code)
        fail("%s: none of its code ran (%s ended with status %d%s%.*s); check that the command "
             "boots it",
             path, command, end->status, line_end ? ": " : "",
             line_end ? (int)(line_end - errors->items) : 0, (const char *)errors->items);
}

void trial_run(trial_t *trial, char *const *words, size_t word_count, double limit_seconds)
{
    watcher_t *watcher = NEW(watcher_t, 1);
    watcher->trial = trial;
    watcher->streams[0] = emulator_memory_file(trial->input.items, trial->input.count);
    lseek(watcher->streams[0], 0, SEEK_SET);
    for (size_t i = 0; i < TRIAL_STREAMS; i++)
        watcher->streams[1 + i] = emulator_memory_file(NULL, 0);
    const double start_seconds = seconds_now();
    const emulator_end_t end = emulator_run(&(emulator_job_t){.firmware = trial->firmware,
                                                              .words = words,
                                                              .word_count = word_count,
                                                              .limit_seconds = limit_seconds,
                                                              .streams = watcher->streams,
                                                              .observer = {watcher, step, event},
                                                              .wish = wish,
                                                              .is_done = is_done});
    trial->seconds = seconds_now() - start_seconds;
    trial->status = end.status;
    trial->was_stopped = end.was_stopped;
    is_done(watcher);
    require_run(watcher, &end, words[0]);
    const bytes_t *errors = &trial->written[TRIAL_ERRORS];
    const uint32_t written_bytes[] = {
        (uint32_t)trial->written[TRIAL_OUTPUT].count,
        (uint32_t)(end.was_stopped ? without_farewell(errors) : errors->count)};
    if (end.status == 128 + SIGABRT &&
        watcher->fault == 0) /* QEMU aborts when the processor locks up */
        note_fault(watcher);
    add_mark(watcher, watcher->running->last_address, written_bytes);
    cut_short(watcher);
    for (size_t i = 0; i < COUNT_OF(watcher->streams); i++)
        close(watcher->streams[i]);
    free(watcher->flow.entries.items);
    free(watcher);
}
