/* link OUTPUT CODE_ADDRESS RAM_ADDRESS WORD...: runs fragpack's linker, writes the code, and lists
 * the sizes and the symbols. A word is an object NAME.o, a definition NAME=VALUE, or a symbol to
 * keep. The code is Thumb, unless the first word is x32, whose relocations carry their addends. */
#include <elf.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/output.h"
#include "formats/base/le.h"
#include "packer/cortex_m/relocate.h"

static linker_result_t x32_relocate(const linker_fixup_t *fixups, size_t count, size_t index)
{
    (void)count;
    le_put32(fixups[index].bytes, fixups[index].value);
    return fixups[index].type == R_X86_64_32 ? LINKER_DONE : LINKER_UNKNOWN_TYPE;
}

static uint32_t number(const char *text)
{
    return (uint32_t)strtoul(text, NULL, 0);
}

static void take_word(linker_t *linker, char *word)
{
    char *equals = strchr(word, '=');
    if (equals) {
        *equals = '\0';
        linker_define(linker, word, number(equals + 1));
    } else if (strstr(word, ".o")) {
        const bytes_t file = input_read(word, UINT32_MAX);
        linker_add_bytes(linker, word, file.items, file.count);
    } else {
        linker_keep(linker, word);
    }
}

int main(int argc, char **argv)
{
    if (argc < 5)
        fail_usage("too few arguments");
    const bool is_x32 = strcmp(argv[4], "x32") == 0;
    linker_t *linker = linker_new(is_x32 ? x32_relocate : thumb_relocate);
    for (int i = 4 + is_x32; i < argc; i++)
        take_word(linker, argv[i]);
    linker_place(linker, 0, 0); /* as a packer may, for the sizes */
    const linker_sizes_t sizes = linker_place(linker, number(argv[2]), number(argv[3]));
    bytes_t code = {0};
    linker_write(linker, &code);
    output_stage(argv[1], code.items, code.count, false);
    output_commit();
    printf("code %u ram %u\n", sizes.code_bytes, sizes.ram_bytes);
    const linker_symbols_t symbols = linker_symbols(linker);
    for (size_t i = 0; i < symbols.count; i++)
        printf("%u %u %s %s\n", symbols.items[i].value, symbols.items[i].size_bytes,
               symbols.items[i].type == STT_FUNC ? "function" : "other", symbols.items[i].name);
    free(symbols.items);
    free(code.items);
    linker_free(linker);
    return 0;
}
