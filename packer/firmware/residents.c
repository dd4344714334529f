/* The code that stays in flash, and the ways into it: the runtime's table and the firmware's hooks.
 */
#include "common/fail.h"
#include "formats/base/le.h"
#include "packer/firmware/steps.h"
#include "runtime/firmware/thin/setup.h"

void firmware_add_resident_code(firmware_t *firmware, uint32_t vector_base)
{
    const image_remains_t *remains = firmware->image->remains;
    firmware->resident_code = flash_add(firmware, remains->code.items, remains->code.count);
    for (size_t i = 0; i < remains->relocations.count; i++) {
        uint8_t *word = flash_at(firmware, firmware->resident_code + remains->relocations.items[i]);
        le_put32(word, le_get32(word) + vector_base);
    }
}

/* Where one of the firmware's hooks is now, or 0 if it has none. */
static uint32_t place_of_hook(const firmware_t *firmware, image_hook_t hook)
{
    const image_t *image = firmware->image;
    if (image->firmware->hooks[hook] == IMAGE_NO_HOOK)
        return 0;
    const image_entry_t *entry =
        image_resident_entry(image, image->firmware->hooks[hook] - (uint32_t)image->base);
    if (!entry)
        fail("%s: %s is not a function in .text; put it there, and it will stay in flash",
             firmware->job->binary->path, image_hook_names[hook]);
    return firmware->resident_code + entry->offset + format_isa_code_bit(image->isa);
}

/* At most two thirds of the homes are taken, so a search that finds nothing is short too. */
static void add_table(firmware_t *firmware, const firmware_entry_t *entries, uint32_t count)
{
    uint32_t homes = 1;
    while (2 * homes < 3 * count)
        homes *= 2;
    firmware_entry_t *table = NEW(firmware_entry_t, homes + count);
    firmware->entry_rows = homes;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t row = firmware_entry_home(entries[i].token, homes - 1);
        while (table[row].code)
            row++;
        table[row] = entries[i];
        firmware->entry_rows = MAX(firmware->entry_rows, row + 2);
    }
    firmware->entry_bytes = firmware->entry_rows * (uint32_t)sizeof *table;
    firmware->setup.entries = flash_add(firmware, table, firmware->entry_bytes);
    firmware->setup.entry_mask = homes - 1;
    free(table);
}

/* The runtime knows resident code, so the client needs no ranges. */
static void add_link(firmware_t *firmware)
{
    const firmware_link_t link = {.send = place_of_hook(firmware, HOOK_SEND),
                                  .receive = place_of_hook(firmware, HOOK_RECEIVE),
                                  .random = place_of_hook(firmware, HOOK_RANDOM)};
    if (!link.send || !link.receive || !link.random)
        fail("%s: a thin client needs fragrt_send, fragrt_receive and fragrt_random; define them "
             "as fragrt.h says",
             firmware->job->binary->path);
    thin_t thin = *firmware->job->thin;
    thin.setup.odd_bytes = 3;
    firmware->setup.store = flash_add(firmware, &link, offsetof(firmware_link_t, client));
    thin_append_setup(&firmware->flash, &thin, NULL);
    firmware->entry_bytes += sizeof link;
}

void firmware_add_entries(firmware_t *firmware, const firmware_entry_t *more, uint32_t more_count)
{
    const image_remains_t *remains = firmware->image->remains;
    VECTOR(firmware_entry_t) entries = {0};
    for (size_t i = 0; i < remains->entries.count; i++) {
        const image_entry_t *entry = &remains->entries.items[i];
        PUSH(entries,
             (firmware_entry_t){image_address_token(&firmware->image->shape, entry->address),
                                firmware->resident_code + entry->offset});
    }
    for (uint32_t i = 0; i < more_count; i++)
        PUSH(entries, more[i]);
    firmware->resident_bytes = flash_end(firmware) - firmware->resident_code;
    add_table(firmware, entries.items, (uint32_t)entries.count);
    free(entries.items);
    firmware->setup.read = place_of_hook(firmware, HOOK_READ);
    firmware->setup.error = place_of_hook(firmware, HOOK_ERROR);
    if (firmware->job->thin)
        add_link(firmware);
}
