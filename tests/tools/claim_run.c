/* claim_run EVENTS: prints a profile, by docs/formats.md, whose chunks claim that many
 * events and hold no steps. Its checksums are right, so it passes for a long run until it is
 * replayed. */
#include "common/options.h"
#include "formats/base/container.h"
#include "formats/base/crc32.h"
#include "formats/base/sha256.h"
#include "formats/profile/profile_layout.h"
#include "tests/unit/checks.h"

static void print_sealed(bytes_t *part)
{
    static uint32_t crc;
    crc = crc32_update(crc, part->items, part->count);
    bytes_append_le(part, crc, PROFILE_CRC_BYTES);
    CHECK(fwrite(part->items, part->count, 1, stdout) == 1);
    part->count = 0;
}

int main(int argc, char **argv)
{
    static const uint8_t span[] = {2, 1, 3};
    CHECK(argc == 2);
    uint64_t left = options_integer("EVENTS", argv[1], 1, UINT64_MAX);
    bytes_t part = {0};
    bytes_append(&part, FORMAT_PROFILE_MAGIC, FORMAT_MAGIC_BYTES);
    bytes_append_le(&part, PROFILE_VERSION, 4);
    bytes_append_le(&part, FORMAT_ISA_X86_64, 4);
    bytes_append(&part, NULL, SHA256_BYTES);
    bytes_append_le(&part, strlen("app"), 4);
    bytes_append(&part, "app", strlen("app"));
    print_sealed(&part);
    for (size_t span_bytes = sizeof span; left > 0; span_bytes = 0) {
        const uint64_t events = MIN(left, PROFILE_MAX_EVENTS);
        bytes_append_le(&part, events, 4);
        bytes_append_le(&part, span_bytes, 4);
        bytes_append_le(&part, 0, 8);
        bytes_append(&part, span, span_bytes);
        print_sealed(&part);
        left -= events;
    }
    bytes_append(&part, NULL, PROFILE_AT_SPANS);
    print_sealed(&part);
    free(part.items);
    return 0;
}
