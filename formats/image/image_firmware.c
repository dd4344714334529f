#include "formats/image/image_firmware.h"

#include "formats/image/image_part.h"

const char *const image_hook_names[HOOK_COUNT] = {
    [HOOK_READ] = "fragrt_read",     [HOOK_ERROR] = "fragrt_error",
    [HOOK_SEND] = "fragrt_send",     [HOOK_RECEIVE] = "fragrt_receive",
    [HOOK_RANDOM] = "fragrt_random", [HOOK_READ_BLOCKING] = "fragrt_read_blocking"};

/* Before version 3, firmware listed them in the table that x86-64 has for its doors. */
u32s_t image_named_functions(const image_t *image)
{
    u32s_t named = {0};
    for (size_t i = 0; image->firmware && i < image->firmware->named.count; i++)
        PUSH(named, image->firmware->named.items[i]);
    for (size_t i = 0; format_isa_is_firmware(image->isa) && i < image->doors.count; i++)
        PUSH(named, image->doors.items[i].address);
    return named;
}

static bool is_present(const image_t *image)
{
    return image->firmware != NULL;
}

static void validate(const envelope_t *in, const image_t *image)
{
    const image_firmware_t *firmware = image->firmware;
    envelope_require(in, format_isa_is_firmware(image->isa) && image->doors.count == 0,
                     "a part is for another instruction set");
    envelope_require(in, image->base + image->text_bytes <= UINT32_MAX, "the text is too large");
    envelope_require(in,
                     firmware->vector_count <= IMAGE_MAX_VECTORS &&
                         firmware->vector_base_uses <= VECTOR_BASE_ALL_USES,
                     "impossible vectors");
    const uint32_t *named = firmware->named.items;
    for (size_t i = 0; i < firmware->named.count; i++)
        envelope_require(in, named[i] < image->text_bytes && (i == 0 || named[i] > named[i - 1]),
                         "a named function is out of place");
}

static void read_part(envelope_t *in, image_t *image)
{
    image_firmware_t *firmware = image->firmware = NEW(image_firmware_t, 1);
    firmware->features = envelope_take_le(in, 4);
    firmware->vectors = envelope_take_le(in, 4);
    firmware->vector_count = envelope_take_le(in, 4);
    firmware->vector_base_uses = envelope_take_le(in, 4);
    for (size_t i = 0; i < HOOK_COUNT; i++)
        firmware->hooks[i] = envelope_take_le(in, 4);
    PART_READ(in, firmware->named);
    validate(in, image);
}

static void write_part(const image_t *image, bytes_t *out)
{
    const image_firmware_t *firmware = image->firmware;
    bytes_append_le(out, firmware->features, 4);
    bytes_append_le(out, firmware->vectors, 4);
    bytes_append_le(out, firmware->vector_count, 4);
    bytes_append_le(out, firmware->vector_base_uses, 4);
    for (size_t i = 0; i < HOOK_COUNT; i++)
        bytes_append_le(out, firmware->hooks[i], 4);
    PART_WRITE(out, firmware->named);
}

static void release(image_t *image)
{
    free(image->firmware->named.items);
    free(image->firmware);
}

const image_part_t image_firmware_part = {1, is_present, read_part, write_part, release};
