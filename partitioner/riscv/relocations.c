/* The relocations of the RISC-V ELF supplement, as --emit-relocs leaves them. GNU ld has relaxed
 * the code by then, and has given the instructions that it changed types of its own. Each half of
 * an address is checked against its relocation, so a linker that leaves stale ones is found out. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "partitioner/riscv/passes.h"

/* Not all versions of <elf.h> have these. */
enum {
    SMALL_LUI = 46,
    NEAR_LOAD,
    NEAR_STORE,
    THREAD_LOAD,
    THREAD_STORE,
    SET_LEB128 = 60,
    SUB_LEB128
};

/* Low halves that share a high one may reach this far apart. */
enum { SHARED_BYTES = 16 };

typedef struct {
    squeeze_t *squeeze;
    const relocation_t *relocation;
    const loaded_t *section;
    const linked_symbol_t *symbol;
    const u32s_t *shared_highs;
} reader_t;

static bool is_branch(uint32_t type)
{
    return type == R_RISCV_BRANCH || type == R_RISCV_JAL || type == R_RISCV_CALL ||
           type == R_RISCV_CALL_PLT || type == R_RISCV_RVC_BRANCH || type == R_RISCV_RVC_JUMP;
}

static bool is_distance(uint32_t type)
{
    return type >= R_RISCV_GOT_HI20 && type <= R_RISCV_PCREL_HI20;
}

bool riscv_relocates_code(uint32_t type)
{
    return (type >= R_RISCV_BRANCH && type <= R_RISCV_TPREL_ADD) ||
           (type >= R_RISCV_RVC_BRANCH && type <= THREAD_STORE);
}

/* They hold an offset that no move of flash changes, or are for differences.c. */
static bool needs_nothing(uint32_t type)
{
    return (type >= R_RISCV_TPREL_HI20 && type <= R_RISCV_ALIGN) ||
           (type >= THREAD_LOAD && type <= R_RISCV_SET32) || type == R_RISCV_TLS_DTPREL32 ||
           type == SET_LEB128 || type == SUB_LEB128;
}

/* The first of those at the place, or else the next. */
static size_t relocations_from(const squeeze_t *squeeze, const loaded_t *section, uint32_t address)
{
    size_t low = 0;
    for (size_t high = squeeze->relocations.items.count; low < high;) {
        const size_t middle = (low + high) / 2;
        const relocation_t *relocation = &squeeze->relocations.items.items[middle];
        if (relocation->section != section->index ? relocation->section < section->index
                                                  : relocation->address < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static const relocation_t *relocation_at(const squeeze_t *squeeze, const loaded_t *section,
                                         uint32_t address)
{
    for (size_t i = relocations_from(squeeze, section, address);
         i < squeeze->relocations.items.count; i++) {
        const relocation_t *relocation = &squeeze->relocations.items.items[i];
        if (relocation->section != section->index || relocation->address != address)
            break;
        if (riscv_relocates_code(relocation->type))
            return relocation;
    }
    return NULL;
}

bool riscv_is_relocated(const squeeze_t *squeeze, const loaded_t *section, uint32_t address)
{
    return relocation_at(squeeze, section, address) != NULL;
}

static const loaded_t *section_of(const squeeze_t *squeeze, const relocation_t *relocation)
{
    const uint32_t index = squeeze->section_of.items[relocation->section];
    return index == UINT32_MAX ? NULL : &squeeze->sections.items[index];
}

void riscv_list_relocated_code(const squeeze_t *squeeze, u32s_t *seeds)
{
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        const relocation_t *relocation = &squeeze->relocations.items.items[i];
        const loaded_t *section = section_of(squeeze, relocation);
        if (!section || !riscv_relocates_code(relocation->type))
            continue;
        const riscv_instruction_t in = riscv_decode_in(section, relocation->address);
        if (section->is_text)
            PUSH(*seeds, squeeze_offset(squeeze, relocation->address));
        if (riscv_is_direct(&in))
            PUSH(*seeds, squeeze_offset(squeeze, in.target));
    }
}

static void require(const reader_t *reader, bool holds)
{
    if (!holds)
        fail("%s: its relocation of type %u at 0x%x does not match what is there; link it with "
             "-Wl,--no-relax",
             reader->squeeze->program->binary->path, reader->relocation->type,
             reader->relocation->address);
}

static riscv_instruction_t instruction_at(const reader_t *reader, uint32_t address)
{
    const loaded_t *section = reader->section;
    const uint32_t offset = address - section->address;
    require(reader, offset < section->size_bytes);
    return riscv_decode_one(section->bytes + offset, section->size_bytes - offset, address);
}

static bool is_anchor(const linked_symbol_t *symbol)
{
    return strstr(symbol->name, ".LANCHOR") || strstr(symbol->name, ".L_MergedGlobals");
}

static reference_t *add(const reader_t *reader, uint32_t kind, uint32_t anchor, uint32_t address)
{
    squeeze_t *squeeze = reader->squeeze;
    reference_t reference =
        riscv_reference(squeeze, reader->section, reader->relocation->address, kind, ROLE_POINTER);
    reference.value = address - (anchor == SQUEEZE_NO_ANCHOR ? 0 : anchor);
    reference.anchor = anchor;
    squeeze_add_pointer(squeeze, reference, reader->symbol, address);
    reference_t *added = &squeeze->references.items[squeeze->references.count - 1];
    /* The mode in the low bits of a vector's address is no part of it. */
    if (!added->is_fixed && added->target % 2 != 0 &&
        squeeze_has(squeeze, added->target - 1, MARK_START))
        added->target--;
    if (reader->symbol && is_anchor(reader->symbol) &&
        !squeeze_has(squeeze, added->target, MARK_CODE))
        added->is_unnamed = true;
    return added;
}

static uint32_t low_kind(const riscv_instruction_t *in, uint32_t kind)
{
    return riscv_is_store(in) ? kind + 1 : kind;
}

/* What is reached from gp cannot move, as gp does not. */
static void add_low(const reader_t *reader, bool is_relaxed)
{
    squeeze_t *squeeze = reader->squeeze;
    const riscv_instruction_t in = instruction_at(reader, reader->relocation->address);
    const symbol_t *gp = in.rs1 == RISCV_GP
                             ? binary_symbol_named(squeeze->program->binary, "__global_pointer$")
                             : NULL;
    const uint32_t address = reader->symbol->value + reader->relocation->addend;
    require(reader, in.size_bytes == 4);
    if (gp && (is_relaxed || (address - in.immediate) % 4096 != 0)) {
        const reference_t *added = add(reader, RISCV_FIX_UNCHANGED, SQUEEZE_NO_ANCHOR,
                                       (uint32_t)gp->address + in.immediate);
        if (!added->is_fixed) {
            PUSH(squeeze->demands, (demand_t){added->target, 0});
            riscv_forbid_miss(squeeze, added->target);
        }
    } else if (in.rs1 == RISCV_ZERO) {
        add(reader, low_kind(&in, RISCV_FIX_NEAR), SQUEEZE_NO_ANCHOR, in.immediate);
    } else {
        require(reader, (address - in.immediate) % 4096 == 0);
        add(reader, low_kind(&in, RISCV_FIX_LOW), SQUEEZE_NO_ANCHOR, address);
    }
}

static void add_high(const reader_t *reader)
{
    const riscv_instruction_t in = instruction_at(reader, reader->relocation->address);
    const uint32_t address = reader->symbol->value + reader->relocation->addend;
    const bool is_zeroed = in.size_bytes == 2 && in.code == riscv_code(RISCV_ADDI, in.rd, 0, 0);
    require(reader, (is_zeroed || riscv_opcode(&in) == RISCV_OP_LUI) &&
                        in.immediate == riscv_high(address));
    add(reader, in.size_bytes == 2 ? RISCV_FIX_SMALL_HIGH : RISCV_FIX_HIGH, SQUEEZE_NO_ANCHOR,
        address);
}

/* A word of the global offset table has no relocation of its own. */
static void add_table_word(const reader_t *reader, const linked_symbol_t *symbol, uint32_t address)
{
    squeeze_t *squeeze = reader->squeeze;
    const loaded_t *section = squeeze_section_at(squeeze, address);
    require(reader, section != NULL);
    reference_t word = riscv_reference(squeeze, section, address, RISCV_FIX_WORD, ROLE_POINTER);
    word.value = (uint32_t)program_read(squeeze->program, address, 4);
    word.is_entry = true;
    squeeze_add_pointer(squeeze, word, symbol, word.value);
}

/* Its symbol is the place of the high half, which the linker may have made a lui. Both are added.
 */
static void add_pair(const reader_t *reader)
{
    squeeze_t *squeeze = reader->squeeze;
    const bool is_named = reader->symbol->type != STT_SECTION;
    const uint32_t place = reader->symbol->value + (is_named ? 0 : reader->relocation->addend);
    const riscv_instruction_t low = instruction_at(reader, reader->relocation->address);
    const riscv_instruction_t high = instruction_at(reader, place);
    reader_t own = *reader;
    reader_t other = *reader;
    other.relocation = relocation_at(squeeze, reader->section, place);
    require(reader, other.relocation && low.size_bytes == 4 &&
                        (high.kind == RISCV_AUIPC || riscv_opcode(&high) == RISCV_OP_LUI));
    const uint32_t address =
        (high.kind == RISCV_AUIPC ? place : 0) + high.immediate + low.immediate;
    const uint32_t addend = is_named ? reader->relocation->addend : 0;
    const bool is_rewritten = squeeze_lists(reader->shared_highs, place);
    const uint32_t anchor = high.kind == RISCV_AUIPC && !is_rewritten ? place : SQUEEZE_NO_ANCHOR;
    const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[other.relocation->symbol];
    const uint32_t type = other.relocation->type;
    own.symbol = other.symbol = type == R_RISCV_PCREL_HI20 || type == R_RISCV_HI20 ? symbol : NULL;
    if (type == R_RISCV_GOT_HI20)
        add_table_word(reader, symbol, address);
    add(&own, low_kind(&low, RISCV_FIX_LOW), anchor, address)->is_rewritten = is_rewritten;
    reference_t *added =
        add(&other, is_rewritten ? RISCV_FIX_TO_LUI : RISCV_FIX_HIGH, anchor, address - addend);
    added->is_rewritten = is_rewritten;
    if (addend == 0)
        return;
    if (added->value % SHARED_BYTES + addend >= SHARED_BYTES || addend >= SHARED_BYTES)
        fail("%s: the %%pcrel_lo at 0x%x has an addend, and may overflow once the code moves; put "
             "the addend in its %%pcrel_hi",
             squeeze->program->binary->path, low.address);
    if (!added->is_fixed)
        PUSH(squeeze->demands, (demand_t){added->target, SHARED_BYTES});
}

/* gcc lets one auipc serve both words of a double. Whether that works depends on where the code is,
 * so such a one becomes a lui, for which the object's alignment is enough. */
static u32s_t list_shared_highs(const squeeze_t *squeeze)
{
    u32s_t places = {0};
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        const relocation_t *low = &squeeze->relocations.items.items[i];
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[low->symbol];
        if ((low->type == R_RISCV_PCREL_LO12_I || low->type == R_RISCV_PCREL_LO12_S) &&
            low->addend != 0 && symbol->type != STT_SECTION)
            PUSH(places, symbol->value);
    }
    squeeze_sort_addresses(&places);
    return places;
}

/* Unwind tables say where a function is. If they are used, it must stay as they describe it. */
static void add_distance(const reader_t *reader, uint32_t word)
{
    const uint32_t place = reader->relocation->address;
    reference_t *added = add(reader, RISCV_FIX_WORD, place, place + word);
    if (strcmp(reader->section->name, ".eh_frame") != 0)
        return;
    added->role = ROLE_PLACE;
    if (binary_symbol_named(reader->squeeze->program->binary, "_Unwind_Find_FDE"))
        squeeze_hold(reader->squeeze, added->target, added->target + 1,
                     "an unwind table describes it");
}

static void add_word(const reader_t *reader)
{
    const uint32_t offset = reader->relocation->address - reader->section->address;
    require(reader, reader->section->size_bytes >= 4 && offset <= reader->section->size_bytes - 4);
    const uint32_t word = le_get32(reader->section->bytes + offset);
    if (reader->relocation->type != R_RISCV_32_PCREL)
        add(reader, RISCV_FIX_WORD, SQUEEZE_NO_ANCHOR, word);
    else
        add_distance(reader, word);
}

void riscv_add_branch(squeeze_t *squeeze, const loaded_t *section, const riscv_instruction_t *in)
{
    const bool is_small = in->size_bytes == 2;
    const uint32_t kind = in->size_bytes == 8 ? RISCV_FIX_PAIR
                          : in->kind == RISCV_BRANCH
                              ? (is_small ? RISCV_FIX_SMALL_BRANCH : RISCV_FIX_BRANCH)
                              : (is_small ? RISCV_FIX_SMALL_JUMP : RISCV_FIX_JUMP);
    reference_t reference = riscv_reference(squeeze, section, in->address, kind,
                                            in->kind == RISCV_CALL ? ROLE_CALL : ROLE_JUMP);
    reference.target = in->target;
    reference.anchor = in->address;
    reference.value = in->target - in->address;
    PUSH(squeeze->references, reference);
}

/* A call of a weak function that is missing has an auipc that leads nowhere. */
static void add_branch(const reader_t *reader)
{
    const riscv_instruction_t in = riscv_decode_in(reader->section, reader->relocation->address);
    require(reader, riscv_is_direct(&in) || in.kind == RISCV_AUIPC);
    if (riscv_is_direct(&in))
        riscv_add_branch(reader->squeeze, reader->section, &in);
    else
        riscv_forbid_miss(reader->squeeze, in.address);
}

static void follow(const reader_t *reader)
{
    const uint32_t type = reader->relocation->type;
    if (is_branch(type))
        add_branch(reader);
    else if (type == R_RISCV_HI20 || type == SMALL_LUI)
        add_high(reader);
    else if (type == R_RISCV_LO12_I || type == R_RISCV_LO12_S)
        add_low(reader, false);
    else if (type == NEAR_LOAD || type == NEAR_STORE)
        add_low(reader, true);
    else if (type == R_RISCV_PCREL_LO12_I || type == R_RISCV_PCREL_LO12_S)
        add_pair(reader);
    else if (type == R_RISCV_32 || type == R_RISCV_64 || type == R_RISCV_32_PCREL)
        add_word(reader);
    else if (is_distance(type))
        require(reader, instruction_at(reader, reader->relocation->address).size_bytes == 4);
    else if (!needs_nothing(type))
        fail("%s: has a relocation of type %u at 0x%x, which is not one of RV32's own; build that "
             "code without the extension that needs it",
             reader->squeeze->program->binary->path, type, reader->relocation->address);
}

/* gp may lie among data that is loaded in place, and so closes up with the flash. */
static void fix_global_pointer(squeeze_t *squeeze)
{
    const symbol_t *gp = binary_symbol_named(squeeze->program->binary, "__global_pointer$");
    for (size_t i = 0; gp && i < squeeze->references.count; i++) {
        reference_t *reference = &squeeze->references.items[i];
        if (reference->is_script_label && reference->target == gp->address &&
            squeeze_has(squeeze, reference->address, MARK_START) &&
            riscv_decode_at(squeeze, reference->address).rd == RISCV_GP) {
            if (!reference->is_fixed)
                PUSH(squeeze->demands, (demand_t){reference->target, 0});
            reference->is_fixed = true;
        }
    }
}

void riscv_follow_relocations(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    if (binary_section_named(binary, ".eh_frame_hdr") &&
        binary_symbol_named(binary, "_Unwind_Find_FDE"))
        fail("%s: its unwinder may search .eh_frame_hdr, which has no relocations; link it with "
             "-Wl,--no-eh-frame-hdr",
             binary->path);
    const u32s_t shared_highs = list_shared_highs(squeeze);
    reader_t reader = {.squeeze = squeeze, .shared_highs = &shared_highs};
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        reader.relocation = &squeeze->relocations.items.items[i];
        reader.section = section_of(squeeze, reader.relocation);
        reader.symbol = &squeeze->relocations.symbols.items[reader.relocation->symbol];
        if (reader.section && reader.section->bytes)
            follow(&reader);
    }
    fix_global_pointer(squeeze);
    free(shared_highs.items);
}
