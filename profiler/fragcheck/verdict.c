/* The slowdown charges the store as the cost model spi-flash does, in instructions. The calls of
 * the read function are counted as they run, and the bytes of the units are the runtime's count. A
 * store that is read as memory is charged one call for each miss. */
#include "profiler/fragcheck/verdict.h"

#include <cjson/cJSON.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "partitioner/elf/relocations.h"
#include "profiler/fragcheck/place.h"

static const double CALL_INSTRUCTIONS = 528, BYTE_INSTRUCTIONS = 16.5;
enum { SHOWN_BEFORE = 60, SHOWN_AFTER = 40 };
enum { ORIGINAL, PACKED, SIDES };

static const char *const stream_names[TRIAL_STREAMS] = {"output", "errors"};
static const char *const side_names[SIDES] = {"original", "packed"};

typedef struct {
    char *text; /* the line that differs, or how the run ended */
    places_t places, fault;
} side_t;

typedef struct {
    const trial_t *trials[SIDES];
    const char *kind; /* of the first difference; NULL if there is none */
    size_t offset, line;
    side_t sides[SIDES];
    bool is_counted;
    uint64_t calls, read_bytes;
    double slowdown;
} verdict_t;

/* Bytes that a terminal or JSON would mangle are shown as in C. */
static char *quote(const uint8_t *bytes, size_t size_bytes)
{
    char *text = NEW(char, 4 * size_bytes + 1);
    for (size_t i = 0, at = 0; i < size_bytes; i++) {
        const uint8_t byte = bytes[i];
        if (byte == '\n' || byte == '\r' || byte == '\\')
            at += (size_t)sprintf(text + at, "\\%c", byte == '\\' ? byte : "nr"[byte == '\r']);
        else
            at += (size_t)sprintf(text + at, byte < ' ' || byte > '~' ? "\\x%02x" : "%c", byte);
    }
    return text;
}

static char *line_at(const bytes_t *written, size_t offset)
{
    size_t start = offset;
    size_t end = offset;
    while (start > 0 && offset - start < SHOWN_BEFORE && written->items[start - 1] != '\n')
        start--;
    while (end < written->count && end - offset < SHOWN_AFTER && written->items[end++] != '\n')
        continue;
    return quote(written->items + start, end - start);
}

static char *ending_of(const trial_t *trial)
{
    if (trial->met_text)
        return memory_format("wrote the text of --until");
    if (trial->was_stopped)
        return memory_format("was stopped at the time limit");
    return memory_format("exited with status %d", trial->status);
}

static void locate(side_t *side, const trial_t *trial, const mark_t *mark)
{
    side->places = place_spot(trial, &mark->spot);
    if (mark->fault)
        side->fault = place_fault(trial, &trial->faults.items[mark->fault - 1]);
}

/* Of two streams that differ, the first is the one that the original got to first. */
static void compare_output(verdict_t *verdict)
{
    const mark_t *first = NULL;
    size_t stream = 0;
    for (size_t i = 0; i < TRIAL_STREAMS; i++) {
        const bytes_t *expected = &verdict->trials[ORIGINAL]->written[i];
        const bytes_t *actual = &verdict->trials[PACKED]->written[i];
        size_t at = 0;
        size_t line = 1;
        for (; at < MIN(expected->count, actual->count) && expected->items[at] == actual->items[at];
             at++)
            line += expected->items[at] == '\n';
        const mark_t *mark = trial_mark_of(verdict->trials[ORIGINAL], i, at);
        if (at == MAX(expected->count, actual->count) || (first && first <= mark))
            continue;
        first = mark;
        stream = i;
        verdict->kind = stream_names[i];
        verdict->offset = at;
        verdict->line = line;
    }
    for (size_t i = 0; first && i < SIDES; i++) {
        const trial_t *trial = verdict->trials[i];
        verdict->sides[i].text = line_at(&trial->written[stream], verdict->offset);
        locate(&verdict->sides[i], trial, trial_mark_of(trial, stream, verdict->offset));
    }
}

static void compare_endings(verdict_t *verdict)
{
    char *endings[] = {ending_of(verdict->trials[ORIGINAL]), ending_of(verdict->trials[PACKED])};
    if (strcmp(endings[ORIGINAL], endings[PACKED]) != 0)
        verdict->kind = "status";
    for (size_t i = 0; i < SIDES; i++) {
        if (verdict->kind)
            locate(&verdict->sides[i], verdict->trials[i], trial_end(verdict->trials[i]));
        free(endings[i]);
    }
}

/* A number that the packer left as a symbol; 0 if there is none. */
static uint32_t number_of(const binary_t *binary, const char *name)
{
    relocations_t linked = relocations_read(binary);
    uint32_t size_bytes = 0;
    for (size_t i = 0; i < linked.symbols.count; i++)
        if (strcmp(linked.symbols.items[i].name, name) == 0)
            size_bytes = linked.symbols.items[i].value;
    relocations_free(&linked);
    return size_bytes;
}

/* Firmware that pages its whole text also reads a check with each unit, and pages of its directory.
 */
static void count(verdict_t *verdict)
{
    const trial_t *packed = verdict->trials[PACKED];
    const binary_t *binary = packed->firmware->binary;
    const tally_t *tally = &trial_end(packed)->tally;
    const uint32_t page_bytes = packed->has_driver ? number_of(binary, "fragrt_page_bytes") : 0;
    if (packed->ran_buffer && !packed->met_text &&
        (tally->misses == 0 || (packed->has_driver && tally->driver_calls == 0)))
        fail("%s: ran the same, but its reads of the store cannot be counted; pack it again",
             binary->path);
    verdict->calls = packed->has_driver ? tally->driver_calls : tally->misses;
    verdict->read_bytes = tally->loaded_bytes;
    if (binary_symbol_named(binary, "fragrt_inner_store")) /* which is read as any flash is */
        verdict->calls = verdict->read_bytes = 0;
    if (page_bytes > 0)
        verdict->read_bytes +=
            (uint64_t)(int32_t)number_of(binary, "fragrt_unit_extra_bytes") * tally->misses +
            page_bytes * (verdict->calls - MIN(verdict->calls, tally->misses));
    verdict->slowdown = ((double)tally->instructions + CALL_INSTRUCTIONS * (double)verdict->calls +
                         BYTE_INSTRUCTIONS * (double)verdict->read_bytes) /
                        (double)MAX(trial_end(verdict->trials[ORIGINAL])->tally.instructions, 1);
    verdict->is_counted = true;
}

static void print_places(const places_t *places, const char *first, const char *rest)
{
    for (size_t i = 0; i < places->count; i++) {
        const place_t *place = &places->items[i];
        printf("    %s %s", i == 0 ? first : rest,
               place->function ? place->function : place->region);
        if (place->file)
            printf(" (%s:%u)\n", place->file, place->line);
        else
            printf(" (0x%08x)\n", place->address);
    }
}

static void print_difference(const verdict_t *verdict)
{
    if (verdict->line)
        printf("Different: line %zu of QEMU's standard %s\n", verdict->line,
               verdict->kind == stream_names[TRIAL_OUTPUT] ? "output" : "error");
    else
        printf("Different: how the runs ended\n");
    for (size_t i = 0; i < SIDES; i++) {
        const side_t *side = &verdict->sides[i];
        char *ending = ending_of(verdict->trials[i]);
        printf("  %s ", verdict->trials[i]->firmware->binary->path);
        if (side->text)
            printf(*side->text ? "wrote \"%s\", and " : "wrote %snothing there, and ", side->text);
        printf("%s\n", ending);
        print_places(&side->places, "in", i == ORIGINAL ? "called from" : "which followed");
        print_places(&side->fault, "after an exception in", "which followed");
        free(ending);
    }
}

static void print_text(const verdict_t *verdict)
{
    const trial_t *original = verdict->trials[ORIGINAL];
    if (verdict->kind) {
        print_difference(verdict);
        return;
    }
    char *ending = ending_of(original);
    printf("Same: each wrote %zu bytes, and %s\n",
           original->written[TRIAL_OUTPUT].count + original->written[TRIAL_ERRORS].count, ending);
    free(ending);
    if (!verdict->is_counted) {
        printf("The slowdown is not counted, as the runs have no end; give --until\n");
        return;
    }
    printf("Slowdown %.3f: (%" PRIu64 " instructions + %g x %" PRIu64 " %s + %g x %" PRIu64
           " bytes) / %" PRIu64 "\n",
           verdict->slowdown, trial_end(verdict->trials[PACKED])->tally.instructions,
           CALL_INSTRUCTIONS, verdict->calls,
           verdict->trials[PACKED]->has_driver ? "reads" : "misses", BYTE_INSTRUCTIONS,
           verdict->read_bytes, trial_end(original)->tally.instructions);
}

static void add_places(cJSON *object, const char *key, const places_t *places)
{
    cJSON *array = cJSON_AddArrayToObject(object, key);
    for (size_t i = 0; i < places->count; i++) {
        const place_t *place = &places->items[i];
        cJSON *row = cJSON_CreateObject();
        cJSON_AddItemToArray(array, row);
        cJSON_AddNumberToObject(row, "address", place->address);
        cJSON_AddStringToObject(row, place->function ? "function" : "region",
                                place->function ? place->function : place->region);
        if (place->file) {
            cJSON_AddStringToObject(row, "file", place->file);
            cJSON_AddNumberToObject(row, "line", place->line);
        }
    }
}

static void add_difference(cJSON *root, const verdict_t *verdict)
{
    cJSON *object = cJSON_AddObjectToObject(root, "difference");
    cJSON_AddStringToObject(object, "kind", verdict->kind);
    if (verdict->line) {
        cJSON_AddNumberToObject(object, "offset", (double)verdict->offset);
        cJSON_AddNumberToObject(object, "line", (double)verdict->line);
    }
    for (size_t i = 0; i < SIDES; i++) {
        cJSON *side = cJSON_AddObjectToObject(object, side_names[i]);
        if (verdict->sides[i].text)
            cJSON_AddStringToObject(side, "text", verdict->sides[i].text);
        add_places(side, "places", &verdict->sides[i].places);
        add_places(side, "exception", &verdict->sides[i].fault);
    }
}

static void print_json(const verdict_t *verdict)
{
    cJSON *root = cJSON_CreateObject();
    cJSON_AddBoolToObject(root, "same", !verdict->kind);
    if (verdict->is_counted) {
        cJSON_AddNumberToObject(root, "slowdown", verdict->slowdown);
        cJSON_AddNumberToObject(root, "reads", (double)verdict->calls);
        cJSON_AddNumberToObject(root, "bytes_read", (double)verdict->read_bytes);
        cJSON_AddNumberToObject(root, "misses",
                                (double)trial_end(verdict->trials[PACKED])->tally.misses);
    }
    for (size_t i = 0; i < SIDES; i++) {
        const trial_t *trial = verdict->trials[i];
        cJSON *side = cJSON_AddObjectToObject(root, side_names[i]);
        cJSON_AddNumberToObject(side, "instructions", (double)trial_end(trial)->tally.instructions);
        cJSON_AddNumberToObject(side, "bytes_written",
                                (double)(trial->written[0].count + trial->written[1].count));
        if (!trial->was_stopped && !trial->met_text)
            cJSON_AddNumberToObject(side, "status", trial->status);
    }
    if (verdict->kind)
        add_difference(root, verdict);
    char *text = cJSON_Print(root);
    if (!text)
        fail("out of memory; free some");
    puts(text);
    free(text);
    cJSON_Delete(root);
}

bool verdict_print(const trial_t *original, const trial_t *packed, bool as_json)
{
    static verdict_t verdict;
    verdict = (verdict_t){.trials = {original, packed}};
    compare_output(&verdict);
    if (!verdict.kind)
        compare_endings(&verdict);
    if (!verdict.kind && (original->met_text || !original->was_stopped))
        count(&verdict);
    (as_json ? print_json : print_text)(&verdict);
    return !verdict.kind;
}
