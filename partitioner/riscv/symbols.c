/* An assembler for RISC-V keeps every local label, as the linker may yet move it, and start-up code
 * and trap handlers often have no type. A label is taken for a function if it is in none, if it is
 * global or something calls it or points at it, and if what follows is surely code. */
#include <string.h>

#include "partitioner/riscv/passes.h"

enum { MOST_STEPS = 256 };

typedef struct {
    binary_t *binary;
    u32s_t code_places; /* where a relocation shows an instruction */
    u32s_t used;        /* labels that are called or pointed at */
    u32s_t stops;       /* where data or another function starts */
    VECTOR(range_t) sized;
} labeller_t;

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const range_t *)a)->address, ((const range_t *)b)->address);
}

static void tidy_names(labeller_t *labeller)
{
    for (size_t i = 0; i < labeller->binary->symbols.count; i++) {
        symbol_t *symbol = &labeller->binary->symbols.items[i];
        if (strncmp(symbol->name, "$xrv", 4) == 0)
            symbol->name = "$x";
        if (strncmp(symbol->name, ".L", 2) == 0 && symbol->type == STT_NOTYPE)
            symbol->defined = false;
        if (!symbol->defined || (symbol->type != STT_FUNC && symbol->type != STT_OBJECT))
            continue;
        PUSH(labeller->stops, (uint32_t)symbol->address);
        if (symbol->size_bytes > 0)
            PUSH(labeller->sized,
                 (range_t){(uint32_t)symbol->address, (uint32_t)symbol->size_bytes});
    }
    SORT(labeller->sized, by_address);
    squeeze_sort_addresses(&labeller->stops);
}

static void list_uses(labeller_t *labeller)
{
    relocations_t relocations = relocations_read(labeller->binary);
    for (size_t i = 0; i < relocations.items.count; i++) {
        const relocation_t *relocation = &relocations.items.items[i];
        const uint32_t type = relocation->type;
        const uint8_t *code = binary_bytes_at(labeller->binary, relocation->address, 4);
        const bool only_jumps = type == R_RISCV_BRANCH || type == R_RISCV_RVC_BRANCH ||
                                ((type == R_RISCV_JAL || type == R_RISCV_RVC_JUMP) &&
                                 riscv_decode(code, code ? 4 : 0, 0).kind != RISCV_CALL);
        if (riscv_relocates_code(type))
            PUSH(labeller->code_places, relocation->address);
        if (!only_jumps && type != R_RISCV_PCREL_LO12_I && type != R_RISCV_PCREL_LO12_S)
            PUSH(labeller->used, relocations.symbols.items[relocation->symbol].value);
    }
    squeeze_sort_addresses(&labeller->code_places);
    squeeze_sort_addresses(&labeller->used);
    relocations_free(&relocations);
}

/* No constant has the relocation of an instruction, and hardly any ends as a handler does. */
static bool starts_code(const labeller_t *labeller, const section_t *section, uint32_t start)
{
    const uint32_t end = (uint32_t)(section->address + section->size_bytes);
    for (uint32_t at = start, steps = 0; at < end && steps < MOST_STEPS; steps++) {
        const riscv_instruction_t in =
            riscv_decode(section->bytes + (at - section->address), end - at, at);
        if (squeeze_lists(&labeller->stops, at) || in.kind == RISCV_UNKNOWN ||
            in.kind == RISCV_ILLEGAL)
            return false;
        if (in.kind == RISCV_MRET || squeeze_lists(&labeller->code_places, at))
            return true;
        at += in.size_bytes;
    }
    return false;
}

static bool is_function(const labeller_t *labeller, const symbol_t *symbol)
{
    const uint32_t address = (uint32_t)symbol->address;
    const section_t *section = binary_section_at(labeller->binary, address);
    const size_t after = COUNT_UP_TO(labeller->sized, address, address);
    const range_t *before = after ? &labeller->sized.items[after - 1] : NULL;
    if (!symbol->defined || symbol->type != STT_NOTYPE || symbol->name[0] == '$' || !section ||
        section->index != symbol->section || address % 2 != 0 ||
        (before && address - before->address < before->size_bytes))
        return false;
    return address == labeller->binary->header.e_entry ||
           ((symbol->binding != STB_LOCAL || squeeze_lists(&labeller->used, address)) &&
            starts_code(labeller, section, address));
}

void riscv_prepare_symbols(binary_t *binary)
{
    labeller_t labeller = {.binary = binary};
    tidy_names(&labeller);
    list_uses(&labeller);
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (is_function(&labeller, &binary->symbols.items[i]))
            binary->symbols.items[i].type = STT_FUNC;
    free(labeller.code_places.items);
    free(labeller.used.items);
    free(labeller.stops.items);
    free(labeller.sized.items);
}

/* A compiler reaches several local objects from an anchor at the first. No mapping symbol says
 * where they end, but that is before the next constant or object that code names. */
static void list_data_starts(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        const relocation_t *relocation = &squeeze->relocations.items.items[i];
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[relocation->symbol];
        const bool is_label = symbol->type == STT_NOTYPE && symbol->name[0] == '.';
        if (riscv_relocates_code(relocation->type) && (is_label || symbol->type == STT_OBJECT) &&
            !squeeze_has(squeeze, symbol->value, MARK_CODE))
            PUSH(squeeze->data_starts, symbol->value);
    }
    squeeze_sort_addresses(&squeeze->data_starts);
}

void riscv_retype_labels(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->relocations.symbols.count; i++) {
        linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        const uint32_t index =
            symbol->type == STT_NOTYPE ? squeeze_routine_at(squeeze, symbol->value) : NO_ROUTINE;
        const routine_t *routine = index == NO_ROUTINE ? NULL : &squeeze->routines.items[index];
        if (routine && routine->address == symbol->value && *routine->name &&
            strcmp(routine->name, symbol->name) == 0 && !squeeze_is_computed(squeeze, symbol) &&
            squeeze_section_at(squeeze, symbol->value)->address ==
                squeeze_section_at(squeeze, symbol->value)->load_address)
            symbol->type = STT_FUNC;
    }
    list_data_starts(squeeze);
}
