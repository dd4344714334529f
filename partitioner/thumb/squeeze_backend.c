/* The Thumb back end for a flash budget: the list of its passes, and its stubs. */
#include "common/warn.h"
#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"
#include "partitioner/squeeze/keep.h"
#include "partitioner/squeeze/stretches.h"
#include "partitioner/squeeze/witness.h"
#include "partitioner/thumb/squeeze_passes.h"

enum {
    PUSH_LR = 0xb500,
    CALL_BYTES = 4,
    BANK_BYTES = 12,
    HEADER_BYTES = 10,
    CROSSING_INSTRUCTIONS = 22
};
#define CALL 0xf800f000U

/* The bank's thunk finds the rest of the name at its return address. */
static void put_stub(const stub_place_t *place, bool is_return)
{
    const uint32_t call = is_return ? 0 : 2;
    if (!is_return)
        bytes_append_le(place->bytes, PUSH_LR, 2);
    bytes_append_le(place->bytes, CALL, CALL_BYTES);
    bytes_append_le(place->bytes, 0, 2);
    PUSH(*place->fixups,
         (squeeze_fixup_t){place->stretch, call, THUMB_FIX_LONG_BRANCH, TARGET_BANK, place->address,
                           (is_return ? 0U : THUMB_BANK_ENTRY) - call - CALL_BYTES,
                           place->address});
    PUSH(*place->fixups, (squeeze_fixup_t){place->stretch, call + CALL_BYTES, THUMB_FIX_STUB,
                                           TARGET_NAME, place->address, 0, SQUEEZE_NO_ANCHOR});
}

/* A miss raises its task's privilege, which another task must not take away meanwhile. */
static void warn_of_shared_privilege(squeeze_t *squeeze)
{
    enum { SCHEDULES = TRAIT_SWITCHES_TASKS | TRAIT_READS_FRAME };
    const routine_t *routines = squeeze->routines.items;
    uint32_t *traits = squeeze_spread_traits(squeeze);
    const routine_t *dropper = NULL;
    const routine_t *scheduler = NULL;
    bool keeps_privilege = false;
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        dropper = !dropper && (routines[i].traits & TRAIT_DROPS_PRIVILEGE) ? &routines[i] : dropper;
        if (routines[i].reason != KEEP_FOR_HANDLER || (traits[i] & SCHEDULES) != SCHEDULES)
            continue;
        scheduler = &routines[i];
        keeps_privilege |= traits[i] & TRAIT_SETS_PRIVILEGE;
    }
    if (dropper && scheduler && !keeps_privilege)
        warn_that(
            "%s: '%s' gives up privilege, but '%s' switches tasks without keeping CONTROL for "
            "each, so a task could lose its privilege during a miss; save and restore CONTROL "
            "there, or run the tasks privileged",
            squeeze->program->binary->path, dropper->name, scheduler->name);
    free(traits);
}

static const squeeze_isa_t squeeze_isa = {.word_kind = THUMB_FIX_WORD,
                                          .entry_stub_bytes = 8,
                                          .return_stub_bytes = 6,
                                          .code_alignment = 4,
                                          .crossing_instructions = CROSSING_INSTRUCTIONS,
                                          .fits = thumb_fixup_fits,
                                          .put_stub = put_stub,
                                          .warn = warn_of_shared_privilege};

static void prepare(binary_t *binary)
{
    squeeze_prepare(binary, &thumb_survey_isa);
}

static void prove_code(squeeze_t *squeeze, const u32s_t *executed)
{
    const survey_t *survey = squeeze->survey;
    u32s_t seeds = {0};
    for (size_t i = 0; i < executed->count; i++)
        PUSH(seeds, executed->items[i]);
    for (uint32_t i = 1; i < survey->vector_count; i++)
        PUSH(seeds,
             squeeze_offset(
                 squeeze, (uint32_t)program_read(survey->program, survey->vectors + 4 * i, 4) - 1));
    thumb_list_relocated_code(squeeze, &seeds);
    squeeze_prove_code(squeeze, &seeds);
    free(seeds.items);
}

/* While a data cache is off but not yet clean, memory must not be used, as a gate would. */
static void hold_cache_cleaners(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    thumb_find_system_accesses(survey);
    survey->loads_vtor = survey->stores_vtor = false;
    for (size_t i = 0; i < survey->cache_cleaners.count; i++) {
        const uint32_t address = squeeze->routines.items[survey->cache_cleaners.items[i]].address;
        squeeze_hold(squeeze, address, address + 1, "it may turn the data cache off");
    }
}

static void hold_what_is_read(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    thumb_drop_numbers(squeeze);
    thumb_find_code_reads(squeeze->survey);
    for (size_t i = 0; i < program->functions.count; i++) {
        const uint32_t address = squeeze->routines.items[i].address;
        if (squeeze_has(squeeze, address, MARK_READ))
            squeeze_hold(squeeze, address, address + 1, "its instructions seem to be read");
    }
}

/* The cutter has kept each row of stores to a device in one block, if that was long enough. */
static void keep_long_rows_of_stores(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    thumb_find_device_stores(survey);
    for (size_t i = 0; i < survey->device_stores.count; i++) {
        const range_t row = survey->device_stores.items[i];
        const uint32_t start = program_absolute(squeeze->program, row.address);
        if (squeeze_block_at(squeeze, start) !=
            squeeze_block_at(squeeze, start + row.size_bytes - 1))
            for (uint32_t at = 0; at < row.size_bytes; at++)
                squeeze->bytes[row.address + at] |= BYTE_NO_MISS;
    }
}

static void analyse(program_t *program, const u32s_t *executed)
{
    survey_t *survey = survey_new(program, &thumb_survey_isa, thumb_features(program->binary));
    squeeze_t *squeeze = squeeze_new(survey, &squeeze_isa);
    survey_map_text(survey);
    thumb_find_vectors(survey);
    squeeze_map_flash(squeeze);
    prove_code(squeeze, executed);
    thumb_follow_references(survey);
    hold_cache_cleaners(squeeze);
    thumb_scan_code(squeeze);
    thumb_note_imports(squeeze);
    thumb_follow_veneers(squeeze);
    thumb_follow_relocations(squeeze);
    squeeze_add_offset_table(squeeze);
    squeeze_sort_references(squeeze);
    thumb_pair_distances(squeeze);
    thumb_follow_table_entries(squeeze);
    squeeze_find_script_words(squeeze);
    squeeze_settle_pointers(squeeze);
    thumb_settle_indexed_pointers(squeeze);
    thumb_follow_call_sites(squeeze);
    witness_hold(squeeze, executed);
    hold_what_is_read(squeeze);
    thumb_list_vectors(squeeze);
    thumb_list_moved_vectors(squeeze);
    squeeze_cut_blocks(squeeze);
    keep_long_rows_of_stores(squeeze);
    squeeze_link_routines(squeeze);
    thumb_find_return_readers(squeeze);
    squeeze_classify_bytes(squeeze);
    squeeze_find_returns(squeeze);
    squeeze_find_demands(squeeze);
    thumb_choose_inner_tables(squeeze);
}

const isa_t thumb_squeezed_isa = {.id = FORMAT_ISA_THUMB,
                                  .machine = EM_ARM,
                                  .elf_class = ELFCLASS32,
                                  .image_version = IMAGE_FIRST_VERSION_WITH_PARTS,
                                  .has_wide_records = true,
                                  .max_unit_bytes = SQUEEZE_MAX_UNIT_BYTES,
                                  .header_bytes = HEADER_BYTES,
                                  .prepare = prepare,
                                  .release = squeeze_release,
                                  .analyse = analyse,
                                  .encode = thumb_encode_squeezed,
                                  .add_parts = stretches_add_parts,
                                  .block_bytes = thumb_squeezed_block_bytes,
                                  .exit_bytes = thumb_squeezed_exit_bytes};
