/* A hexadecimal address at the start of each line. Whatever follows it is ignored. Other lines are
 * titles, or an emulator's notes on accesses to memory, and are counted. */
#include <ctype.h>
#include <string.h>

#include "common/fail.h"
#include "common/text.h"
#include "formats/profile/samples_readers.h"

/* An instruction that stores many registers is followed by a note for each. */
enum { MOST_OTHERS_AN_ADDRESS = 4, END_OF_FILE = 0x1a, HEXADECIMAL = 16 };

bool samples_look_like_text(const uint8_t *data, size_t size_bytes)
{
    if (size_bytes >= 4 && (memcmp(data, "\xff\xfe", 2) == 0 || memcmp(data, "\xfe\xff", 2) == 0) &&
        (data[2] == 0) != (data[3] == 0))
        return true;
    for (size_t i = 0; i < size_bytes; i++)
        if (data[i] < ' ' && !isspace(data[i]) && data[i] != END_OF_FILE)
            return false;
    return true;
}

/* The start of a date or of a decimal fraction is no address. */
static bool take_address(const char *word, uint64_t *address)
{
    const bool has_prefix = word[0] == '0' && tolower(word[1]) == 'x';
    const char *digits = has_prefix ? word + 2 : word;
    const size_t length = strspn(digits, "0123456789abcdefABCDEF");
    const char *end = digits + length;
    if (length == 0 || isalnum(*end) || *end == '_')
        return false;
    if (!has_prefix && *end && strchr("-./", *end) && isdigit(end[1]))
        return false;
    *address = strtoull(digits, NULL, HEXADECIMAL);
    return true;
}

u32s_t samples_read_text(samples_t *samples)
{
    char *text = text_read(samples->path, SAMPLES_MAX_FILE_BYTES);
    u32s_t addresses = {0};
    size_t first_other = 0;
    size_t number = 0;
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        const char *word = line + strspn(line, " \t\"',;");
        uint64_t address = 0;
        number++;
        if (*word == '\0' || *word == '#')
            continue;
        if (!take_address(word, &address)) {
            first_other = samples->skipped++ ? first_other : number;
            continue;
        }
        if (address > UINT32_MAX)
            fail("%s:%zu: the address has more than 32 bits; give samples of firmware",
                 samples->path, number);
        PUSH(addresses, (uint32_t)address);
    }
    if (samples->skipped > MOST_OTHERS_AN_ADDRESS * addresses.count)
        fail("%s: is not a profile, and line %zu does not start with a hexadecimal address; give a "
             "profile, or samples with one on each line",
             samples->path, first_other);
    free(text);
    return addresses;
}
