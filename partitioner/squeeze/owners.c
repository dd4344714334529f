#include "partitioner/squeeze/owners.h"

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const owned_t *)a)->address, ((const owned_t *)b)->address);
}

static void widen(range_t *range, uint32_t start, uint32_t end)
{
    end = range->size_bytes ? MAX(end, range->address + range->size_bytes) : end;
    range->address = range->size_bytes ? MIN(start, range->address) : start;
    range->size_bytes = end - range->address;
}

owners_t owners_find(const squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    owners_t owners = {0};
    for (size_t i = 0; i < squeeze->relocations.symbols.count; i++) {
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        const section_t *section = binary_section_at(binary, symbol->value);
        if (symbol->type == STT_FILE)
            PUSH(owners.constants, (range_t){0, 0});
        if (!section || section->index != symbol->section || owners.constants.count == 0)
            continue;
        const uint32_t file = (uint32_t)owners.constants.count - 1;
        if (symbol->name[0] == '$')
            PUSH(owners.starts, (owned_t){symbol->value, file});
        else if (symbol->type == STT_OBJECT && symbol->is_local && symbol->size_bytes > 0 &&
                 section->executable && symbol->value != squeeze->survey->vectors)
            widen(&owners.constants.items[file], symbol->value, symbol->value + symbol->size_bytes);
    }
    SORT(owners.starts, by_address);
    return owners;
}

void owners_free(owners_t *owners)
{
    free(owners->starts.items);
    free(owners->constants.items);
}

static void hold_code_in(squeeze_t *squeeze, uint32_t start, uint32_t end)
{
    for (uint32_t at = start & ~1U; at < end; at += 2)
        if (squeeze_has(squeeze, at, MARK_CODE)) {
            squeeze_hold(squeeze, start, end,
                         "a pointer to data may be meant for either side of it");
            return;
        }
}

static bool is_in_object(const squeeze_t *squeeze, uint32_t address)
{
    const size_t after = COUNT_UP_TO(squeeze->objects, address, address);
    const range_t *object = after ? &squeeze->objects.items[after - 1] : NULL;
    return object && address - object->address < object->size_bytes;
}

static uint32_t file_at(const owners_t *owners, uint32_t address)
{
    const size_t after = COUNT_UP_TO(owners->starts, address, address);
    return after ? owners->starts.items[after - 1].file : UINT32_MAX;
}

/* The pointer may mean what it says if it lands in the file's own bytes, or in data with no name,
 * which may be a string that the linker has merged. Then both places stay as far apart as they are.
 */
bool owners_aim(squeeze_t *squeeze, const owners_t *owners, reference_t *reference)
{
    enum { MOST_BIAS_BYTES = 4096 };
    const uint32_t file = file_at(owners, reference->address);
    const range_t own = file == UINT32_MAX ? (range_t){0, 0} : owners->constants.items[file];
    const uint32_t target = reference->target;
    const uint32_t end = own.address + own.size_bytes;
    if (own.size_bytes == 0 ||
        squeeze_section_at(squeeze, own.address) != squeeze_section_at(squeeze, target))
        return false;
    const bool is_nameless = squeeze_has(squeeze, target, MARK_DATA) &&
                             !squeeze_has(squeeze, target, MARK_LITERAL | MARK_TABLE) &&
                             !is_in_object(squeeze, target);
    if (!is_nameless && file_at(owners, target) != file)
        reference->target = own.address;
    else if (target + MOST_BIAS_BYTES < own.address || target > end + MOST_BIAS_BYTES)
        return false;
    hold_code_in(squeeze, MIN(own.address, reference->target), MAX(end, reference->target + 1));
    return true;
}
