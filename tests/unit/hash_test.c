/* CRC-32 against its definition, one bit at a time, and SHA-256 against the standard's examples and
 * the system's sha256sum. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"
#include "formats/base/crc32.h"
#include "formats/base/sha256.h"

#define CHECK(condition) ((condition) ? (void)0 : fail("line %d: %s", __LINE__, #condition))

enum { HEX_BYTES = 2 * SHA256_BYTES, NOISE_BYTES = 1 << 16 };

static uint8_t noise[NOISE_BYTES];

static uint32_t slow_crc32(const uint8_t *data, size_t size_bytes)
{
    uint32_t crc = UINT32_MAX;
    for (size_t bit = 0; bit < 8 * size_bytes; bit++)
        crc = crc >> 1 ^ ((crc ^ (uint32_t)data[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
    return ~crc;
}

static void crc32_follows_its_definition(void)
{
    CHECK(crc32_update(0, (const uint8_t *)"123456789", 9) == 0xcbf43926);
    CHECK(crc32_update(0, noise, NOISE_BYTES) == slow_crc32(noise, NOISE_BYTES));
    for (size_t start = 0; start < 8; start++)
        for (size_t size = 0; size < 40; size++)
            CHECK(crc32_update(0, noise + start, size) == slow_crc32(noise + start, size));
}

static void crc32_continues_from_any_byte(void)
{
    for (size_t cut = 0; cut <= 40; cut++)
        CHECK(crc32_update(crc32_update(0, noise, cut), noise + cut, 40 - cut) ==
              slow_crc32(noise, 40));
}

static bool sha256_is(const void *data, size_t size_bytes, const char *expected)
{
    uint8_t digest[SHA256_BYTES];
    char hex[HEX_BYTES + 1];
    sha256_of(data, size_bytes, digest);
    for (size_t i = 0; i < SHA256_BYTES; i++)
        snprintf(hex + 2 * i, 3, "%02x", digest[i]);
    return strcmp(hex, expected) == 0;
}

static void sha256_gives_the_standards_digests(void)
{
    static char million[1000000];
    memset(million, 'a', sizeof million);
    CHECK(sha256_is("", 0, "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"));
    CHECK(sha256_is("abc", 3, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"));
    CHECK(sha256_is(million, sizeof million,
                    "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0"));
}

static void sha256_pads_every_length_as_sha256sum_does(void)
{
    FILE *file = tmpfile();
    CHECK(file != NULL);
    char *command = memory_format("sha256sum /dev/fd/%d", fileno(file));
    for (size_t size_bytes = 1; size_bytes <= 130; size_bytes++) {
        char expected[HEX_BYTES + 1];
        CHECK(write(fileno(file), &noise[size_bytes - 1], 1) == 1);
        FILE *answer = popen(command, "r");
        CHECK(answer != NULL && fgets(expected, sizeof expected, answer) != NULL);
        CHECK(pclose(answer) == 0);
        CHECK(sha256_is(noise, size_bytes, expected));
    }
    free(command);
    fclose(file);
}

int main(void)
{
    for (size_t i = 0; i < NOISE_BYTES; i++)
        noise[i] = (uint8_t)(random() >> 8);
    crc32_follows_its_definition();
    crc32_continues_from_any_byte();
    sha256_gives_the_standards_digests();
    sha256_pads_every_length_as_sha256sum_does();
    return 0;
}
