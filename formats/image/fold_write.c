/* Folds units by looking for the bytes that fold_expand would write. Whatever it does not find
 * stays in a run, and a unit that does not come back the same stays as it is. */
#include <string.h>

#include "formats/base/le.h"
#include "formats/image/fold.h"
#include "formats/image/image_file.h"
#include "formats/image/image_firmware.h"
#include "formats/image/thumb_features.h"

/* It stands for the unit's bytes from `start` to `end`. */
typedef struct {
    uint32_t start, end;
    uint32_t control, run_bits;
    uint16_t operands[2];
    size_t operand_count;
} step_t;

typedef struct {
    const fold_tables_t *tables;
    const uint8_t *code;
    uint32_t done; /* bytes of the unit */
    bytes_t *out;
} folder_t;

static void put_run(folder_t *folder, uint32_t end)
{
    bytes_append(folder->out, folder->code + folder->done, end - folder->done);
    bytes_append_le(folder->out, (end - folder->done) / 2 << FOLD_KIND_BITS | FOLD_RUN, 2);
    folder->done = end;
}

static void put_step(folder_t *folder, const step_t *step)
{
    if ((step->start - folder->done) / 2 >> step->run_bits)
        put_run(folder, step->start);
    const uint32_t run_bytes = step->start - folder->done;
    bytes_append(folder->out, folder->code + folder->done, run_bytes);
    for (size_t i = 0; i < step->operand_count; i++)
        bytes_append_le(folder->out, step->operands[i], 2);
    bytes_append_le(folder->out, step->control | run_bytes / 2 << FOLD_KIND_BITS, 2);
    folder->done = step->end;
}

static uint32_t padding_before(const folder_t *folder, uint32_t at)
{
    return at > folder->done && le_get16(folder->code + at - 2) == 0 ? 2 : 0;
}

static bool is_exit(const folder_t *folder, uint32_t at)
{
    const uint8_t *code = folder->code + at;
    const uint32_t trampoline = THUMB_UNIT_TRAMPOLINE + (folder->tables->is_wide ? 0 : 2);
    const uint32_t token = le_get32(code + THUMB_EXIT_TOKEN);
    return le_get16(code) == THUMB_EXIT_PUSH && le_get16(code + 2) == THUMB_EXIT_CALL &&
           le_get16(code + 4) == (uint16_t)((trampoline - (at + THUMB_EXIT_TOKEN)) >> 1) &&
           token % 2 == 0 && token / 2 < 1U << 24 &&
           (folder->tables->exit_bytes == THUMB_EXIT_BYTES ||
            le_get16(code + THUMB_EXIT_BYTES) == 0);
}

/* The bytes before a branch that load lr from the record at `record`, or 0 if others are there. */
static uint32_t call_bytes(const folder_t *folder, uint32_t branch, uint32_t record,
                           uint32_t wide_reach_bytes)
{
    const uint32_t size_bytes = folder->tables->is_wide ? 4 : 8;
    const uint64_t expected =
        folder->tables->is_wide
            ? 0xe000f8df + (wide_reach_bytes << 16)
            : UINT64_C(0xbc0146864800b401) + ((uint64_t)(record - (branch - size_bytes)) / 4 << 16);
    return branch >= folder->done + size_bytes &&
                   le_get(folder->code + branch - size_bytes, size_bytes) == expected
               ? size_bytes
               : 0;
}

static void put_exit(folder_t *folder, uint32_t at, uint32_t record)
{
    const uint32_t half = le_get32(folder->code + at + THUMB_EXIT_TOKEN) / 2;
    const uint32_t before = call_bytes(folder, at, record, FOLD_EXIT_CALL_REACH);
    const uint32_t control = half >> 16 << FOLD_BYTE_SHIFT | (before ? FOLD_CALL : FOLD_EXIT);
    put_step(folder, &(step_t){at - before,
                               at + folder->tables->exit_bytes,
                               control,
                               FOLD_RUN_BITS,
                               {(uint16_t)half},
                               1});
}

static void put_gate(folder_t *folder, uint32_t at)
{
    const uint32_t padding = padding_before(folder, at);
    put_step(folder, &(step_t){.start = at - padding,
                               .end = at + 4,
                               .control = FOLD_RUN | FOLD_GATE | (padding ? FOLD_PADDED_GATE : 0U),
                               .run_bits = FOLD_LONG_RUN_BITS});
}

/* `end` is the next record, or the unit's end. */
static void put_steps_until(folder_t *folder, uint32_t end)
{
    for (uint32_t at = folder->done; at < end; at = MAX(at + 2, folder->done)) {
        if (at + folder->tables->exit_bytes <= end && is_exit(folder, at))
            put_exit(folder, at, end);
        else if (at % 4 == 0 && le_get32(folder->code + at) == fold_jump_gate(folder->tables))
            put_gate(folder, at);
    }
}

static void put_record(folder_t *folder, uint32_t at, const image_record_t *record)
{
    const uint32_t key = (uint32_t)record->key;
    const uint32_t half = (key - folder->tables->entry_key) / 2;
    const uint32_t below =
        record->more ? (le_get32(folder->code + at + record->distance_bytes + 4) - key) / 2 : 0;
    const bool is_near = below > 0 && below <= FOLD_PADDED - FOLD_NEAR;
    const uint32_t padding = padding_before(folder, at);
    const uint32_t byte = (padding ? FOLD_PADDED : 0U) |
                          (is_near ? below + FOLD_NEAR - 1 : half >> 16 & (FOLD_NEAR - 1));
    step_t step = {.start = at - padding,
                   .end = at + IMAGE_WIDE_RECORD_BYTES,
                   .control = byte << FOLD_BYTE_SHIFT | FOLD_RECORD,
                   .run_bits = FOLD_RECORD_RUN_BITS};
    const uint32_t branch = step.start - 2;
    const uint32_t before = call_bytes(folder, branch, at, FOLD_INNER_CALL_REACH);
    if (before) {
        step.start = branch - before;
        step.control |= FOLD_INNER_CALL;
        step.operands[step.operand_count++] = le_get16(folder->code + branch);
    }
    if (!is_near)
        step.operands[step.operand_count++] = (uint16_t)half;
    put_step(folder, &step);
}

static void fold_unit(const image_t *image, const fold_tables_t *tables, const image_unit_t *unit,
                      bytes_t *out)
{
    const uint8_t *code = image->payload.items + unit->start;
    const uint32_t header_bytes = THUMB_UNIT_TRAMPOLINE + (tables->is_wide ? 8 : 12);
    image_record_t record = image_record_at(&image->shape, code);
    const uint32_t first_bytes = record.more ? (uint32_t)record.distance_bytes : unit->code_bytes;
    const bool has_trampoline =
        first_bytes >= header_bytes && le_get32(code + header_bytes - 4) == tables->exit_gate;
    folder_t folder = {tables, code, has_trampoline ? header_bytes : THUMB_UNIT_TRAMPOLINE, out};
    for (uint32_t at = 0; record.more;) {
        at += (uint32_t)record.distance_bytes;
        record = image_record_at(&image->shape, code + at);
        put_steps_until(&folder, at);
        put_record(&folder, at, &record);
    }
    put_steps_until(&folder, unit->code_bytes);
    if (folder.done < unit->code_bytes)
        put_run(&folder, unit->code_bytes);
    if (out->count % 4 != 0)
        put_run(&folder, unit->code_bytes);
}

void image_fold(image_t *image)
{
    const bool is_long = image->firmware->features & THUMB_HAS_LONG_EXITS;
    const fold_tables_t tables = {.mark = FOLD_MARK,
                                  .is_wide = image->firmware->features & THUMB_HAS_WIDE,
                                  .exit_bytes = is_long ? THUMB_LONG_EXIT_BYTES : THUMB_EXIT_BYTES,
                                  .entry_key = (uint32_t)image_entry_key(image, 0),
                                  .exit_gate = (uint32_t)image->gate_address + THUMB_GATE_EXIT + 1};
    bytes_append(&image->tables, &tables, sizeof tables);
    bytes_t payload = {0};
    bytes_t stored = {0};
    bytes_t scratch = {0};
    for (uint32_t i = 0; i < image->units.count; i++) {
        image_unit_t *unit = &image->units.items[i];
        const uint8_t *code = image->payload.items + unit->start;
        stored.count = 0;
        fold_unit(image, &tables, unit, &stored);
        unit->is_folded = stored.count < unit->code_bytes &&
                          image_expand(image, i, stored.items, (uint32_t)stored.count, &scratch) &&
                          memcmp(scratch.items, code, unit->code_bytes) == 0;
        unit->stored_bytes = unit->is_folded ? (uint16_t)stored.count : unit->code_bytes;
        unit->start = (uint32_t)bytes_append(&payload, unit->is_folded ? stored.items : code,
                                             unit->stored_bytes);
    }
    free(image->payload.items);
    image->payload = payload;
    free(stored.items);
    free(scratch.items);
}
