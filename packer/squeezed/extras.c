#include "packer/squeezed/extras.h"

#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/profile/tally_layout.h"
#include "packer/firmware/space.h"
#include "packer/job/extra_names.h"

enum { WORD_BYTES = 4 };

static bool has(const squeezed_t *squeezed, uint32_t extras)
{
    return squeezed->part->extras & extras;
}

/* The header is read only if there is someone to tell that it is wrong, or a slot to choose. */
static bool reads_name(const squeezed_t *squeezed)
{
    return has(squeezed, SQUEEZE_EXTRA_SLOTS | SQUEEZE_EXTRA_SELF_TEST) ||
           squeezed->image->firmware->hooks[HOOK_ERROR] != IMAGE_NO_HOOK;
}

void extras_check_request(const squeezed_t *squeezed)
{
    const pack_job_t *job = squeezed->job;
    const char *path = job->binary->path;
    const symbol_t *log = extra_names_find(job->binary, EXTRA_LOG);
    squeezed_require(squeezed,
                     (squeezed->part->extras & ~(uint32_t)SQUEEZE_EXTRA_SLOTS &
                      ~(uint32_t)(SQUEEZE_EXTRA_KEY | SQUEEZE_EXTRA_COMPRESSED |
                                  SQUEEZE_EXTRA_INNER)) == extra_names_asked(job->binary));
    if (log && (log->size_bytes <= sizeof(tally_header_t) || log->address % WORD_BYTES != 0))
        fail("%s: its log has no room for a count; declare it with FRAGRT_LOG(%zu)", path,
             sizeof(tally_header_t) + MAX(squeezed->image->units.count, 1));
    if (!job->output_path)
        return;
    if (has(squeezed, SQUEEZE_EXTRA_SLOTS) != job->has_second_slot)
        fail_usage(
            job->has_second_slot
                ? "%s: its plan is for one store; plan with --slots 2, or give --store one address"
                : "%s: its plan is for two slots; give --store ADDRESS,ADDRESS",
            path);
    if (has(squeezed, SQUEEZE_EXTRA_KEY) != (job->key_path != NULL))
        fail_usage(
            job->key_path
                ? "%s: its plan is for a plain store; plan with --encrypt, or leave out --key"
                : "%s: its plan is for an encrypted store; add --key FILE",
            path);
}

/* A later object wraps an earlier one. So the self-test's loads are not logged. */
void extras_link(squeezed_t *squeezed, const char *family)
{
    const bool has_slots = has(squeezed, SQUEEZE_EXTRA_SLOTS);
    const bool fetches = has(squeezed, SQUEEZE_EXTRA_SLOTS | SQUEEZE_EXTRA_SELF_TEST |
                                           SQUEEZE_EXTRA_KEY | SQUEEZE_EXTRA_COMPRESSED);
    const char *reader = has_slots ? "extra_slots" : fetches ? "extra_named" : "extra_blame";
    const struct {
        const char *name;
        bool is_wanted;
        size_t constant_bytes;
    } objects[] = {{"extra_fetch", fetches, 0},
                   {"extra_compressed", has(squeezed, SQUEEZE_EXTRA_COMPRESSED), 0},
                   {"extra_sealed", has(squeezed, SQUEEZE_EXTRA_KEY), STORE_KEY_BYTES},
                   {reader, reads_name(squeezed), sizeof(store_name_t)},
                   {"extra_self_test", has(squeezed, SQUEEZE_EXTRA_SELF_TEST), 0},
                   {"extra_tally", has(squeezed, SQUEEZE_EXTRA_LOG), sizeof(tally_header_t)}};
    for (size_t i = 0; i < COUNT_OF(objects); i++) {
        if (!objects[i].is_wanted)
            continue;
        linker_add(squeezed->linker, family, objects[i].name);
        squeezed->extras_bytes += (uint32_t)objects[i].constant_bytes;
    }
    if (has(squeezed, SQUEEZE_EXTRA_SELF_TEST))
        linker_keep(squeezed->linker, "extras_self_test");
}

uint32_t extras_place_ram(const squeezed_t *squeezed, uint32_t address)
{
    if (!has(squeezed, SQUEEZE_EXTRA_SLOTS))
        return address;
    address += -address % WORD_BYTES;
    linker_define(squeezed->linker, "extras_slot", address);
    return address + WORD_BYTES;
}

uint32_t extras_largest_read(const squeezed_t *squeezed, uint32_t unit_bytes)
{
    unit_bytes += has(squeezed, SQUEEZE_EXTRA_KEY) ? STORE_TAG_BYTES : 0;
    return MAX(unit_bytes, has(squeezed, SQUEEZE_EXTRA_SELF_TEST) ? STORE_TIMED_BYTES : 0);
}

static uint32_t place_constant(const squeezed_t *squeezed, const char *name, uint32_t address,
                               bool is_wanted, size_t size_bytes)
{
    linker_define(squeezed->linker, name, address);
    return address + (is_wanted ? (uint32_t)size_bytes : 0);
}

void extras_place(const squeezed_t *squeezed, uint32_t address)
{
    const pack_job_t *job = squeezed->job;
    const symbol_t *log = extra_names_find(job->binary, EXTRA_LOG);
    linker_t *linker = squeezed->linker;
    address = place_constant(squeezed, "extras_key", address, has(squeezed, SQUEEZE_EXTRA_KEY),
                             STORE_KEY_BYTES);
    address = place_constant(squeezed, "extras_store_name", address, reads_name(squeezed),
                             sizeof(store_name_t));
    linker_define(linker, "extras_first_tally", address);
    linker_define(linker, "extras_tally", log ? (uint32_t)log->address : 0);
    linker_define(linker, "extras_slot_distance", job->second_slot_address - job->store_address);
    linker_define(linker, "extras_first_name", squeezed->port->name_base);
    uint32_t long_read_bytes = sizeof(store_header_t);
    for (size_t i = 0; i < squeezed->image->units.count && long_read_bytes < STORE_TIMED_BYTES; i++)
        long_read_bytes += image_loaded_bytes(squeezed->image, i) & -(uint32_t)WORD_BYTES;
    linker_define(linker, "extras_long_read_bytes", MIN(long_read_bytes, STORE_TIMED_BYTES));
}

static tally_header_t first_tally(const squeezed_t *squeezed, const symbol_t *log)
{
    const size_t last = squeezed->image->units.count - 1;
    tally_header_t header = {.version = TALLY_VERSION};
    while (last >> header.shift >= log->size_bytes - sizeof header)
        header.shift++;
    header.counter_count = (uint16_t)((last >> header.shift) + 1);
    memcpy(header.magic, FORMAT_TALLY_MAGIC, sizeof header.magic);
    memcpy(header.image_hash, squeezed->image->hash, sizeof header.image_hash);
    return header;
}

void extras_write(squeezed_t *squeezed)
{
    const symbol_t *log = extra_names_find(squeezed->job->binary, EXTRA_LOG);
    if (has(squeezed, SQUEEZE_EXTRA_KEY))
        bytes_append(&squeezed->runtime, squeezed->store_key, sizeof squeezed->store_key);
    if (reads_name(squeezed))
        bytes_append(&squeezed->runtime, &squeezed->store_name, sizeof squeezed->store_name);
    if (log) {
        const tally_header_t header = first_tally(squeezed, log);
        bytes_append(&squeezed->runtime, &header, sizeof header);
    }
}

static void fill_blank(const squeezed_t *squeezed, const symbol_t *blank, const void *bytes,
                       uint32_t size_bytes)
{
    uint8_t *place = squeezed_bytes_at(squeezed, (uint32_t)blank->address, size_bytes);
    if (!place || blank->size_bytes != size_bytes)
        fail("%s: its %s is not as this release's fragrt.h defines it; build with that header",
             squeezed->job->binary->path, blank->name);
    memcpy(place, bytes, size_bytes);
}

void extras_finish(const squeezed_t *squeezed)
{
    const symbol_t *name = extra_names_find(squeezed->job->binary, EXTRA_STORE_NAME);
    const symbol_t *entry = extra_names_find(squeezed->job->binary, EXTRA_SELF_TEST);
    const symbol_t *log = extra_names_find(squeezed->job->binary, EXTRA_LOG);
    const symbol_t *log_header = extra_names_find(squeezed->job->binary, EXTRA_LOG_HEADER);
    if (name)
        fill_blank(squeezed, name, &squeezed->store_name, sizeof squeezed->store_name);
    if (log && log_header) {
        const tally_header_t header = first_tally(squeezed, log);
        fill_blank(squeezed, log_header, &header, offsetof(tally_header_t, misses));
    }
    if (entry) {
        uint8_t word[WORD_BYTES];
        le_put32(word, linker_value(squeezed->linker, "extras_self_test"));
        fill_blank(squeezed, entry, word, sizeof word);
    }
}

void extras_check_slots(const squeezed_t *squeezed)
{
    const pack_job_t *job = squeezed->job;
    const uint32_t second = job->second_slot_address;
    const uint32_t size_bytes = (uint32_t)squeezed->store.count;
    if (!job->has_second_slot || size_bytes == 0)
        return;
    if (space_overlaps(job->store_address, size_bytes, second, size_bytes) ||
        size_bytes > UINT32_MAX - second)
        fail("%s: its store has %u bytes, and slots at 0x%x and 0x%x have no room for two; move "
             "them apart",
             job->binary->path, size_bytes, job->store_address, second);
    if (squeezed->setup.read || squeezed->setup.read_blocking)
        return;
    if (second % WORD_BYTES != 0)
        fail_usage("--store 0x%x: a store that is read as memory must be at a multiple of 4",
                   second);
    space_require_free(&squeezed->device, "--store", second, size_bytes);
}

void extras_print(const squeezed_t *squeezed)
{
    const pack_job_t *job = squeezed->job;
    const symbol_t *log = extra_names_find(job->binary, EXTRA_LOG);
    printf("  Its header names it ");
    for (size_t i = 0; i < STORE_ID_BYTES; i++)
        printf("%02x", squeezed->store_name.id[i]);
    printf("\n");
    if (job->has_second_slot)
        printf("  The same bytes also serve in the second slot, at 0x%08x\n",
               job->second_slot_address);
    if (job->key_path)
        printf("  It is encrypted; anyone who can read the internal image or %s can decrypt it\n",
               job->output_path);
    if (!log)
        return;
    const tally_header_t header = first_tally(squeezed, log);
    printf("Log at 0x%08x: %zu bytes\n", (uint32_t)log->address,
           sizeof header + header.counter_count);
    if (header.shift > 0)
        printf("  %u units share each count; FRAGRT_LOG(%zu) would give each its own\n",
               1U << header.shift, sizeof header + squeezed->image->units.count);
}
