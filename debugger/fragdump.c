/* Showing a summary as JSON or as text. Symbols and paths are any bytes that the user's tools
 * chose, so everything goes out through one filter that lets only harmless UTF-8 pass. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/memory.h"
#include "debugger/fragdump.h"

enum { MAX_COLUMNS = 16, MAX_PADDED_WIDTH = 40, REPLACEMENT_CHARACTER = 0xfffd };

static void *allocate(size_t size_bytes)
{
    return memory_zeroed(size_bytes, 1);
}

cJSON *dump_begin(const char *kind, uint32_t version)
{
    cJSON_InitHooks(&(cJSON_Hooks){allocate, free});
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "kind", kind);
    dump_add_count(object, "version", version);
    return object;
}

cJSON *dump_add_row(cJSON *array)
{
    cJSON *row = cJSON_CreateObject();
    cJSON_AddItemToArray(array, row);
    return row;
}

/* As raw digits, because cJSON's numbers are doubles. */
void dump_add_count(cJSON *object, const char *key, uint64_t count)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRIu64, count);
    cJSON_AddRawToObject(object, key, digits);
}

void dump_add_address(cJSON *object, const char *key, uint64_t address)
{
    char text[24];
    snprintf(text, sizeof text, "0x%" PRIx64, address);
    cJSON_AddStringToObject(object, key, text);
}

void dump_add_hash(cJSON *object, const char *key, const uint8_t hash[SHA256_BYTES])
{
    char text[2 * SHA256_BYTES + 1];
    for (size_t i = 0; i < SHA256_BYTES; i++)
        snprintf(text + 2 * i, 3, "%02x", hash[i]);
    cJSON_AddStringToObject(object, key, text);
}

/* The length of the valid UTF-8 character at `at`, or 0. */
static size_t decode(const uint8_t *at, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    *code = at[0];
    if (at[0] < 0x80)
        return 1;
    if (at[0] < 0xc0 || at[0] >= 0xf8)
        return 0;
    const size_t length = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (at[i] & 0x3fU);
    }
    const bool is_surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code >= smallest[length] && *code <= 0x10ffff && !is_surrogate ? length : 0;
}

/* Controls, line separators, and the marks that turn the direction of text. */
static bool upsets_terminal(uint32_t code)
{
    return code < ' ' || (code >= 0x7f && code <= 0x9f) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* Returns about how many columns it took. cJSON has already escaped the ASCII controls in strings,
 * so in JSON those that remain are its layout. */
static int print_safely(const char *text, bool json)
{
    int columns = 0;
    for (const uint8_t *at = (const uint8_t *)text; *at;) {
        uint32_t code;
        const size_t length = decode(at, &code);
        if (length > 0 && (!upsets_terminal(code) || (json && code < ' ')))
            columns += fwrite(at, length, 1, stdout) == 1;
        else if (json || length > 1)
            columns += printf("\\u%04x", length > 0 ? code : REPLACEMENT_CHARACTER);
        else
            columns += printf("\\x%02x", *at);
        at += MAX(length, 1);
    }
    return columns;
}

static const char *text_of(const cJSON *value)
{
    return *value->valuestring ? value->valuestring : "-";
}

/* A long text, such as a cost file, goes on under its first line. */
static void print_field(const cJSON *field, int key_width)
{
    char *text = memory_format("%s", text_of(field));
    const char *key = field->string;
    for (char *rest = text; rest && *rest; key = "") {
        printf("%-*s  ", key_width, key);
        print_safely(strsep(&rest, "\n"), false);
        putchar('\n');
    }
    free(text);
}

/* Numbers line up on the right, and text on the left. */
static void print_row(const cJSON *row, const int *widths, bool headings)
{
    for (const cJSON *cell = row->child; cell; cell = cell->next, widths++) {
        const char *text = headings ? cell->string : text_of(cell);
        printf("  %*s", cJSON_IsRaw(cell) ? MAX(*widths - (int)strlen(text), 0) : 0, "");
        const int columns = print_safely(text, false);
        if (cell->next && !cJSON_IsRaw(cell))
            printf("%*s", MAX(*widths - columns, 0), "");
    }
    putchar('\n');
}

static void print_table(const cJSON *array)
{
    int widths[MAX_COLUMNS] = {0};
    for (const cJSON *row = array->child; row; row = row->next) {
        int *width = widths;
        for (const cJSON *cell = row->child; cell; cell = cell->next, width++) {
            const size_t wanted = MAX(strlen(cell->string), strlen(text_of(cell)));
            *width = MAX(*width, (int)MIN(wanted, MAX_PADDED_WIDTH));
        }
    }
    printf("\n%s:%s\n", array->string, array->child ? "" : " none");
    if (array->child)
        print_row(array->child, widths, true);
    for (const cJSON *row = array->child; row; row = row->next)
        print_row(row, widths, false);
}

static void print_text(const cJSON *object)
{
    int key_width = 0;
    for (const cJSON *field = object->child; field; field = field->next)
        key_width = MAX(key_width, (int)strlen(field->string));
    for (const cJSON *field = object->child; field; field = field->next) {
        if (cJSON_IsArray(field))
            print_table(field);
        else
            print_field(field, key_width);
    }
}

static void print_json(const cJSON *object)
{
    char *text = cJSON_Print(object);
    if (!text)
        fail("standard output: the JSON would be over 2 GB; leave out --json or --units");
    print_safely(text, true);
    putchar('\n');
    free(text);
}

void dump_finish(cJSON *object, bool json)
{
    if (json)
        print_json(object);
    else
        print_text(object);
    cJSON_Delete(object);
}
