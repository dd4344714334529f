/* Cuts the code into blocks, and parts them into paged and resident ones. A bundle is never cut:
 * a profile does not say which of its instructions ran, so all must be in one unit. */
#include "common/warn.h"
#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"

/* Of a body and its literals. With a header, a record and the longest end it fits any unit. */
enum { MAX_COST_BYTES = 64 };

static bool goes_on_to(const survey_t *survey, uint32_t address)
{
    return survey_has(survey, address, MARK_START) &&
           !survey_has(survey, address, MARK_LEADER | MARK_ENTRY | MARK_FUNCTION);
}

/* Whether a store comes within so many instructions, with no branch before it. */
static bool store_follows(const survey_t *survey, uint32_t address, int count)
{
    for (; count >= 0 && survey_has(survey, address, MARK_START); count--) {
        const step_t in = survey->isa->step(survey->program, address);
        if (in.stores || in.has_target || !in.runs_on)
            return in.stores;
        address += in.size_bytes;
    }
    return false;
}

/* Returns how many more instructions may come after `end` before a store that is a neighbour. */
static int slack_after(const survey_t *survey, uint32_t start, uint32_t end, int slack)
{
    while (start < end) {
        const step_t in = survey->isa->step(survey->program, start);
        slack = in.stores ? SURVEY_MOST_BETWEEN_STORES : slack - 1;
        start += in.size_bytes;
    }
    return slack;
}

/* A device may have to get two stores within a few cycles, so a block that is too long ends where
 * no miss can come between stores, if it has such a place. */
static bundle_t last_bundle(const survey_t *survey, uint32_t start)
{
    bundle_t bundle = survey->isa->bundle(survey, start);
    bundle_t quiet = {0};
    int slack = -1;
    for (uint32_t cost_bytes = bundle.cost_bytes, at = start;
         !bundle.ends_block && !bundle.reason && goes_on_to(survey, bundle.end);) {
        slack = slack_after(survey, at, bundle.end, slack);
        at = bundle.end;
        if (survey->program->is_migrated || !store_follows(survey, at, slack))
            quiet = bundle;
        const bundle_t next = survey->isa->bundle(survey, at);
        cost_bytes += next.cost_bytes;
        if (next.reason)
            break;
        if (cost_bytes > MAX_COST_BYTES && next.body_end > at)
            return quiet.end ? quiet : bundle;
        bundle = next;
    }
    return bundle;
}

/* Whether an end of the block lies between stores that are known to go to a device. */
static bool parts_stores(const survey_t *survey, uint32_t address)
{
    const size_t after = address ? COUNT_UP_TO(survey->device_stores, address, address - 1) : 0;
    const range_t *stores = after ? &survey->device_stores.items[after - 1] : NULL;
    return stores && address - stores->address < stores->size_bytes;
}

static block_t cut_block(const survey_t *survey, uint32_t start, const char **reason)
{
    const bundle_t bundle = last_bundle(survey, start);
    block_t block = {.address = start,
                     .size_bytes = (uint8_t)(bundle.end - start),
                     .body_bytes = (uint8_t)(bundle.body_end - start),
                     .target = bundle.target,
                     .end = bundle.block_end,
                     .flags = bundle.block_flags};
    *reason = bundle.reason;
    if (*reason || (!parts_stores(survey, start) && !parts_stores(survey, bundle.end)))
        return block;
    if (survey->program->is_migrated)
        warn_that("%s: its plan is of an earlier release, and lets a miss come between stores to a "
                  "device in '%s'; plan again if they are timed",
                  survey->program->binary->path, survey_name_at(survey, start));
    else
        *reason = "a miss would part stores to a device";
    return block;
}

static bool is_padding(const survey_t *survey, uint32_t address)
{
    return goes_on_to(survey, address) && (survey->isa->step(survey->program, address).is_no_op ||
                                           le_get16(survey->program->text + address) == 0);
}

/* Only a computed jump could reach the no-ops that follow a block with no way on. */
static uint32_t next_start(const survey_t *survey, uint32_t address, bool is_reached)
{
    const program_t *program = survey->program;
    for (; address < program->text_bytes; address += 2, is_reached = false)
        if (survey_has(survey, address, MARK_START) &&
            (is_reached || !is_padding(survey, address) ||
             survey->jumps_indirectly[program_function_at(program, address)]))
            break;
    return address;
}

/* An edge between paged and resident code goes by address, as a return does. */
static void mark_entries(survey_t *survey, const block_t *blocks, size_t count, bool are_paged)
{
    const program_t *program = survey->program;
    for (const block_t *block = blocks; block < blocks + count; block++) {
        const uint32_t next = block->address + block->size_bytes;
        if (block_has_target(block) && block->target < program->text_bytes &&
            (program_block_at(program, block->target) != NO_BLOCK) != are_paged)
            survey->marks[block->target] |= MARK_ENTRY;
        if (next < program->text_bytes &&
            (block_calls(block) ||
             (block_falls(block) && (program_block_at(program, next) != NO_BLOCK) != are_paged)))
            survey->marks[next] |= MARK_ENTRY;
    }
}

void survey_cut_blocks(survey_t *survey)
{
    program_t *program = survey->program;
    for (uint32_t at = next_start(survey, 0, false); at < program->text_bytes;) {
        const char *reason = NULL;
        const block_t block = cut_block(survey, at, &reason);
        const char *of_function = survey->reasons[program_function_at(program, at)];
        if (reason || of_function) {
            PUSH(survey->resident_blocks, block);
            program_list_resident(program, at, block.size_bytes,
                                  of_function ? of_function : reason);
        } else {
            PUSH(program->blocks, block);
        }
        at = next_start(survey, at + block.size_bytes, block_falls(&block) || block_calls(&block));
    }
    mark_entries(survey, program->blocks.items, program->blocks.count, true);
    mark_entries(survey, survey->resident_blocks.items, survey->resident_blocks.count, false);
    for (size_t i = 0; i < program->blocks.count; i++)
        if (survey_has(survey, program->blocks.items[i].address, MARK_ENTRY))
            program->blocks.items[i].flags |= BLOCK_ENTRY;
}
