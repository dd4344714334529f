/* The difference of two labels is a pair of relocations at one place. In a switch table of
 * position-independent code, the first is a case and the second the table. Any other that spans
 * code is kept true by keeping that code as it is.
 *
 * A switch table is a constant like any other, and each of its cases has a stub if it is paged.
 * Which jump uses it matters only to the estimate of how often they run. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "partitioner/riscv/passes.h"

enum { SUB_LEB128 = 61, MOST_SEARCHED_BYTES = 4096 };

static bool subtracts(uint32_t type)
{
    return (type >= R_RISCV_SUB8 && type <= R_RISCV_SUB64) || type == R_RISCV_SUB6 ||
           type == SUB_LEB128;
}

static uint32_t value_of(const squeeze_t *squeeze, const relocation_t *relocation)
{
    return squeeze->relocations.symbols.items[relocation->symbol].value + relocation->addend;
}

static void add_word(squeeze_t *squeeze, const loaded_t *section, const relocation_t *added,
                     uint32_t anchor)
{
    const uint32_t target = value_of(squeeze, added);
    reference_t reference =
        riscv_reference(squeeze, section, added->address, RISCV_FIX_WORD, ROLE_POINTER);
    reference.anchor = anchor;
    reference.value = le_get32(section->bytes + (added->address - section->address));
    squeeze_add_pointer(squeeze, reference, &squeeze->relocations.symbols.items[added->symbol],
                        target);
    if (!squeeze_has(squeeze, target, MARK_START))
        return;
    squeeze->survey->marks[squeeze_offset(squeeze, target)] |= MARK_LEADER;
    if (!squeeze_has(squeeze, target, MARK_FUNCTION) &&
        !squeeze->survey->jumps_indirectly[squeeze_routine_at(squeeze, target)])
        squeeze_hold(squeeze, target, target + 1, "something points inside it");
}

static void follow(squeeze_t *squeeze, const loaded_t *section, const relocation_t *added,
                   const relocation_t *taken)
{
    const uint32_t to = value_of(squeeze, added);
    const uint32_t from = value_of(squeeze, taken);
    const uint32_t low = MIN(from, to);
    const uint32_t high = MAX(from, to);
    const loaded_t *home = squeeze_section_at(squeeze, low);
    if (taken->type == R_RISCV_SUB32 && !squeeze_has(squeeze, from, MARK_CODE) &&
        section->size_bytes >= 4 && added->address - section->address <= section->size_bytes - 4)
        add_word(squeeze, section, added, from);
    else if (home && high - home->address <= home->size_bytes)
        squeeze_hold(squeeze, low, high + !squeeze_has(squeeze, high, MARK_FUNCTION),
                     "a difference of two labels spans it");
    else
        fail("%s: the difference of two labels at 0x%x spans several sections; make it a word, or "
             "compute it at run time",
             squeeze->program->binary->path, taken->address);
}

static uint32_t case_count(const squeeze_t *squeeze, uint32_t start, uint32_t function)
{
    for (uint32_t count = 0;; count++) {
        const reference_t *entry = riscv_reference_at(squeeze, start + 4 * count);
        if (!entry || entry->kind != RISCV_FIX_WORD ||
            squeeze_routine_at(squeeze, entry->target) != function ||
            (count > 0 && entry->anchor != SQUEEZE_NO_ANCHOR && entry->anchor != start))
            return count;
    }
}

static int by_user(const void *a, const void *b)
{
    return COMPARE(((const table_t *)a)->user, ((const table_t *)b)->user);
}

/* A table is taken to belong to the first jump through a register after its address is made. */
static void add_table(squeeze_t *squeeze, const reference_t *pointer)
{
    const uint32_t function = squeeze_routine_at(squeeze, pointer->address);
    const uint32_t count = case_count(squeeze, pointer->target, function);
    const uint32_t end = squeeze->routines.items[function].end;
    for (uint32_t at = pointer->address;
         count > 1 && at < end && at - pointer->address < MOST_SEARCHED_BYTES; at += 2) {
        if (!squeeze_has(squeeze, at, MARK_START))
            continue;
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        if (in.kind != RISCV_JUMP_REGISTER || riscv_returns(&in))
            continue;
        PUSH(squeeze->survey->tables, (table_t){.user = squeeze_offset(squeeze, at),
                                                .address = squeeze_offset(squeeze, pointer->target),
                                                .size_bytes = 4 * count,
                                                .width = 4,
                                                .is_inner = true,
                                                .is_constant = true});
        return;
    }
}

void riscv_follow_differences(squeeze_t *squeeze)
{
    const relocation_t *all = squeeze->relocations.items.items;
    const size_t count = squeeze->relocations.items.count;
    for (size_t i = 0; i < count; i++) {
        const uint32_t index = squeeze->section_of.items[all[i].section];
        if (!subtracts(all[i].type) || index == UINT32_MAX ||
            strcmp(squeeze->sections.items[index].name, ".eh_frame") == 0)
            continue;
        const size_t other = i > 0 && all[i - 1].address == all[i].address ? i - 1 : i + 1;
        if (other == count || all[other].address != all[i].address)
            fail("%s: the word at 0x%x holds an address that is negated; compute it at run time",
                 squeeze->program->binary->path, all[i].address);
        follow(squeeze, &squeeze->sections.items[index], &all[other], &all[i]);
    }
    squeeze_sort_references(squeeze);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *pointer = &squeeze->references.items[i];
        if ((pointer->kind == RISCV_FIX_LOW || pointer->kind == RISCV_FIX_NEAR) &&
            squeeze_has(squeeze, pointer->address, MARK_START) &&
            squeeze->survey->jumps_indirectly[squeeze_routine_at(squeeze, pointer->address)])
            add_table(squeeze, pointer);
    }
    SORT(squeeze->survey->tables, by_user);
}
