/* Writing and reading a plan file, in the order of docs/formats.md. */
#include "formats/plan/plan.h"

#include <string.h>

#include "common/fail.h"
#include "formats/base/envelope.h"
#include "formats/plan/plan_policy.h"

enum {
    PLAN_VERSION = 2,
    MAX_TEXT_BYTES = 4095,
    MAX_FILE_BYTES = PLAN_MAX_SIZES * IMAGE_MAX_UNITS + (1 << 16)
};

static void encode_text(bytes_t *out, const char *text)
{
    const size_t length = text ? strlen(text) : 0;
    if (length > MAX_TEXT_BYTES)
        fail("%.60s...: a plan keeps at most %d bytes of a name; use a shorter one", text,
             MAX_TEXT_BYTES);
    bytes_append_le(out, length, 2);
    bytes_append(out, text, length);
}

static void encode_layout(bytes_t *out, const plan_layout_t *layout)
{
    bytes_append_le(out, layout->buffer_bytes, 4);
    bytes_append_le(out, layout->policy, 4);
    for (size_t region = 0; region < PLAN_REGIONS; region++)
        bytes_append_le(out, layout->region_bytes[region], 4);
    bytes_append_le(out, layout->lease_bytes, 4);
    bytes_append_le(out, layout->table_bytes, 4);
    for (size_t i = 0; i < PLAN_PARAMETERS; i++)
        bytes_append_le(out, layout->parameters[i], 4);
}

/* The oldest that can hold the layout, so that older servers take as many plans as they can. */
static uint32_t version_for(const plan_layout_t *layout)
{
    return layout->policy == PLAN_POLICY_PIN && layout->parameters[PIN_WINDOW] ? 2 : 1;
}

bytes_t plan_encode(const plan_file_t *file)
{
    uint32_t version = 1;
    for (size_t i = 0; i < file->plans.count; i++)
        version = MAX(version, version_for(&file->plans.items[i].layout));
    bytes_t out = envelope_begin(FORMAT_PLAN_MAGIC, version);
    bytes_append(&out, file->image_hash, SHA256_BYTES);
    bytes_append_le(&out, file->unit_count, 4);
    bytes_append_le(&out, file->plans.count, 4);
    encode_text(&out, file->scheme);
    encode_text(&out, file->cost);
    encode_text(&out, file->image_path);
    for (size_t i = 0; i < file->plans.count; i++) {
        encode_layout(&out, &file->plans.items[i].layout);
        bytes_append(&out, file->plans.items[i].blueprints, file->unit_count);
    }
    for (size_t i = 0; file->adaptive[0].window && i < file->plans.count; i++) {
        bytes_append_le(&out, file->adaptive[i].window, 2);
        bytes_append_le(&out, file->adaptive[i].threshold, 2);
    }
    envelope_seal(&out);
    return out;
}

static char *read_text(envelope_t *in)
{
    const uint32_t length = envelope_take_le(in, 2);
    envelope_require(in, length <= MAX_TEXT_BYTES, "a name is too long");
    const uint8_t *text = envelope_take(in, length, 1);
    envelope_require(in, memchr(text, 0, length) == NULL, "a name has a zero byte");
    return memcpy(NEW(char, length + 1), text, length);
}

static plan_layout_t read_layout(envelope_t *in)
{
    plan_layout_t layout;
    layout.buffer_bytes = envelope_take_le(in, 4);
    layout.policy = envelope_take_le(in, 4);
    uint64_t sum_bytes = 0;
    for (size_t region = 0; region < PLAN_REGIONS; region++) {
        layout.region_bytes[region] = envelope_take_le(in, 4);
        sum_bytes += layout.region_bytes[region];
    }
    layout.lease_bytes = envelope_take_le(in, 4);
    layout.table_bytes = envelope_take_le(in, 4);
    for (size_t i = 0; i < PLAN_PARAMETERS; i++)
        layout.parameters[i] = envelope_take_le(in, 4);
    envelope_require(in,
                     layout.buffer_bytes >= PLAN_MIN_BUFFER_BYTES &&
                         layout.buffer_bytes <= PLAN_MAX_BUFFER_BYTES,
                     "impossible buffer size");
    envelope_require(in, layout.policy < PLAN_POLICY_COUNT, "unknown policy");
    envelope_require(in, sum_bytes == layout.buffer_bytes, "regions do not add up to the buffer");
    envelope_require(in,
                     layout.lease_bytes == 0 ||
                         (layout.lease_bytes <= PLAN_MAX_LEASE_BYTES &&
                          layout.region_bytes[0] + layout.region_bytes[1] == layout.buffer_bytes),
                     "impossible lease");
    envelope_require(in, plan_policy_accepts(&layout) && version_for(&layout) <= in->version,
                     "impossible settings for its policy");
    return layout;
}

static plan_t read_plan(envelope_t *in, uint32_t unit_count)
{
    const plan_layout_t layout = read_layout(in);
    const uint8_t *blueprints = envelope_take(in, unit_count, 1);
    for (uint32_t unit = 0; unit < unit_count; unit++) {
        envelope_require(in, blueprints[unit] <= BLUEPRINT_ALL_BITS, "unknown blueprint bits");
        envelope_require(in, layout.region_bytes[blueprints[unit] & BLUEPRINT_REGION] > 0,
                         "a unit goes to an unused region");
    }
    return (plan_t){layout, COPY(blueprints, unit_count)};
}

static void read_adaptive(envelope_t *in, plan_file_t *file)
{
    for (size_t i = 0; i < file->plans.count; i++) {
        plan_adaptive_t *rule = &file->adaptive[i];
        rule->window = (uint16_t)envelope_take_le(in, 2);
        rule->threshold = (uint16_t)envelope_take_le(in, 2);
        envelope_require(in, rule->threshold < rule->window && rule->window <= PLAN_MAX_WINDOW,
                         "impossible miss window");
    }
}

plan_file_t *plan_read(const char *path)
{
    envelope_t in = envelope_open(path, FORMAT_PLAN, PLAN_VERSION, MAX_FILE_BYTES);
    plan_file_t *file = NEW(plan_file_t, 1);
    file->version = in.version;
    memcpy(file->image_hash, envelope_take(&in, 1, SHA256_BYTES), SHA256_BYTES);
    file->unit_count = envelope_take_le(&in, 4);
    envelope_require(&in, file->unit_count <= IMAGE_MAX_UNITS, "too many units");
    const uint32_t count = envelope_take_le(&in, 4);
    envelope_require(&in, count >= 1 && count <= PLAN_MAX_SIZES, "impossible number of sizes");
    file->scheme = read_text(&in);
    file->cost = read_text(&in);
    file->image_path = read_text(&in);
    for (uint32_t i = 0, previous_bytes = 0; i < count; i++) {
        const plan_t plan = read_plan(&in, file->unit_count);
        PUSH(file->plans, plan);
        envelope_require(&in, plan.layout.buffer_bytes > previous_bytes, "sizes are out of order");
        previous_bytes = plan.layout.buffer_bytes;
    }
    if (in.left_bytes == 4 * file->plans.count)
        read_adaptive(&in, file);
    envelope_require(&in, in.left_bytes == 0, "bytes that belong to no part");
    free(in.file.items);
    return file;
}

void plan_free(plan_file_t *file)
{
    if (!file)
        return;
    for (size_t i = 0; i < file->plans.count; i++)
        free(file->plans.items[i].blueprints);
    free(file->plans.items);
    free(file->scheme);
    free(file->cost);
    free(file->image_path);
    free(file);
}
