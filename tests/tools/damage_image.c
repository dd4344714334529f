/* damage_image PLAN KIND NUMBER NEW_PLAN NEW_IMAGE: writes a firmware's image with one fault of the
 * kind that an analysis might make, and its plan for that. Exits with 3 if there is no such place.
 *
 *   forget    the NUMBERth place that holds an address is not adjusted
 *   astray    it is adjusted to four bytes past its target
 *   stub      the NUMBERth stub that kept code leads to is left out
 *   erase     the NUMBERth stretch of the text that stays is taken for paged code
 *   vectors   the table is taken to have only NUMBER words
 *   unit      the NUMBERth piece of code is in no unit */
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "formats/image/image_firmware.h"
#include "formats/image/image_remains.h"
#include "formats/image/image_squeeze.h"
#include "formats/plan/plan.h"

enum { STATUS_NO_SUCH_PLACE = 3, LEAST_STUB_BYTES = 8 };

#define REMOVE(vector, index)                                                                      \
    memmove((vector).items + (index), (vector).items + (index) + 1,                                \
            (--(vector).count - (index)) * sizeof *(vector).items)

static void empty_stretch(image_squeeze_t *part, uint32_t index)
{
    part->stretches.items[index].kind = SQUEEZE_SKELETON;
    part->stretches.items[index].new_bytes = part->stretches.items[index].start = 0;
    for (size_t i = part->fixups.count; i-- > 0;)
        if (part->fixups.items[i].owner == index)
            REMOVE(part->fixups, i);
}

static bool is_target(const image_squeeze_t *part, uint32_t address)
{
    for (size_t i = 0; i < part->fixups.count; i++)
        if (part->fixups.items[i].target == address &&
            part->stretches.items[part->fixups.items[i].owner].kind == SQUEEZE_KEPT)
            return true;
    return false;
}

static bool damage_stretch(const image_t *image, squeeze_stretch_kind_t kind, size_t number)
{
    image_squeeze_t *part = image->squeeze;
    for (uint32_t i = 0; i < part->flash_count; i++) {
        const squeeze_stretch_t *stretch = &part->stretches.items[i];
        if (stretch->kind == kind && stretch->address - image->base < image->text_bytes &&
            stretch->new_bytes >= LEAST_STUB_BYTES &&
            (kind == SQUEEZE_KEPT || is_target(part, stretch->address)) && number-- == 0) {
            empty_stretch(part, i);
            return true;
        }
    }
    return false;
}

static bool damage_fixup(image_squeeze_t *part, bool forgets, size_t number)
{
    for (size_t i = 0; i < part->fixups.count; i++) {
        squeeze_fixup_t *fixup = &part->fixups.items[i];
        if (part->stretches.items[fixup->owner].kind != SQUEEZE_KEPT ||
            fixup->target_kind != TARGET_MOVED || number-- > 0)
            continue;
        fixup->addend += 4;
        if (forgets)
            REMOVE(part->fixups, i);
        return true;
    }
    return false;
}

static bool damage(image_t *image, const char *kind, size_t number)
{
    if (strcmp(kind, "vectors") == 0) {
        image->firmware->vector_count = (uint32_t)number;
    } else if (strcmp(kind, "unit") == 0 && number < image->pieces.count) {
        REMOVE(image->pieces, number);
    } else if (strcmp(kind, "erase") == 0 && image->remains &&
               number < image->remains->kept.count) {
        REMOVE(image->remains->kept, number);
    } else if (!image->squeeze || strcmp(kind, "unit") == 0) {
        return false;
    } else if (strcmp(kind, "erase") == 0 || strcmp(kind, "stub") == 0) {
        return damage_stretch(image, *kind == 'e' ? SQUEEZE_KEPT : SQUEEZE_SKELETON, number);
    } else {
        return damage_fixup(image->squeeze, strcmp(kind, "forget") == 0, number);
    }
    return true;
}

static void stage(const char *path, bytes_t bytes)
{
    output_stage(path, bytes.items, bytes.count, false);
    free(bytes.items);
}

int main(int argc, char **argv)
{
    if (argc != 6)
        fail_usage("give a plan, a kind, a number and two files");
    plan_file_t *plans = plan_read(argv[1]);
    char *image_path = NULL;
    image_t *image = plan_read_image(plans, argv[1], NULL, &image_path);
    if (!image->firmware || !damage(image, argv[2], strtoul(argv[3], NULL, 10)))
        return STATUS_NO_SUCH_PLACE;
    stage(argv[5], image_encode(image));
    memcpy(plans->image_hash, image->hash, SHA256_BYTES);
    stage(argv[4], plan_encode(plans));
    output_commit();
    free(image_path);
    image_free(image);
    plan_free(plans);
    return 0;
}
