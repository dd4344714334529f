/* The store of a device image. Its tables are laid out so that each answer takes one small read,
 * and can be checked by itself. */
#include "formats/base/le.h"
#include "packer/firmware/steps.h"

/* Each unit goes into `units` as whole words. `payload` is where that will be. */
static void append_rows(bytes_t *store, bytes_t *units, const pack_job_t *job,
                        const firmware_setup_t *setup, uint32_t payload)
{
    const image_t *image = job->image;
    for (uint32_t number = 0; number < image->units.count; number++) {
        const image_unit_t *unit = &image->units.items[number];
        const size_t start =
            bytes_append(units, image->payload.items + unit->start, unit->stored_bytes);
        bytes_align(units, 4);
        firmware_row_t row = {.start = payload + (uint32_t)start,
                              .check = FIRMWARE_FIRST_CHECK,
                              .size_and_blueprint =
                                  unit->code_bytes | (uint32_t)job->plan->blueprints[number] << 16};
        if (image_expanded_bytes(unit) > 0)
            row.size_and_blueprint |= (uint32_t)unit->stored_bytes << FIRMWARE_COMPRESSED_SHIFT;
        for (size_t at = start; at < units->count; at += 4)
            row.check = firmware_check_word(row.check, le_get32(units->items + at));
        row.guard =
            firmware_guard(setup->seed + number, row.start, row.check, row.size_and_blueprint);
        bytes_append(store, &row, sizeof row);
    }
}

static void append_directory(bytes_t *store, const image_t *image, uint32_t seed, uint32_t words)
{
    const image_shape_t *shape = &image->shape;
    uint32_t *tokens = NEW(uint32_t, words);
    for (uint32_t i = 0; i < words; i++)
        tokens[i] = image_address_token(shape, 0);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        for (uint32_t at = 0; at <= piece->body_bytes && at < piece->size_bytes; at += 2)
            if (!(piece->flags & IMAGE_PIECE_COPY))
                tokens[(piece->address + at) / 2] =
                    piece->unit << shape->offset_bits | (piece->offset + at);
    }
    for (uint32_t i = 0; i < words; i++) {
        const uint32_t word = (tokens[i] + seed + 2 * i) * FIRMWARE_SCRAMBLE;
        bytes_append_le(store, word, sizeof word);
    }
    free(tokens);
}

void firmware_make_store(firmware_t *firmware)
{
    const pack_job_t *job = firmware->job;
    if (job->thin)
        return;
    firmware_setup_t *setup = &firmware->setup;
    const image_t *image = job->image;
    const uint32_t words = (image->text_bytes + 1) / 2;
    bytes_t store = {0};
    setup->seed = le_get32(image->hash);
    for (size_t i = 0; i < image->units.count; i++) /* one image has a store for each plan */
        setup->seed = firmware_check_word(setup->seed, job->plan->blueprints[i]);
    setup->store = job->store_address;
    setup->directory = setup->store + (uint32_t)(image->units.count * sizeof(firmware_row_t));
    bytes_t units = {0};
    append_rows(&store, &units, job, setup, setup->directory + 4 * words);
    append_directory(&store, image, setup->seed, words);
    bytes_append(&store, units.items, units.count);
    free(units.items);
    firmware->store = store;
}
