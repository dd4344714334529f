/* Plan files: the bytes are where docs/formats.md says, they read back as they went in, each
 * broken rule gets its own error, and a plan takes only its own image. */
#include "formats/plan/plan.h"
#include "tests/unit/damage.h"

/* Where the sample's parts start, worked out from the documented sizes. */
enum { TEXTS = 56, FIRST = 70, SECOND = 128, FILE_BYTES = 190, BLUEPRINTS = 56 };

static uint8_t unified[] = {0, 0};
static uint8_t split[] = {1, BLUEPRINT_UNCACHED | BLUEPRINT_RARE};
static plan_t plans[] = {{{256, PLAN_POLICY_FIFO, {256}, 0, 0, {0}}, unified},
                         {{2048, PLAN_POLICY_FIFO, {1024, 960, 0, 64}, 0, 0, {0}}, split}};
static plan_file_t sample = {1, {5, [31] = 6}, 2, "best", "card", "", {plans, 2, 2}, {{0}}};
static bytes_t good;

static void use(const char *path)
{
    plan_file_t *file = plan_read(path);
    for (size_t i = 0; i < file->plans.count; i++) {
        const plan_t *plan = &file->plans.items[i];
        CHECK(plan_select(file, path, plan->layout.buffer_bytes) == plan);
        for (uint32_t unit = 0; unit < file->unit_count; unit++)
            CHECK(plan->layout.region_bytes[plan->blueprints[unit] & BLUEPRINT_REGION] > 0);
    }
    plan_free(file);
}

static void bytes_are_as_documented(void)
{
    CHECK(good.count == FILE_BYTES);
    CHECK(memcmp(good.items, "FRAGPLAN\1\0\0\0\xbe\0\0\0\5", 17) == 0);
    CHECK(memcmp(good.items + 47, "\6\2\0\0\0\2\0\0\0\4\0best\4\0card\0\0", 23) == 0);
    CHECK(memcmp(good.items + SECOND,
                 "\0\x08\0\0\0\0\0\0\0\4\0\0\xc0\3\0\0\0\0\0\0\x40\0\0\0\0\0\0\0", 28) == 0);
    CHECK(memcmp(good.items + SECOND + BLUEPRINTS, "\1\7", 2) == 0);
}

static void a_plan_reads_back(void)
{
    plan_file_t *file = plan_read(scratch_file(good.items, good.count));
    const bytes_t again = plan_encode(file);
    CHECK(file->version == 1 && strcmp(file->cost, "card") == 0);
    CHECK(again.count == good.count && memcmp(again.items, good.items, good.count) == 0);
    free(again.items);
    plan_free(file);
}

static bool bad_field(size_t at, size_t width_bytes, uint64_t value, const char *cause)
{
    return refuses_field(use, &good, at, width_bytes, value, cause);
}

static void every_field_is_checked(void)
{
    CHECK(bad_field(48, 4, (1 << 24) + 1, "too many units"));
    CHECK(bad_field(48, 4, 1 << 24, "run past its end"));
    CHECK(bad_field(52, 4, 0, "number of sizes") && bad_field(52, 4, 17, "number of sizes"));
    CHECK(bad_field(52, 4, 1, "belong to no part") && bad_field(52, 4, 3, "run past its end"));
    CHECK(bad_field(TEXTS, 2, 4096, "too long") && bad_field(TEXTS + 3, 1, 0, "zero byte"));
    CHECK(bad_field(FIRST, 4, 255, "buffer size"));
    CHECK(bad_field(FIRST, 4, (1 << 24) + 1, "buffer size"));
    CHECK(bad_field(FIRST + 4, 4, PLAN_POLICY_COUNT, "unknown policy"));
    CHECK(bad_field(FIRST + 8, 4, 255, "do not add up"));
    CHECK(bad_field(FIRST + 12, 8, 0x8000000080000000, "do not add up"));
    CHECK(bad_field(SECOND + 24, 4, 4096, "impossible lease"));
    CHECK(bad_field(FIRST + 28, 4, 64, "settings") && bad_field(FIRST + 52, 4, 1, "settings"));
    CHECK(bad_field(FIRST + BLUEPRINTS, 1, BLUEPRINT_ALL_BITS + 1, "blueprint bits"));
    CHECK(bad_field(SECOND + BLUEPRINTS, 1, 2, "unused region"));
    plan_file_t twice = sample;
    twice.plans.items = (plan_t[]){plans[0], plans[0]};
    const bytes_t file = plan_encode(&twice);
    CHECK(refuses(use, file.items, file.count, "sizes are out of order"));
    free(file.items);
}

static void select_missing_size(const char *path)
{
    plan_select(&sample, path, 1024);
}

static bool default_image_is(const char *plan_path, const char *wanted)
{
    char *path = plan_default_image_path(plan_path);
    const bool same = strcmp(path, wanted) == 0;
    free(path);
    return same;
}

static void sizes_and_names_are_found(void)
{
    CHECK(plan_select(&sample, "p", 0) == &plans[0] &&
          plan_select(&sample, "p", 2048) == &plans[1]);
    CHECK(stops(select_missing_size, "p", 1, "p: has no plan for 1024 bytes, only for 256, 2048"));
    CHECK(default_image_is("dir/app.plan", "dir/app.img"));
    CHECK(default_image_is("a.plan/app", "a.plan/app.img"));
    CHECK(default_image_is("app.img", "app.img.img"));
}

/* Writes an image of two units of one size, binds the sample to it, and returns its path. */
static const char *bind_to_image(uint16_t code_bytes)
{
    image_t *image = NEW(image_t, 1);
    *image = (image_t){.isa = FORMAT_ISA_X86_64, .shape = {2, 2, 8, 2, 9}};
    for (uint32_t unit = 0; unit < 2; unit++) {
        PUSH(image->units,
             (image_unit_t){unit * code_bytes, code_bytes, code_bytes, 0, 0, 0, false});
        bytes_append_le(&image->payload, unit << 9 | (uint32_t)code_bytes << 1, 2);
        bytes_append(&image->payload, NULL, code_bytes - 2U);
    }
    PUSH(image->names, 0);
    const bytes_t file = image_encode(image);
    const char *path = scratch_file(file.items, file.count);
    memcpy(sample.image_hash, image->hash, SHA256_BYTES);
    free(file.items);
    image_free(image);
    return path;
}

static bool finds_image(const char *plan_path, const char *given_path, const char *wanted)
{
    char *found;
    image_free(plan_read_image(&sample, plan_path, given_path, &found));
    const bool same = strcmp(found, wanted) == 0;
    free(found);
    return same;
}

static void read_image(const char *given_path)
{
    finds_image("absent/app.plan", given_path, "");
}

static void a_plan_takes_only_its_image(void)
{
    const char *path = bind_to_image(64);
    CHECK(finds_image("app.plan", path, path));
    CHECK(stops(read_image, NULL, 1, "absent/app.img: cannot open the image of absent/app.plan"));
    sample.image_path = (char *)path;
    CHECK(finds_image("elsewhere/app.plan", NULL, path));
    sample.image_path = strrchr(path, '/') + 1;
    CHECK(finds_image("/proc/self/fd/app.plan", NULL, path));
    sample.unit_count = 1;
    CHECK(stops(read_image, path, 1, "another number of units"));
    sample.unit_count = 2;
    sample.image_hash[31] ^= 1;
    CHECK(stops(read_image, path, 1, "is not the image that absent/app.plan was made for"));
    CHECK(stops(read_image, bind_to_image(65), 1, "larger than its region"));
}

int main(void)
{
    good = plan_encode(&sample);
    bytes_are_as_documented();
    a_plan_reads_back();
    every_field_is_checked();
    every_cut_and_changed_byte_is_refused(use, &good);
    hidden_damage_is_refused_or_harmless(use, &good);
    sizes_and_names_are_found();
    a_plan_takes_only_its_image();
    free(good.items);
    return 0;
}
