/* The store of a device image, and the tables in flash that say where its parts are. Each answer
 * takes one read, and can be checked by itself. runtime/firmware/setup.h shows the layout. */
#include "formats/base/le.h"
#include "packer/firmware/steps.h"

/* The check's steps have inverses, so the word at `free_at` can be chosen to make it come to 0. */
static void seal(firmware_t *firmware, size_t start, size_t free_at)
{
    uint8_t *bytes = firmware->store.items;
    uint32_t before = firmware->setup.seed + (uint32_t)start;
    for (size_t at = start; at < free_at; at += 4)
        before = firmware_check_word(before, le_get32(bytes + at));
    uint32_t after = 0;
    for (size_t at = firmware->store.count - 4; at > free_at; at -= 4) {
        const uint32_t turned = after * FIRMWARE_CHECK_INVERSE ^ le_get32(bytes + at);
        after = turned << FIRMWARE_CHECK_TURN | turned >> (32 - FIRMWARE_CHECK_TURN);
    }
    le_put32(bytes + free_at, firmware_mix(before, after * FIRMWARE_CHECK_INVERSE));
}

/* Returns where its own bytes end. One that saves no room for a check is stored whole. */
static uint32_t append_unit(firmware_t *firmware, uint32_t number, bytes_t *plain)
{
    const image_t *image = firmware->image;
    const image_unit_t *unit = &image->units.items[number];
    bytes_t *store = &firmware->store;
    const size_t start = store->count;
    if (firmware_start_after(unit->stored_bytes) <= unit->code_bytes) {
        bytes_append(store, image->payload.items + unit->start, unit->stored_bytes);
        bytes_append(store, NULL, firmware_start_after(unit->stored_bytes) - unit->stored_bytes);
        seal(firmware, start, store->count - 4);
        return (uint32_t)start + unit->stored_bytes;
    }
    image_plain_unit(image, number, plain);
    bytes_append(store, plain->items, unit->code_bytes);
    seal(firmware, start, start + offsetof(firmware_record_t, key));
    return (uint32_t)bytes_append(store, NULL, 4);
}

static uint32_t add_words(firmware_t *firmware, u32s_t words)
{
    const uint32_t address = flash_add(firmware, words.items, words.count * sizeof *words.items);
    free(words.items);
    return address;
}

static void append_units(firmware_t *firmware)
{
    const image_t *image = firmware->image;
    u32s_t rows = {0};
    u32s_t bands = {0};
    bytes_t plain = {0};
    PUSH(rows, ((uint32_t)firmware->store.count - 4) << FIRMWARE_END_SHIFT);
    for (uint32_t i = 0; i < image->units.count; i++) {
        const uint32_t words = image->units.items[i].code_bytes / 4U;
        firmware_require(firmware, image->units.items[i].code_bytes % 4 == 0 &&
                                       words - 1 < 1 << (FIRMWARE_END_SHIFT - FIRMWARE_SIZE_SHIFT));
        if (i % FIRMWARE_BAND_UNITS == 0)
            PUSH(bands, (uint32_t)firmware->store.count);
        PUSH(rows, append_unit(firmware, i, &plain) << FIRMWARE_END_SHIFT |
                       (words - 1) << FIRMWARE_SIZE_SHIFT | firmware->job->plan->blueprints[i]);
    }
    firmware->setup.rows = add_words(firmware, rows);
    firmware->setup.bands = add_words(firmware, bands);
    free(plain.items);
}

/* The halfwords from `at` to the next code, if they are few and held only literals or padding. */
static uint32_t small_hole(const image_t *image, const uint32_t *places, uint32_t at,
                           uint32_t count)
{
    enum { MOST_HALFWORDS = 16 };
    uint32_t end = at;
    while (end < count && end - at <= MOST_HALFWORDS && !places[end])
        end++;
    const size_t after = COUNT_UP_TO(image->residents, address, 2 * end - 1);
    const image_resident_t *last = after > 0 ? &image->residents.items[after - 1] : NULL;
    const bool has_resident = last && last->address + last->size_bytes > 2 * at;
    const bool fits = 2 * (places[at - 1] + end - at) >> image->shape.offset_bits ==
                      2 * places[at - 1] >> image->shape.offset_bits;
    return end - at <= MOST_HALFWORDS && !has_resident && fits ? end - at : 0;
}

/* For each halfword of the text, half its token, or 0. No program goes to a literal, or into the
 * middle of an instruction, so those get whatever saves a run. */
static uint32_t *list_places(const image_t *image, uint32_t count)
{
    uint32_t *places = NEW(uint32_t, count);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        const uint32_t token = piece->unit << image->shape.offset_bits | piece->offset;
        for (uint32_t at = 0; !(piece->flags & IMAGE_PIECE_COPY) && at < piece->size_bytes; at += 2)
            places[(piece->address + at) / 2] = (token + at) / 2;
    }
    for (uint32_t at = 1; at < count; at++) {
        const uint32_t hole =
            places[at - 1] && !places[at] ? small_hole(image, places, at, count) : 0;
        for (uint32_t i = 0; i < hole; i++)
            places[at + i] = places[at - 1] + 1 + i;
        at += hole;
    }
    return places;
}

static uint32_t run_halfwords(const uint32_t *places, uint32_t at, uint32_t end)
{
    uint32_t count = 1;
    while (at + count < end && count < FIRMWARE_RUN_HALFWORDS &&
           places[at + count] == (places[at] ? places[at] + count : 0))
        count++;
    return count;
}

/* Returns where the next page starts. What follows a page's last run is no code. */
static uint32_t append_page(firmware_t *firmware, const uint32_t *places, uint32_t at, uint32_t end)
{
    firmware_page_t page = {0};
    for (size_t i = 0; i < COUNT_OF(page.runs) && at < end; i++) {
        const uint32_t count = run_halfwords(places, at, end);
        page.runs[i] = places[at] * FIRMWARE_RUN_HALFWORDS + count - 1;
        at += count;
    }
    const size_t start = bytes_append(&firmware->store, &page, sizeof page);
    seal(firmware, start, start + offsetof(firmware_page_t, check));
    while (at < end && !places[at])
        at++;
    return at;
}

static void append_directory(firmware_t *firmware)
{
    const uint32_t count = firmware->image->text_bytes / 2 + 1;
    uint32_t *places = list_places(firmware->image, count);
    u32s_t segments = {0};
    bytes_t starts = {0};
    for (uint32_t at = 0; at < count;) {
        const uint32_t end = MIN(at + FIRMWARE_SEGMENT_BYTES / 2, count);
        PUSH(segments, (uint32_t)starts.count / 2);
        for (; at < end; at = append_page(firmware, places, at, end))
            bytes_append_le(&starts, (uint16_t)at, 2);
    }
    PUSH(segments, (uint32_t)starts.count / 2);
    bytes_align(&starts, 4);
    firmware->setup.segments = add_words(firmware, segments);
    firmware->setup.page_starts = flash_add(firmware, starts.items, starts.count);
    free(starts.items);
    free(places);
}

void firmware_make_store(firmware_t *firmware)
{
    enum { LEAST_SEED = 1 << 30 }; /* a check that started at 0 would pass zeros */
    const pack_job_t *job = firmware->job;
    if (job->thin)
        return;
    const uint32_t before = flash_end(firmware);
    firmware->setup.seed = le_get32(job->image->hash) % LEAST_SEED + LEAST_SEED;
    firmware->setup.store = job->store_address;
    append_directory(firmware);
    firmware->directory_bytes = (uint32_t)firmware->store.count;
    append_units(firmware);
    firmware->index_bytes = flash_end(firmware) - before;
}
