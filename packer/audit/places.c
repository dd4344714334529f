/* A place is right if it has changed by as much as its target has moved. The target is its
 * relocation's symbol, or where that is only a section, the byte that it points at. A pointer that
 * lands outside any object may be biased, and may then follow any constants of that section. */
#include "packer/audit/places.h"

#include <string.h>

#include "formats/base/le.h"
#include "formats/image/image_firmware.h"

enum { LEAST_STUB_BYTES = 4, MOST_ANCHOR_DISTANCE = 4096, MOST_PADDING_BYTES = 256 };

typedef struct {
    const audit_t *audit;
    u32s_t stored_words;  /* rising */
    u32s_t changed_words; /* rising: what each word with no relocation held, if it has changed */
} checker_t;

static size_t closing_spans_up_to(const audit_claim_t *claim, uint32_t address)
{
    return claim->closing_count
               ? memory_count_up_to(&claim->spans.items->address, claim->closing_count,
                                    sizeof *claim->spans.items, address)
               : 0;
}

/* The end of what closes up counts as part of it. */
static move_t move_of(const audit_t *audit, uint32_t address)
{
    const audit_claim_t *claim = audit->claim;
    const size_t after = closing_spans_up_to(claim, address);
    const audit_span_t *span = after ? &claim->spans.items[after - 1] : NULL;
    const uint32_t inside = span ? address - span->address : 0;
    if (!span || inside > span->size_bytes)
        return (move_t){address, address, false};
    if (!span->is_hole)
        return (move_t){span->new_address + inside, span->new_address + inside, false};
    if (inside == 0 && span->new_bytes >= LEAST_STUB_BYTES)
        return (move_t){span->new_address, span->new_address, false};
    return (move_t){span->new_address,
                    after < claim->closing_count ? span[1].new_address
                                                 : span->new_address + span->new_bytes,
                    true};
}

static uint32_t shift_of(const audit_t *audit, uint32_t address)
{
    return move_of(audit, address).low - address;
}

/* For a label, which may mark an end as well as a start. */
static bool may_move_to(const audit_t *audit, uint32_t address, uint32_t new_address)
{
    const move_t at = move_of(audit, address);
    const move_t before = address ? move_of(audit, address - 1) : at;
    return new_address >= MIN(before.low, at.low) && new_address <= MAX(before.high + 1, at.high) &&
           (at.is_hole || before.is_hole || new_address == at.low ||
            new_address == before.low + 1 || before.low + 1 != at.low);
}

static uint32_t place_shift(const audited_t *section, uint32_t offset)
{
    const audit_span_t *span = facts_span_at(section, offset);
    return span && section->load_address == section->section->address
               ? span->new_address - span->address
               : 0;
}

static bool is_entry(const audit_t *audit, uint32_t address)
{
    const audited_t *home = facts_section_at(audit, address);
    return home &&
           facts_has(home, address - (uint32_t)home->section->address, FACT_ENTRY | FACT_CODE);
}

/* A hook's address may well have the lowest byte of its handler's. */
static bool may_be_hooked(const audit_t *audit, uint32_t target, uint32_t change, uint32_t mask)
{
    const audit_range_t *runtime = &audit->claim->runtime;
    const move_t move = move_of(audit, target);
    if (!is_entry(audit, target) || move.is_hole)
        return false;
    return (mask != UINT32_MAX || facts_is_in_runtime(audit, target + change)) &&
           runtime->size_bytes > 0 &&
           (mask == UINT32_MAX || mask == UINT8_MAX || change != 0 ||
            audit->port->hooks_by_jumps) &&
           facts_runtime_holds(audit, move.low | audit->code_bit);
}

static bool is_removed(const audit_t *audit, uint32_t address)
{
    const audited_t *home = facts_section_at(audit, address);
    const audit_span_t *span =
        home ? facts_span_at(home, address - (uint32_t)home->section->address) : NULL;
    return span && span->is_hole;
}

/* If it is not sure to be one, and is wrong as one, the check of bytes decides. */
static void check_instruction(const audit_t *audit, const audited_t *section, uint32_t offset,
                              bool is_sure)
{
    uint8_t before[AUDIT_CODE_BYTES];
    uint8_t after[AUDIT_CODE_BYTES];
    const uint32_t address = (uint32_t)section->section->address + offset;
    const bool is_kept = facts_read_code(audit, section, offset, before, after);
    const audit_instruction_t old = audit->port->decode(before, address);
    const audited_t *home = old.is_relative ? facts_section_at(audit, old.target) : NULL;
    if (home)
        facts_mark(home, old.target - home->section->address, old.loaded_bytes, FACT_LITERAL);
    if (!old.is_relative || !is_kept)
        return;
    const audit_instruction_t now =
        audit->port->decode(after, address + place_shift(section, offset));
    const move_t move = move_of(audit, old.target);
    if (audit->port->hooks_by_jumps && facts_is_in_runtime(audit, now.target) &&
        (facts_is_redirected(audit->claim, address) || facts_runtime_holds(audit, move.low))) {
        facts_mark(section, offset, now.size_bytes, FACT_PLACE);
        return;
    }
    /* An address may be biased, which only a relocation can say. */
    is_sure &= old.is_branch || old.size_bytes < AUDIT_CODE_BYTES;
    if (!is_sure && (now.target < move.low || now.target > move.high))
        return;
    facts_mark(section, offset, old.size_bytes, FACT_PLACE);
    if (!is_sure)
        return;
    if (audit->claim->closing_count == 0) {
        const bool stays = !section->section->executable || section->span_count == 1;
        if (now.target != old.target ? !facts_is_in_runtime(audit, now.target)
                                     : stays && old.is_branch && is_removed(audit, old.target))
            facts_fail(audit, address, "its branch to 0x%x leads to no code", old.target);
    } else if (move.is_hole && (old.is_branch || old.loaded_bytes)) {
        facts_fail(audit, address, "it refers to 0x%x, which is gone", old.target);
    } else if (now.is_branch != old.is_branch || now.target < move.low || now.target > move.high) {
        facts_fail(audit, address, "it led to 0x%x, which is now 0x%x, but it leads to 0x%x",
                   old.target, move.low, now.target);
    }
}

/* Only a symbol with a size vouches for its instructions. Elsewhere they may be strings, and
 * a size that is too large may cover the object after them. */
static void check_code(const audit_t *audit, const audited_t *section)
{
    for (uint32_t at = 0; at < section->section->size_bytes;) {
        uint8_t code[AUDIT_CODE_BYTES];
        uint8_t after[AUDIT_CODE_BYTES];
        if (!facts_has(section, at, FACT_CODE) || at % 2 != 0) {
            at++;
            continue;
        }
        const bool is_kept = facts_read_code(audit, section, at, code, after);
        const audit_instruction_t in =
            audit->port->decode(code, (uint32_t)section->section->address + at);
        if (in.is_relative && (facts_has(section, at, FACT_FUNCTION) || !is_kept ||
                               memcmp(code, after, in.size_bytes) != 0))
            check_instruction(audit, section, at,
                              facts_has(section, at, FACT_FUNCTION) &&
                                  !facts_has(section, at, FACT_OBJECT | FACT_OVERSHOT) &&
                                  !(audit->port->is_fill(code[0]) && code[0] == code[1]));
        at += in.size_bytes > 2 && facts_has(section, at + 2, FACT_SYMBOL) ? 2 : in.size_bytes;
    }
}

/* What a relocation is about. */
typedef struct {
    const audited_t *section;
    uint32_t offset, address; /* of the place */
    const linked_symbol_t *symbol;
    audit_field_t before, after;
    uint32_t pointer; /* what it came to, or the symbol's value if the field has only a part */
} place_t;

/* A carry from the lower bits may reach a field that has only the higher ones. */
static bool has_changed_by(const place_t *place, uint32_t shift)
{
    const uint32_t mask = place->before.mask;
    const uint32_t carry = mask & (0 - mask) & ~1U;
    return ((place->before.value + (shift & mask)) & mask) == place->after.value ||
           (carry && ((place->before.value + (shift & mask) + carry) & mask) == place->after.value);
}

static bool follows(const place_t *place, uint32_t shift)
{
    if (place->before.use == AUDIT_ADDRESS)
        return has_changed_by(place, shift);
    const audited_t *section = place->section;
    const bool moves = section->load_address == section->section->address;
    const audit_span_t *own = facts_span_at(section, place->offset);
    if (has_changed_by(place, shift - place_shift(section, place->offset)))
        return true;
    for (const audit_span_t *span = own;
         moves && span > section->spans && own->address - span->address < MOST_ANCHOR_DISTANCE;
         span--)
        if (has_changed_by(place, shift - (span[-1].new_address - span[-1].address)))
            return true;
    return false;
}

/* A distance does not say just where it leads, as it may count from before its place. */
static bool follows_any_kept(const place_t *place, const audited_t *home)
{
    const bool is_distance = place->before.use == AUDIT_DISTANCE;
    const uint32_t lowest = is_distance
                                ? place->address + place->before.value - MOST_ANCHOR_DISTANCE
                                : place->pointer - 1;
    for (size_t i = 0; i < home->span_count; i++) {
        const audit_span_t *span = &home->spans[i];
        const bool is_passed = i + 1 < home->span_count && (int32_t)(span[1].address - lowest) <= 0;
        if (!is_passed && (follows(place, span->new_address - span->address) ||
                           follows(place, span->new_address + span->new_bytes - span->address -
                                              span->size_bytes)))
            return true;
    }
    return false;
}

static bool follows_label(const audit_t *audit, const place_t *place)
{
    const uint32_t value = place->symbol->value;
    if (place->before.mask != UINT32_MAX || place->before.use != AUDIT_ADDRESS)
        return follows(place, shift_of(audit, value)) ||
               follows(place, shift_of(audit, value - 1)) || move_of(audit, value).is_hole ||
               move_of(audit, value - 1).is_hole ||
               (audit->port->hooks_by_jumps && may_be_hooked(audit, value, 0, 0));
    const uint32_t change = place->after.value - place->before.value;
    return may_move_to(audit, value, value + change) ||
           may_be_hooked(audit, value, change, UINT32_MAX);
}

/* Of all that a script may compute, only a section's load address can be told for sure. */
static bool is_load_address(const audit_t *audit, uint32_t value)
{
    for (size_t i = 0; i < audit->rising.count && value % 1024 != 0; i++) {
        const audited_t *section = &audit->sections[audit->rising.items[i]];
        if (section->load_address == value && value != section->section->address)
            return true;
    }
    return false;
}

static bool follows_absolute(const audit_t *audit, const place_t *place)
{
    const linked_symbol_t *symbol = place->symbol;
    return strcasestr(symbol->name, "size") || strcasestr(symbol->name, "len") ||
           !is_load_address(audit, symbol->value) || follows_label(audit, place);
}

/* The byte that must be followed, or UINT32_MAX if the place does not say. */
static uint32_t target_of(const audit_t *audit, const place_t *place, const audited_t *home)
{
    const linked_symbol_t *symbol = place->symbol;
    const uint32_t start = symbol->value & ~(symbol->type == STT_FUNC ? audit->code_bit : 0);
    const uint32_t inside = (place->pointer & ~audit->code_bit) - start;
    const uint32_t offset = place->pointer - (uint32_t)home->section->address;
    if (symbol->type != STT_SECTION)
        return symbol->type == STT_FUNC && inside < symbol->size_bytes ? start + inside : start;
    if (place->before.mask != UINT32_MAX || place->before.use != AUDIT_ADDRESS)
        return UINT32_MAX;
    if (facts_has(home, offset & ~audit->code_bit, FACT_ENTRY) &&
        (offset & audit->code_bit) == audit->code_bit)
        return place->pointer & ~audit->code_bit;
    const audit_span_t *span =
        offset < home->section->size_bytes ? facts_span_at(home, offset) : NULL;
    return span && !span->is_hole &&
                   (facts_has(home, offset, FACT_OBJECT) ||
                    !facts_has(home, offset, FACT_FUNCTION | FACT_UNSIZED))
               ? place->pointer
               : UINT32_MAX;
}

static bool lists(const u32s_t *words, uint32_t word)
{
    const size_t after = memory_count_up_to(words->items, words->count, sizeof word, word);
    return after > 0 && words->items && words->items[after - 1] == word;
}

/* A literal of paged code is now in a unit. */
static void check_paged_place(const checker_t *checker, const place_t *place, uint32_t target)
{
    const audit_t *audit = checker->audit;
    const uint32_t word = place->before.value + shift_of(audit, target);
    if (audit->claim->store && place->before.use == AUDIT_ADDRESS &&
        place->before.mask == UINT32_MAX && place->symbol->type != STT_SECTION &&
        facts_has(place->section, place->offset, FACT_LITERAL) &&
        !lists(&checker->stored_words, word) && !facts_runtime_holds(audit, word))
        facts_fail(audit, place->address, "no unit has its pointer to 0x%x, which is now 0x%x",
                   place->before.value, word);
}

static bool is_right(const checker_t *checker, const place_t *place, bool is_kept)
{
    const audit_t *audit = checker->audit;
    const linked_symbol_t *symbol = place->symbol;
    const audited_t *home = symbol->section < audit->claim->binary->section_count
                                ? &audit->sections[symbol->section]
                                : NULL;
    const bool is_label = symbol->type == STT_NOTYPE;
    if (symbol->section == SHN_ABS)
        return !is_kept || follows_absolute(audit, place);
    if (!home || symbol->section == SHN_UNDEF || symbol->type == STT_TLS)
        return true;
    if (is_label && symbol->value < audit->claim->spans.items->address &&
        (!home->section || symbol->value < home->section->address))
        return true; /* a length, which the linker has given to a section */
    const bool closes = home->spans &&
                        home->spans < audit->claim->spans.items + audit->claim->closing_count &&
                        (!home->section || home->load_address == home->section->address);
    if (!closes || !home->section)
        return !is_kept || (!closes && follows(place, 0)) || follows_label(audit, place) ||
               (symbol->type == STT_FUNC &&
                may_be_hooked(audit, symbol->value & ~audit->code_bit,
                              place->after.value - place->before.value, place->before.mask));
    if (is_label)
        return !is_kept || follows_label(audit, place) ||
               (symbol->value - home->section->address > home->section->size_bytes);
    const uint32_t target = target_of(audit, place, home);
    if (target == UINT32_MAX)
        return !is_kept || follows_any_kept(place, home) || place->before.mask != UINT32_MAX;
    const bool is_sure = symbol->type != STT_SECTION;
    if (move_of(audit, target).is_hole && is_sure)
        facts_fail(audit, place->address, "it points at 0x%x, which is gone", target);
    if (!is_kept)
        check_paged_place(checker, place, target);
    return !is_kept || follows(place, shift_of(audit, target)) ||
           may_be_hooked(audit, target, place->after.value - place->before.value,
                         place->before.use == AUDIT_ADDRESS ? place->before.mask : 0) ||
           (!is_sure && facts_has(place->section, place->offset, FACT_FUNCTION) &&
            follows_any_kept(place, home));
}

/* Makes the place that of the whole address, unless the halves lead to a table or are paged. */
static bool join_halves(const audit_t *audit, const relocation_t *second, place_t *place)
{
    const audited_t *section = place->section;
    const uint32_t address =
        place->symbol->value + (place->symbol->type == STT_SECTION ? second->addend : 0);
    const uint32_t offset = address - (uint32_t)section->section->address;
    const relocation_t *first = facts_first_half(audit, second, address);
    uint8_t before[2][4];
    uint8_t after[2][4];
    if (!first || offset >= section->section->size_bytes)
        return false;
    const bool is_kept = facts_read(audit, section, offset, before[0], after[0]);
    if (is_kept != facts_read(audit, section, place->offset, before[1], after[1]))
        facts_fail(audit, place->address, "only one half of its address is paged");
    place->symbol = &audit->linked.symbols.items[first->symbol];
    place->pointer = audit->port->join_halves(before[0], address, before[1]);
    place->before = place->after = (audit_field_t){place->pointer, UINT32_MAX, AUDIT_ADDRESS};
    place->after.value =
        audit->port->join_halves(after[0], address + place_shift(section, offset), after[1]);
    return true;
}

static void check_relocation(const checker_t *checker, const relocation_t *relocation)
{
    const audit_t *audit = checker->audit;
    const audited_t *section = &audit->sections[relocation->section];
    const uint32_t offset =
        section->section ? relocation->address - (uint32_t)section->section->address : 0;
    uint8_t before[4];
    uint8_t after[4];
    if (!section->section || offset >= section->section->size_bytes ||
        section->section->type == audit->port->unwind_index_type)
        return;
    const bool is_kept = facts_read(audit, section, offset, before, after);
    place_t place = {.section = section,
                     .offset = offset,
                     .address = relocation->address,
                     .symbol = &audit->linked.symbols.items[relocation->symbol],
                     .before = audit->port->read_field(relocation->type, before),
                     .after = audit->port->read_field(relocation->type, after)};
    const bool is_whole = place.before.mask == UINT32_MAX && place.before.use == AUDIT_ADDRESS;
    place.pointer = is_whole ? place.before.value : place.symbol->value;
    if (place.before.use == AUDIT_IN_CODE) {
        check_instruction(audit, section, offset, true);
        return;
    }
    facts_mark(section, offset, sizeof before, FACT_PLACE);
    if (facts_is_redirected(audit->claim, place.address) ||
        (place.before.use == AUDIT_SECOND_HALF && !join_halves(audit, relocation, &place)))
        return;
    if (place.before.use > AUDIT_ENTRY && !is_right(checker, &place, is_kept) &&
        !facts_has(section, offset, FACT_BLANK))
        facts_fail(audit, place.address,
                   "it held 0x%x for '%s', and holds 0x%x, which has not moved with that",
                   place.before.value, *place.symbol->name ? place.symbol->name : "a section",
                   place.after.value);
}

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static void list_changed_words(checker_t *checker)
{
    const audit_t *audit = checker->audit;
    for (size_t i = 0; i < audit->rising.count; i++) {
        const audited_t *section = &audit->sections[audit->rising.items[i]];
        uint8_t before[4];
        uint8_t after[4];
        for (uint32_t at = -(uint32_t)section->section->address % 4;
             at < section->section->size_bytes; at += 4)
            if (!facts_has(section, at, FACT_PLACE | FACT_FUNCTION) &&
                facts_read(audit, section, at, before, after) &&
                memcmp(before, after, sizeof before) != 0)
                PUSH(checker->changed_words, le_get32(before));
    }
    SORT(checker->changed_words, by_value);
}

/* Which word is a symbol's entry in a table of offsets is hard to say, but one must have changed.
 */
static void check_entries(checker_t *checker)
{
    const audit_t *audit = checker->audit;
    const uint8_t zeros[4] = {0};
    for (size_t i = 0; i < audit->linked.items.count; i++) {
        const relocation_t *relocation = &audit->linked.items.items[i];
        const linked_symbol_t *symbol = &audit->linked.symbols.items[relocation->symbol];
        const uint32_t start = symbol->value & ~(symbol->type == STT_FUNC ? audit->code_bit : 0);
        const audited_t *home = audit->port->read_field(relocation->type, zeros).use == AUDIT_ENTRY
                                    ? facts_section_at(audit, start)
                                    : NULL;
        if (!home || home->section->index != symbol->section || shift_of(audit, start) == 0)
            continue;
        if (!checker->changed_words.items)
            list_changed_words(checker);
        if (!lists(&checker->changed_words, symbol->value))
            facts_fail(audit, relocation->address,
                       "the table of offsets still has the old address of '%s'", symbol->name);
    }
}

static void check_vector(const audit_t *audit, const audited_t *section, uint32_t number)
{
    const audit_claim_t *claim = audit->claim;
    const uint32_t address = claim->image->firmware->vectors + 4 * number;
    const uint32_t offset = address - (uint32_t)section->section->address;
    uint8_t before[4];
    uint8_t after[4];
    if (!facts_read(audit, section, offset, before, after))
        facts_fail(audit, address, "vector %u is gone", number);
    const uint32_t old = le_get32(before) & ~audit->code_bit;
    const uint32_t now = le_get32(after) & ~audit->code_bit;
    const bool is_handler =
        (le_get32(before) & audit->code_bit) == audit->code_bit && old != 0 && is_entry(audit, old);
    facts_mark(section, offset, sizeof before, FACT_PLACE);
    if (number == audit->port->sum_vector || facts_is_in_runtime(audit, now))
        return;
    const bool is_good =
        claim->closing_count
            ? !is_handler || (now == move_of(audit, old).low && !move_of(audit, old).is_hole)
            : now == old &&
                  (!is_handler || !is_removed(audit, old) ||
                   (claim->has_own_vectors && number > 1) ||
                   (number > audit->port->sum_vector && number < audit->port->first_plain_vector));
    if (!is_good)
        facts_fail(audit, address,
                   "vector %u led to 0x%x, and now leads to 0x%x, where that is not", number, old,
                   now);
}

/* A section that starts with the table and has nothing but handlers after it is all vectors. */
static void check_vectors(const audit_t *audit)
{
    const image_firmware_t *firmware = audit->claim->image->firmware;
    const audited_t *section = facts_section_at(audit, firmware->vectors);
    if (!section)
        return;
    const uint32_t first = firmware->vectors - (uint32_t)section->section->address;
    const uint32_t words = (uint32_t)(section->section->size_bytes - first) / 4;
    uint32_t count = MIN(firmware->vector_count, words);
    for (uint32_t i = count; i <= words && words <= IMAGE_MAX_VECTORS; i++) {
        const uint32_t word =
            i < words ? le_get32(section->section->bytes + first + 4 * (size_t)i) : 0;
        if (word != 0 && !((word & audit->code_bit) == audit->code_bit &&
                           is_entry(audit, word & ~audit->code_bit)))
            break;
        count = i == words && strcasestr(section->section->name, "vec") ? words : count;
    }
    for (uint32_t i = 1; i < count; i++)
        check_vector(audit, section, i);
}

/* Where nothing moves, a pointer can only have lost its object. */
static void check_unmoved(const audit_t *audit, const relocation_t *relocation)
{
    const audited_t *section = &audit->sections[relocation->section];
    const uint32_t offset =
        section->section ? relocation->address - (uint32_t)section->section->address : 0;
    const linked_symbol_t *symbol = &audit->linked.symbols.items[relocation->symbol];
    const audited_t *home = facts_section_at(audit, symbol->value);
    uint8_t before[4];
    uint8_t after[4];
    if (!section->section || offset >= section->section->size_bytes)
        return;
    facts_read(audit, section, offset, before, after);
    const audit_use_t use = audit->port->read_field(relocation->type, before).use;
    if (use == AUDIT_IN_CODE)
        check_instruction(audit, section, offset, true);
    else if (use != AUDIT_UNCHECKED && home && home->section->index == symbol->section &&
             (symbol->type == STT_OBJECT || strncmp(symbol->name, ".L.str", 6) == 0) &&
             is_removed(audit, symbol->value))
        facts_fail(audit, relocation->address, "it points at '%s', which is gone", symbol->name);
}

/* The linker wrote these two kinds of word, and left no relocation that is true of them. */
static void check_linker_words(const audit_t *audit, const audited_t *section)
{
    const bool is_index = section->section->type == audit->port->unwind_index_type;
    uint8_t before[4];
    uint8_t after[4];
    for (uint32_t at = -(uint32_t)section->section->address % 4; at < section->section->size_bytes;
         at += is_index ? 8 : 4) {
        const uint32_t address = (uint32_t)section->section->address + at;
        if ((!is_index &&
             !(facts_has(section, at, FACT_VENEER) && facts_has(section, at, FACT_LITERAL))) ||
            !facts_read(audit, section, at, before, after))
            continue;
        const uint32_t mask = (is_index ? INT32_MAX : UINT32_MAX) & ~audit->code_bit;
        const uint32_t old = (le_get32(before) + (is_index ? address : 0)) & mask;
        const uint32_t now =
            (le_get32(after) + (is_index ? address + place_shift(section, at) : 0)) & mask;
        const move_t move = move_of(audit, old);
        if (is_entry(audit, old) &&
            (is_index ? !may_move_to(audit, old, now)
                      : (le_get32(before) & audit->code_bit) == audit->code_bit &&
                            (move.is_hole || now != move.low)))
            facts_fail(audit, address, "it led to 0x%x, which is now 0x%x, but it leads to 0x%x",
                       old, move.low, now);
    }
}

void places_check(const audit_t *audit)
{
    const audit_claim_t *claim = audit->claim;
    checker_t checker = {.audit = audit};
    for (size_t at = 0; claim->store && at + 4 <= claim->store->count; at += 4)
        PUSH(checker.stored_words, le_get32(claim->store->items + at));
    SORT(checker.stored_words, by_value);
    for (size_t i = 0; i < audit->rising.count; i++)
        check_code(audit, &audit->sections[audit->rising.items[i]]);
    for (size_t i = 0; i < audit->linked.items.count; i++)
        if (claim->closing_count > 0)
            check_relocation(&checker, &audit->linked.items.items[i]);
        else
            check_unmoved(audit, &audit->linked.items.items[i]);
    for (size_t i = 0; i < audit->rising.count && claim->closing_count > 0; i++)
        check_linker_words(audit, &audit->sections[audit->rising.items[i]]);
    check_vectors(audit);
    check_entries(&checker);
    free(checker.changed_words.items);
    free(checker.stored_words.items);
}

move_t places_move_of(const audit_t *audit, uint32_t address)
{
    return move_of(audit, address);
}

bool places_explain_word(const audit_t *audit, uint32_t address, uint32_t before, uint32_t after)
{
    const audit_claim_t *claim = audit->claim;
    if (claim->closing_count == 0)
        return false;
    const audit_span_t *last = &claim->spans.items[claim->closing_count - 1];
    const uint32_t image_bytes =
        last->address + last->size_bytes - claim->spans.items->address + MOST_PADDING_BYTES;
    const uint32_t target = (address + before) & INT32_MAX;
    const uint32_t new_target = (address + shift_of(audit, address) + after) & INT32_MAX;
    const uint32_t start = before & ~audit->code_bit;
    if (is_load_address(audit, before))
        return may_move_to(audit, before, after);
    return may_move_to(audit, before, after) ||
           may_move_to(audit, start, after & ~audit->code_bit) ||
           may_move_to(audit, target & ~audit->code_bit, new_target & ~audit->code_bit) ||
           may_move_to(audit, target, new_target) ||
           may_be_hooked(audit, start, after - before, UINT32_MAX) ||
           (before <= image_bytes && after <= image_bytes + claim->runtime.size_bytes);
}
