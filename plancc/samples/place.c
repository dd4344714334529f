/* Samples do not name their build. But all of the right build's are at the starts of instructions,
 * and of another's a fifth or more are inside one, or on data. */
#include "plancc/samples/place.h"

#include "formats/image/image_firmware.h"
#include "partitioner/squeeze/squeeze.h"

/* Of the different addresses in the text. A probe that drops bytes makes a few. */
static const double MOST_MISFITS = 0.04;

/* A bucket of this size spans several functions. */
enum { BLURRED_BYTES = 256 };

typedef struct {
    placing_t *placing;
    const program_t *program;
    const bool *is_driver; /* of each routine, or NULL */
    bool has_instruction, has_text, has_paging;
} placer_t;

static void add_share(placing_t *placing, uint32_t block, uint32_t instructions)
{
    const size_t first =
        placing->cells.count ? placing->cells.items[placing->cells.count - 1].end : 0;
    if (placing->shares.count > first &&
        placing->shares.items[placing->shares.count - 1].block == block)
        placing->shares.items[placing->shares.count - 1].instructions += instructions;
    else
        PUSH(placing->shares, (share_t){block, instructions});
}

static void end_cell(placing_t *placing, double count)
{
    const size_t first =
        placing->cells.count ? placing->cells.items[placing->cells.count - 1].end : 0;
    if (placing->shares.count > first)
        PUSH(placing->cells, (cell_t){(uint32_t)placing->shares.count, count});
}

/* From one absolute address up to another. */
static void place_range(placer_t *placer, uint64_t start, uint64_t end)
{
    const program_t *program = placer->program;
    end = MIN(end, program->base + program->text_bytes);
    for (uint64_t address = MAX(start, program->base); address < end; address++) {
        const uint32_t offset = (uint32_t)(address - program->base);
        placer->has_text = true;
        if (!survey_has(program->isa_data, offset, MARK_START))
            continue;
        placer->has_instruction = true;
        const uint32_t block = program_block_at(program, offset);
        if (block == NO_BLOCK)
            continue;
        add_share(placer->placing, block, 1);
        placer->has_paging |=
            placer->is_driver && placer->is_driver[program->blocks.items[block].function];
    }
}

/* A stub stands for the code that it replaced, which is better known than by the buffer. */
static void place_packed(placer_t *placer, const packed_t *packed, const bucket_t *bucket)
{
    const size_t after = COUNT_UP_TO(packed->stretches, address, bucket->first);
    for (size_t i = after ? after - 1 : 0;
         i < packed->stretches.count && packed->stretches.items[i].address <= bucket->last; i++) {
        const packed_stretch_t *stretch = &packed->stretches.items[i];
        const uint64_t start = MAX(bucket->first, stretch->address);
        const uint64_t end =
            MIN(bucket->last + 1ULL, (uint64_t)stretch->address + stretch->size_bytes);
        if (start >= end)
            continue;
        if (stretch->kind == SQUEEZE_KEPT)
            place_range(placer, start - stretch->address + stretch->old_address,
                        end - stretch->address + stretch->old_address);
        if (stretch->kind == SQUEEZE_SKELETON && bucket->last - bucket->first < stretch->size_bytes)
            place_range(placer, stretch->old_address,
                        (uint64_t)stretch->old_address + stretch->old_bytes);
        placer->has_paging |= stretch->kind == SQUEEZE_SKELETON || stretch->kind == SQUEEZE_RUNTIME;
    }
}

static bool *find_paged(const program_t *program, const packed_t *packed)
{
    bool *was_paged = NEW(bool, program->blocks.count);
    for (size_t i = 0; i < program->blocks.count; i++) {
        const uint32_t address = program_absolute(program, program->blocks.items[i].address);
        size_t after = COUNT_UP_TO(packed->stretches, old_address, address);
        while (after > 0 && packed->stretches.items[after - 1].old_bytes == 0)
            after--;
        was_paged[i] = after > 0 && packed->stretches.items[after - 1].kind == SQUEEZE_SKELETON;
    }
    return was_paged;
}

/* The store's driver, with all that it calls. */
static bool *find_driver(const squeeze_t *squeeze)
{
    static const image_hook_t hooks[] = {HOOK_READ, HOOK_READ_BLOCKING};
    bool *is_driver = NEW(bool, squeeze->routines.count);
    u32s_t stack = {0};
    for (size_t i = 0; i < COUNT_OF(hooks); i++) {
        const symbol_t *hook =
            binary_symbol_named(squeeze->program->binary, image_hook_names[hooks[i]]);
        if (hook)
            PUSH(stack, squeeze_routine_at(squeeze, (uint32_t)hook->address & ~1U));
    }
    while (stack.count > 0) {
        const uint32_t at = stack.items[--stack.count];
        if (at == NO_ROUTINE || is_driver[at])
            continue;
        is_driver[at] = true;
        for (size_t i = 0; i < squeeze->routines.items[at].callees.count; i++)
            PUSH(stack, squeeze->routines.items[at].callees.items[i]);
    }
    free(stack.items);
    return is_driver;
}

static uint32_t *count_instructions(const program_t *program)
{
    uint32_t *counts = NEW(uint32_t, program->blocks.count);
    for (size_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        for (uint32_t at = 0; at < block->size_bytes; at++)
            counts[i] += survey_has(program->isa_data, block->address + at, MARK_START);
        counts[i] = MAX(counts[i], 1);
    }
    return counts;
}

/* Functions that run from RAM are the build's, but not in its text. */
static bool is_in_function(const program_t *program, uint32_t address)
{
    return survey_is_in_function(program->isa_data, address - (uint32_t)program->base);
}

static bool is_in_buffer(const packed_t *packed, const bucket_t *bucket)
{
    return packed && bucket->last >= packed->buffer &&
           bucket->first < (uint64_t)packed->buffer + packed->buffer_bytes;
}

placing_t placing_new(const samples_t *samples, const program_t *program, const packed_t *packed)
{
    placing_t placing = {.instructions = count_instructions(program),
                         .was_paged = packed ? find_paged(program, packed) : NULL};
    bool *is_driver = packed ? find_driver(squeeze_of(program)) : NULL;
    double in_buffer = 0;
    for (size_t i = 0; i < samples->buckets.count; i++) {
        const bucket_t *bucket = &samples->buckets.items[i];
        placer_t placer = {&placing, program, is_driver,
                           false,    false,   is_in_buffer(packed, bucket)};
        if (placer.has_paging)
            in_buffer += bucket->count;
        else if (packed)
            place_packed(&placer, packed, bucket);
        else
            place_range(&placer, bucket->first, bucket->last + 1ULL);
        end_cell(&placing, bucket->count);
        placing.paging += placer.has_paging ? bucket->count : 0;
        placing.blurred += bucket->last - bucket->first >= BLURRED_BYTES ? bucket->count : 0;
        if (placer.has_instruction || placer.has_paging ||
            (!placer.has_text && is_in_function(program, bucket->first)))
            placing.hits++;
        else
            (*(placer.has_text ? &placing.misfits : &placing.strays))++;
    }
    for (uint32_t i = 0; packed && in_buffer > 0 && i < program->blocks.count; i++)
        if (placing.was_paged[i])
            add_share(&placing, i, placing.instructions[i]);
    end_cell(&placing, in_buffer);
    free(is_driver);
    return placing;
}

void placing_free(placing_t *placing)
{
    free(placing->cells.items);
    free(placing->shares.items);
    free(placing->instructions);
    free(placing->was_paged);
}

bool placing_fits(const placing_t *placing)
{
    return placing->hits > placing->strays &&
           (double)placing->misfits <= MOST_MISFITS * (double)placing->hits + (placing->hits > 1);
}
