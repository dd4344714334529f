/* A link script computes addresses and lengths with no relocation to show for it: a symbol made by
 * LOADADDR or SIZEOF is absolute, and LONG writes a bare word. Such a number is recognised by being
 * exactly a landmark of the flash, or the distance between two. A landmark is the start or the end
 * of a section as it is loaded, or for a symbol also a label of the script. A label that was made
 * with ABSOLUTE(.) is recognised by lying at a seam between the sections of two inputs. */
#include <string.h>

#include "common/warn.h"
#include "formats/base/le.h"
#include "partitioner/squeeze/passes.h"

enum { MOST_SCRIPT_WORDS = 64, MOST_LANDMARKS = 4096, ROUND_NUMBER = 256, MOST_PADDING_BYTES = 8 };
enum { MOST_FLASH_BYTES = 1 << 24, ROUND_SETTING = 64 };
enum { LEAST_PAGE_BYTES = 1024, MOST_PAGE_BYTES = 4096, MOST_TRAILER_BYTES = 32 };

/* A script's labels lie between the sections of its inputs, and so never inside their code. */
static bool is_inside_code(const squeeze_t *squeeze, uint32_t address)
{
    return squeeze_has(squeeze, address, MARK_START) &&
           !squeeze_has(squeeze, address, MARK_FUNCTION | MARK_RUN);
}

/* A run of sections that a compiler made, one for each function or object, counts as one. */
static u32s_t list_landmarks(const squeeze_t *squeeze, bool with_labels)
{
    u32s_t landmarks = {0};
    for (size_t i = 0; i < squeeze->sections.count; i++) {
        const loaded_t *section = &squeeze->sections.items[i];
        if (!section->is_in_flash ||
            (*section->name && strchr(section->name + 1, '.') && squeeze->sections.count > 64))
            continue;
        PUSH(landmarks, section->load_address);
        PUSH(landmarks, section->load_address + section->size_bytes);
    }
    PUSH(landmarks, squeeze->flash_start);
    PUSH(landmarks, squeeze->flash_end);
    for (size_t i = 0; with_labels && i < MIN(squeeze->labels.count, MOST_LANDMARKS); i++)
        if (!is_inside_code(squeeze, squeeze->labels.items[i]))
            PUSH(landmarks, squeeze->labels.items[i]);
    squeeze_sort_addresses(&landmarks);
    return landmarks;
}

/* Whether it is where a label in a section that is copied to RAM is loaded. */
static bool is_loaded_label(const squeeze_t *squeeze, uint32_t value)
{
    for (size_t i = 0; i < squeeze->relocations.symbols.count; i++) {
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        if (symbol->type != STT_NOTYPE || symbol->name[0] == '$' ||
            symbol->section >= squeeze->section_of.count ||
            squeeze->section_of.items[symbol->section] == UINT32_MAX)
            continue;
        const loaded_t *home = &squeeze->sections.items[squeeze->section_of.items[symbol->section]];
        if (home->is_in_flash && home->address != home->load_address &&
            symbol->value - home->address + home->load_address == value)
            return true;
    }
    return false;
}

/* The size of a section that is not paged does not change. */
static bool is_other_size(const squeeze_t *squeeze, uint32_t value)
{
    const binary_t *binary = squeeze->program->binary;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header;
        gelf_getshdr(scn, &header);
        const bool may_be_paged = (header.sh_flags & SHF_EXECINSTR) &&
                                  header.sh_addr >= squeeze->flash_start &&
                                  header.sh_addr < squeeze->flash_end;
        if ((header.sh_flags & SHF_ALLOC) && !may_be_paged && header.sh_size == value)
            return true;
    }
    return false;
}

static bool spans_code(const squeeze_t *squeeze, uint32_t start, uint32_t end)
{
    const program_t *program = squeeze->program;
    return start < program_absolute(program, program->text_bytes) && end > program->base;
}

/* The earliest start is taken, as a length most often counts from the start of the image. */
static bool explain_length(const squeeze_t *squeeze, const u32s_t *landmarks, uint32_t value,
                           reference_t *reference)
{
    for (size_t i = 0; value > 0 && i < landmarks->count; i++) {
        const uint32_t start = landmarks->items[i];
        if (start + value > start && squeeze_lists(landmarks, start + value) &&
            spans_code(squeeze, start, start + value)) {
            reference->anchor = start;
            reference->target = start + value;
            reference->role = ROLE_PLACE;
            return true;
        }
    }
    return false;
}

/* `x_size` is the distance between two labels whose names start with `x`, if any two are that far
 * apart. Returns whether they are, and where the first is. */
static bool lies_between_namesakes(const squeeze_t *squeeze, const linked_symbol_t *length,
                                   uint32_t *start)
{
    const char *stem = length->name + strspn(length->name, "_");
    const char *word =
        strcasestr(stem, "size") ? strcasestr(stem, "size") : strcasestr(stem, "len");
    u32s_t places = {0};
    for (size_t i = 0; word && word > stem && i < squeeze->relocations.symbols.count; i++) {
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        if (symbol->type == STT_NOTYPE && symbol != length && !strcasestr(symbol->name, "size") &&
            strncasecmp(symbol->name + strspn(symbol->name, "_"), stem, (size_t)(word - stem)) == 0)
            PUSH(places, symbol->value);
    }
    squeeze_sort_addresses(&places);
    size_t first = 0;
    while (first < places.count && !squeeze_lists(&places, places.items[first] + length->value))
        first++;
    *start = first < places.count ? places.items[first] : 0;
    free(places.items);
    return first < places.count;
}

/* Any length may happen to be the distance between two landmarks too, so its name goes first. */
static bool explain_named_length(const squeeze_t *squeeze, const u32s_t *landmarks,
                                 const linked_symbol_t *symbol, reference_t *reference)
{
    reference_t length = *reference;
    uint32_t start = 0;
    if (!explain_length(squeeze, landmarks, symbol->value, &length))
        return false;
    if (lies_between_namesakes(squeeze, symbol, &start)) {
        if (!spans_code(squeeze, start, start + symbol->value))
            return false;
        length.anchor = start;
        length.target = start + symbol->value;
    }
    *reference = length;
    return true;
}

static bool has_word(const char *name, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcasestr(name, words[i]))
            return true;
    return false;
}

static bool is_named_for_ram(const char *name)
{
    static const char *const words[] = {"stack", "heap", "bss"};
    return has_word(name, words, COUNT_OF(words));
}

/* A script can name only what is global. A function's value has the code bit. */
static const linked_symbol_t *global_at(const squeeze_t *squeeze, uint32_t value)
{
    for (size_t i = 0; value >= squeeze->flash_start && value < squeeze->flash_end &&
                       i < squeeze->relocations.symbols.count;
         i++) {
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        if (symbol->value == value && !symbol->is_local && symbol->section != SHN_ABS &&
            symbol->section != SHN_UNDEF &&
            (symbol->type == STT_FUNC || symbol->type == STT_OBJECT))
            return symbol;
    }
    return NULL;
}

static bool is_seam(const squeeze_t *squeeze, uint32_t address)
{
    const loaded_t *section = squeeze_section_at(squeeze, address);
    const size_t before = address ? COUNT_UP_TO(squeeze->objects, address, address - 1) : 0;
    const range_t *object = before ? &squeeze->objects.items[before - 1] : NULL;
    const uint32_t routine = squeeze_routine_at(squeeze, address - 1);
    const uint32_t end = MAX(object ? object->address + object->size_bytes : 0,
                             routine == NO_ROUTINE ? 0 : squeeze->routines.items[routine].code_end);
    if (!section || !section->is_in_flash || section->address != section->load_address ||
        address < end)
        return false;
    return address == end || address == ((end + 3) & ~3U) || address == section->address ||
           COUNT_UP_TO(squeeze->objects, address, address) > before ||
           squeeze_lists(&squeeze->data_starts, address) ||
           squeeze_has(squeeze, address, MARK_FUNCTION | MARK_RUN);
}

/* As a partition's start, or the last words before one, which an overflowing link runs over. */
static bool is_at_page(uint32_t address)
{
    return address % LEAST_PAGE_BYTES == 0 || -address % MOST_PAGE_BYTES <= MOST_TRAILER_BYTES;
}

/* As `_stable` and `_etable` are, or `table_start` and `table_end`. */
static bool are_named_as_pair(const char *first, const char *second)
{
    while (*first && *first == *second)
        first++, second++;
    size_t lengths[] = {strlen(first), strlen(second)};
    while (lengths[0] > 0 && lengths[1] > 0 && first[lengths[0] - 1] == second[lengths[1] - 1])
        lengths[0]--, lengths[1]--;
    const char *const rests[] = {first, second};
    bool is_pair = true;
    for (size_t i = 0; i < 2; i++)
        is_pair &= lengths[i] > 0 && lengths[i] <= strlen("start") && strchr("sebSEB", *rests[i]);
    return is_pair;
}

/* Where flash starts at 0, a name is all that tells an address from a number. */
static bool may_be_number(const squeeze_t *squeeze, uint32_t value)
{
    for (size_t i = 0; value % LEAST_PAGE_BYTES != 0 && i < squeeze->sections.count; i++)
        if (squeeze->sections.items[i].load_address == value &&
            squeeze->sections.items[i].address != value)
            return false;
    return value <= squeeze->flash_end - squeeze->flash_start + ROUND_NUMBER;
}

/* Many a round number is some function's address too, where flash starts at 0. */
static bool looks_like_setting(const squeeze_t *squeeze, const linked_symbol_t *symbol)
{
    static const char *const of_place[] = {"start", "begin", "end",  "stop", "limit",
                                           "table", "array", "text", "data", "load",
                                           "size",  "len",   "used"};
    return (symbol->value % ROUND_SETTING == 0 || symbol->value % 100 == 0) &&
           may_be_number(squeeze, symbol->value) &&
           !has_word(symbol->name, of_place, COUNT_OF(of_place));
}

static bool is_absolute_label(const squeeze_t *squeeze, const linked_symbol_t *label)
{
    if (!is_seam(squeeze, label->value))
        return false;
    bool is_label = !is_at_page(label->value) && !looks_like_setting(squeeze, label);
    for (size_t i = 0; !is_label && i < squeeze->relocations.symbols.count; i++) {
        const linked_symbol_t *other = &squeeze->relocations.symbols.items[i];
        is_label = other->section == SHN_ABS && !is_at_page(other->value) &&
                   are_named_as_pair(label->name, other->name) && is_seam(squeeze, other->value);
    }
    return is_label;
}

/* A label after `. = ALIGN(n)` at the end of the image, as for the start of a file system. */
static bool is_aligned_end(const squeeze_t *squeeze, const linked_symbol_t *symbol)
{
    return symbol->section != SHN_ABS && symbol->value > squeeze->flash_end &&
           symbol->value - squeeze->flash_end <
               MIN(symbol->value & -symbol->value, MOST_PAGE_BYTES);
}

/* Whether it is a simple function of the image's length or of the text's: a count of words, the
 * last byte, the complement, or a little more. */
static bool is_derived(const squeeze_t *squeeze, uint32_t value)
{
    const uint32_t image_bytes = squeeze->flash_end - squeeze->flash_start;
    const uint32_t text_bytes = (uint32_t)binary_text_section(squeeze->program->binary)->size_bytes;
    const uint32_t more_bytes = value - image_bytes;
    if (value < ROUND_NUMBER || value % ROUND_NUMBER == 0 || is_other_size(squeeze, value))
        return false;
    return value == image_bytes / 4 || value == (image_bytes + 3) / 4 || value == text_bytes / 4 ||
           value == image_bytes - 1 || value == squeeze->flash_end - 1 || ~value == image_bytes ||
           value == 0 - image_bytes || (more_bytes % 4 == 0 && more_bytes <= MOST_TRAILER_BYTES) ||
           (more_bytes <= LEAST_PAGE_BYTES && (more_bytes & (more_bytes - 1)) == 0);
}

static bool is_room_left(const squeeze_t *squeeze, uint32_t value)
{
    return value < MOST_FLASH_BYTES && value % ROUND_NUMBER != 0 &&
           !is_other_size(squeeze, value) &&
           (value + squeeze->flash_end - squeeze->flash_start) % MOST_PAGE_BYTES == 0;
}

void squeeze_doubt_symbol(const squeeze_t *squeeze, const linked_symbol_t *symbol)
{
    static const char *const of_flash[] = {"flash",    "rom", "image", "text", "code",
                                           "firmware", "fw_", "app",   "load", "lma"};
    const uint32_t image_bytes = squeeze->flash_end - squeeze->flash_start;
    const bool is_address = symbol->value > squeeze->program->base &&
                            symbol->value <= squeeze->flash_end + ROUND_NUMBER;
    const bool is_length =
        symbol->value > image_bytes / 8 && symbol->value <= image_bytes + ROUND_NUMBER;
    uint32_t start = 0;
    const bool is_harmless = symbol->type == STT_OBJECT || symbol->value % ROUND_NUMBER == 0 ||
                             is_other_size(squeeze, symbol->value) ||
                             (is_length && lies_between_namesakes(squeeze, symbol, &start) &&
                              !spans_code(squeeze, start, start + symbol->value));
    const bool looks_so =
        (is_address && squeeze->flash_start > image_bytes) ||
        ((is_address || is_length) && has_word(symbol->name, of_flash, COUNT_OF(of_flash)));
    if ((looks_so && !is_harmless) || is_aligned_end(squeeze, symbol) ||
        (symbol->type != STT_OBJECT && !is_named_for_ram(symbol->name) &&
         !is_other_size(squeeze, symbol->value) &&
         (is_derived(squeeze, symbol->value) || is_room_left(squeeze, symbol->value))))
        warn_that("%s: the link script's symbol '%s' (0x%x) may be an address or a length in "
                  "flash, and will not follow the code that moves; compute it in C from two labels",
                  squeeze->program->binary->path, symbol->name, symbol->value);
}

/* The linker gives a label between two sections to either, and so may give one of flash to RAM. One
 * of a section that has only labels may even go to the debug info. */
bool squeeze_is_computed(const squeeze_t *squeeze, const linked_symbol_t *symbol)
{
    GElf_Shdr header;
    if (symbol->section == SHN_ABS)
        return symbol->type != STT_FILE;
    return symbol->type == STT_NOTYPE && symbol->name[0] != '$' && symbol->name[0] != '.' &&
           symbol->section != SHN_UNDEF &&
           gelf_getshdr(elf_getscn(squeeze->program->binary->elf, symbol->section), &header) &&
           (symbol->value - header.sh_addr > header.sh_size ||
            (!(header.sh_flags & SHF_ALLOC) && header.sh_addr != 0));
}

bool squeeze_explain_symbol(const squeeze_t *squeeze, const linked_symbol_t *symbol,
                            reference_t *reference)
{
    static const char *const of_size[] = {"size", "len", "used", "count"};
    const uint32_t value = symbol->value;
    if (symbol->type == STT_FUNC) {
        reference->target = value & ~squeeze->survey->isa->code_bit;
        return squeeze_has(squeeze, reference->target, MARK_FUNCTION);
    }
    if (symbol->type == STT_OBJECT || value == 0 || value > squeeze->flash_end + ROUND_NUMBER ||
        (may_be_number(squeeze, value) && is_named_for_ram(symbol->name)))
        return false;
    const bool is_size =
        may_be_number(squeeze, value) && has_word(symbol->name, of_size, COUNT_OF(of_size));
    const bool is_setting = is_size ? is_other_size(squeeze, value) || value % LEAST_PAGE_BYTES == 0
                                    : looks_like_setting(squeeze, symbol);
    u32s_t landmarks = list_landmarks(squeeze, true);
    bool is_explained = false;
    if (!is_size && (squeeze_lists(&landmarks, value) || is_loaded_label(squeeze, value) ||
                     (is_absolute_label(squeeze, symbol)))) {
        is_explained = true;
    } else if (!is_size && (value & squeeze->survey->isa->code_bit) &&
               squeeze_has(squeeze, value - 1, MARK_FUNCTION) && global_at(squeeze, value)) {
        reference->target = value - 1;
        is_explained = true;
    } else if (!is_size && value - squeeze->flash_end < MOST_PADDING_BYTES) {
        reference->target = squeeze->flash_end;
        is_explained = true;
    } else if (reference->anchor == SQUEEZE_NO_ANCHOR && !is_other_size(squeeze, value) &&
               (!is_setting || value == squeeze->flash_end - squeeze->flash_start)) {
        is_explained = explain_named_length(squeeze, &landmarks, symbol, reference);
    }
    free(landmarks.items);
    return is_explained;
}

static bool belongs_to_input(const squeeze_t *squeeze, uint32_t address)
{
    const size_t after = COUNT_UP_TO(squeeze->objects, address, address);
    const range_t *object = after ? &squeeze->objects.items[after - 1] : NULL;
    return (object && address - object->address < object->size_bytes) ||
           squeeze_lists(&squeeze->data_starts, address) ||
           squeeze_has(squeeze, address, MARK_CODE | MARK_LITERAL | MARK_TABLE) ||
           squeeze_reference_at(squeeze, address) != NO_REFERENCE;
}

/* Whether a label is at this address, or a section starts or ends there, outside the flash. */
static bool is_mark_in_ram(const squeeze_t *squeeze, uint32_t address)
{
    if (address >= squeeze->flash_start && address <= squeeze->flash_end)
        return false;
    for (size_t i = 0; i < squeeze->relocations.symbols.count; i++)
        if (squeeze->relocations.symbols.items[i].value == address &&
            squeeze->relocations.symbols.items[i].type == STT_NOTYPE)
            return true;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(squeeze->program->binary->elf, scn));) {
        GElf_Shdr header;
        gelf_getshdr(scn, &header);
        if ((header.sh_flags & SHF_ALLOC) &&
            (header.sh_addr == address || header.sh_addr + header.sh_size == address))
            return true;
    }
    return false;
}

/* In a table of what to copy or clear, an address in RAM is followed by a count of bytes or words.
 */
static bool is_length_in_ram(const squeeze_t *squeeze, uint32_t place, uint32_t value)
{
    const uint8_t *before = binary_bytes_at(squeeze->program->binary, place - 4, 4);
    const uint32_t start = before ? le_get32(before) : 0;
    return start != 0 && is_mark_in_ram(squeeze, start) &&
           (is_mark_in_ram(squeeze, start + value) || is_mark_in_ram(squeeze, start + 4 * value));
}

/* In a table of what to copy, a load address is followed or led by an address in RAM. */
static bool is_beside_mark_in_ram(const squeeze_t *squeeze, uint32_t place)
{
    const uint8_t *before = binary_bytes_at(squeeze->program->binary, place - 4, 4);
    const uint8_t *after = binary_bytes_at(squeeze->program->binary, place + 4, 4);
    return (before && le_get32(before) && is_mark_in_ram(squeeze, le_get32(before))) ||
           (after && le_get32(after) && is_mark_in_ram(squeeze, le_get32(after)));
}

/* The length of the image, or of all before the word, is taken for that even if it is also round,
 * as a setting is, or is a landmark. */
static bool explain_word(const squeeze_t *squeeze, const u32s_t *landmarks, reference_t *word)
{
    const uint32_t value = word->value;
    const uint32_t end = squeeze->flash_start + value;
    const bool is_image_length = end == word->address || end == squeeze->flash_end;
    if (value > squeeze->flash_end || is_other_size(squeeze, value) ||
        is_length_in_ram(squeeze, word->address, value))
        return false;
    if (squeeze_lists(landmarks, value) && (!is_image_length || squeeze->flash_start == 0 ||
                                            is_beside_mark_in_ram(squeeze, word->address)))
        return value > squeeze->program->base;
    return (is_image_length || value % LEAST_PAGE_BYTES != 0) &&
           explain_length(squeeze, landmarks, value, word);
}

/* As a string is, which has no symbol either. */
static bool is_input_near(const squeeze_t *squeeze, uint32_t address)
{
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        if (reference->role == ROLE_POINTER && !reference->is_script_label &&
            address + 3 - reference->target < ROUND_NUMBER &&
            !belongs_to_input(squeeze, reference->target))
            return true;
    }
    return false;
}

/* LONG(symbol). Constants with no symbol may be numbers that only look like one. */
static bool explain_pointer(const squeeze_t *squeeze, const loaded_t *section, reference_t *word)
{
    const uint32_t code_bit = squeeze->survey->isa->code_bit;
    const linked_symbol_t *symbol = global_at(squeeze, word->value);
    symbol = symbol || !code_bit ? symbol : global_at(squeeze, word->value | code_bit);
    if (!symbol || word->value == squeeze->flash_start ||
        (symbol->type == STT_OBJECT && symbol->value != word->value) ||
        (may_be_number(squeeze, word->value) &&
         (strstr(section->name, "rodata") || word->value < ROUND_NUMBER ||
          word->value % ROUND_NUMBER == 0 || is_other_size(squeeze, word->value) ||
          is_input_near(squeeze, word->address))))
        return false;
    word->target = word->value & ~(symbol->type == STT_FUNC ? code_bit : 0);
    word->role = ROLE_POINTER;
    return true;
}

static void doubt_word(const squeeze_t *squeeze, const loaded_t *section, const reference_t *word)
{
    if (!strstr(section->name, "rodata") && is_derived(squeeze, word->value) &&
        !is_input_near(squeeze, word->address) && !is_beside_mark_in_ram(squeeze, word->address))
        warn_that("%s: the word at 0x%x in %s (0x%x) may have been worked out by the link script "
                  "from the length of the image, and will not follow the code that moves; write "
                  "the plain length there, or fill it in after packing",
                  squeeze->program->binary->path, word->address, section->name, word->value);
}

typedef VECTOR(reference_t) found_t;

/* A script's words follow one of its labels, or start a section. */
static void search_from(const squeeze_t *squeeze, const u32s_t *landmarks, uint32_t start,
                        found_t *found)
{
    const loaded_t *section = squeeze_section_at(squeeze, start);
    if (!section || section->address != section->load_address)
        return;
    for (uint32_t at = (start + 3) & ~3U;
         at - start < 4 * MOST_SCRIPT_WORDS && at + 4 <= section->address + section->size_bytes &&
         !belongs_to_input(squeeze, at);
         at += 4) {
        const uint32_t value = le_get32(section->bytes + (at - section->address));
        reference_t reference = {.address = at,
                                 .section = (uint32_t)(section - squeeze->sections.items),
                                 .target = value,
                                 .anchor = SQUEEZE_NO_ANCHOR,
                                 .value = value,
                                 .kind = squeeze->isa->word_kind,
                                 .role = ROLE_PLACE};
        if (explain_word(squeeze, landmarks, &reference) ||
            explain_pointer(squeeze, section, &reference))
            PUSH(*found, reference);
        else
            doubt_word(squeeze, section, &reference);
    }
}

void squeeze_find_script_words(squeeze_t *squeeze)
{
    u32s_t landmarks = list_landmarks(squeeze, squeeze->labels.count < 64);
    found_t found = {0};
    for (size_t i = 0; i < squeeze->sections.count; i++)
        if (squeeze->sections.items[i].bytes)
            search_from(squeeze, &landmarks, squeeze->sections.items[i].address, &found);
    for (size_t i = 0; i < squeeze->labels.count; i++)
        search_from(squeeze, &landmarks, squeeze->labels.items[i], &found);
    for (size_t i = 0; i < found.count; i++) {
        PUSH(squeeze->references, found.items[i]);
        PUSH(squeeze->script_words, found.items[i].address);
    }
    squeeze_sort_addresses(&squeeze->script_words);
    squeeze_sort_references(squeeze);
    free(found.items);
    free(landmarks.items);
}

void squeeze_list_computed(const squeeze_t *squeeze, squeeze_fixups_t *symbols)
{
    for (uint32_t i = 0; i < squeeze->relocations.symbols.count; i++) {
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        reference_t reference = {.target = symbol->value, .anchor = SQUEEZE_NO_ANCHOR};
        if (!squeeze_is_computed(squeeze, symbol))
            continue;
        const bool moves = squeeze_explain_symbol(squeeze, symbol, &reference);
        const uint32_t origin = reference.anchor == SQUEEZE_NO_ANCHOR ? 0 : reference.anchor;
        if (moves || symbol->section != SHN_ABS)
            PUSH(*symbols, (squeeze_fixup_t){.owner = i,
                                             .kind = squeeze->isa->word_kind,
                                             .target_kind = moves ? TARGET_MOVED : TARGET_FIXED,
                                             .target = reference.target,
                                             .addend = symbol->value - reference.target + origin,
                                             .anchor = reference.anchor});
    }
}
