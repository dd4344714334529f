/* riscv_decode_one against LLVM's text, for every compressed instruction and for seeded random
 * words. */
#include <llvm-c/Disassembler.h>
#include <llvm-c/Target.h>

#include "partitioner/riscv/decode.h"
#include "tests/unit/checks.h"

enum { RANDOM_WORDS = 400000, TEXT_BYTES = 96 };

static bool is_one_of(const char *name, const char *names)
{
    char word[TEXT_BYTES + 2];
    snprintf(word, sizeof word, " %s ", name);
    return strstr(names, word) != NULL;
}

static riscv_kind_t kind_of(const char *name, const char *operands)
{
    if (name[0] == 'b')
        return RISCV_BRANCH;
    if (is_one_of(name, " j "))
        return RISCV_JUMP;
    if (is_one_of(name, " jal "))
        return RISCV_CALL;
    if (is_one_of(name, " jr ret ") || (name[0] == 'j' && strncmp(operands, "zero,", 5) == 0))
        return RISCV_JUMP_REGISTER;
    if (strncmp(name, "csr", 3) == 0 || strncmp(name, "rd", 2) == 0 ||
        is_one_of(name, " frcsr fscsr frrm fsrm fsrmi frflags fsflags fsflagsi "))
        return RISCV_CSR;
    static const char *const starts[] = {
        [RISCV_AUIPC] = "auipc",        [RISCV_RESERVE] = "lr.",   [RISCV_COMMIT] = "sc.",
        [RISCV_ECALL] = "ecall",        [RISCV_EBREAK] = "ebreak", [RISCV_ILLEGAL] = "unimp",
        [RISCV_CALL_REGISTER] = "jalr", [RISCV_MRET] = "mret"};
    for (size_t i = 0; i < sizeof starts / sizeof *starts; i++)
        if (starts[i] && strncmp(name, starts[i], strlen(starts[i])) == 0)
            return (riscv_kind_t)i;
    return RISCV_PLAIN;
}

static uint32_t register_bit(const char *operand)
{
    static const char *const names[] = {"zero", "ra", "sp",  "gp",  "tp", "t0", "t1", "t2",
                                        "s0",   "s1", "a0",  "a1",  "a2", "a3", "a4", "a5",
                                        "a6",   "a7", "s2",  "s3",  "s4", "s5", "s6", "s7",
                                        "s8",   "s9", "s10", "s11", "t3", "t4", "t5", "t6"};
    for (uint32_t i = 1; i < RISCV_REGISTERS; i++)
        if (strcmp(operand, names[i]) == 0)
            return 1U << i;
    return 0;
}

/* The first operand is written, but by stores, branches and some short forms. */
static bool agrees(const riscv_instruction_t *in, char *text)
{
    char *rest = NULL;
    const char *name = strtok_r(text, "\t", &rest);
    const riscv_kind_t kind = kind_of(name, rest);
    const bool is_lone = !strchr(rest, ',');
    const bool only_reads = kind == RISCV_BRANCH || (name[0] == 'j' && is_lone) ||
                            is_one_of(name, " sb sh sw ") ||
                            (is_lone && is_one_of(name, " fscsr fsrm fsflags "));
    uint32_t reads = is_one_of(name, " ret ") ? 1U << RISCV_RA : 0;
    uint32_t writes = is_lone && is_one_of(name, " jal jalr ") ? 1U << RISCV_RA : 0;
    long number = 0;
    bool is_first = true;
    for (const char *word; (word = strtok_r(NULL, ", ()", &rest)); is_first = false) {
        *(is_first && !only_reads ? &writes : &reads) |= register_bit(word);
        number = strchr("-0123456789", word[0]) ? strtol(word, NULL, 0) : number;
    }
    if (in->kind != kind || in->reads != reads || in->writes != writes)
        return false;
    if (riscv_is_direct(in))
        return in->target == (uint32_t)number;
    const bool has_offset =
        in->size_bytes == 4 && (riscv_is_store(in) || riscv_opcode(in) == RISCV_OP_LOAD);
    if (has_offset || name[0] == 'j' || is_one_of(name, " addi li andi "))
        return in->immediate == (uint32_t)number;
    return !is_one_of(name, " lui auipc ") || in->immediate == (uint32_t)number << 12;
}

/* Returns whether both know it. What only LLVM knows is of another mode or reserved, and is kept.
 */
static bool compare(LLVMDisasmContextRef llvm, uint32_t word)
{
    uint8_t bytes[8] = {0};
    char text[TEXT_BYTES];
    char shown[TEXT_BYTES];
    memcpy(bytes, &word, sizeof word);
    const riscv_instruction_t in = riscv_decode_one(bytes, sizeof bytes, 0);
    const size_t size_bytes =
        LLVMDisasmInstruction(llvm, bytes, sizeof bytes, 0, text, sizeof text);
    memcpy(shown, text, sizeof shown);
    bool is_right;
    if (size_bytes == 0) /* LLVM also checks rounding modes, and fields that should be 0 */
        is_right = in.kind == RISCV_UNKNOWN || in.kind == RISCV_ILLEGAL ||
                   (in.needs & RISCV_HAS_F) || in.kind == RISCV_RESERVE ||
                   riscv_opcode(&in) == RISCV_OP_FENCE;
    else if (in.kind == RISCV_UNKNOWN)
        is_right =
            strstr(text, "ret") || strstr(text, "sfence") || strstr(text, "inval") ||
            (riscv_opcode(&in) == RISCV_OP_IMMEDIATE && (word >> 25 & 1)) || /* a shift of RV64 */

            (in.size_bytes == 2 && ((word & 0x1000) || (word & 0xe07f) == 0x6001));
    else if (strncmp(text, "\tc.", 3) == 0) /* a hint */
        is_right = in.kind == RISCV_PLAIN && in.size_bytes == 2;
    else
        is_right = in.size_bytes == size_bytes && agrees(&in, text);
    if (!is_right)
        printf("0x%08x: %s\n", word, size_bytes ? shown : "not known");
    CHECK(is_right);
    return size_bytes > 0 && in.kind != RISCV_UNKNOWN;
}

int main(void)
{
    LLVMInitializeRISCVTargetInfo();
    LLVMInitializeRISCVTargetMC();
    LLVMInitializeRISCVDisassembler();
    LLVMDisasmContextRef llvm =
        LLVMCreateDisasmCPUFeatures("riscv32", "", "+m,+a,+f,+d,+c", NULL, 0, NULL, NULL);
    CHECK(llvm != NULL);
    uint32_t known = 0;
    for (uint32_t half = 0; half <= UINT16_MAX; half++)
        known += half % 4 != 3 && compare(llvm, half);
    CHECK(known > 40000);
    uint64_t state = 1;
    known = 0;
    for (uint32_t i = 0; i < RANDOM_WORDS; i++) {
        /* Most opcodes need few of the top bits set. */
        known += compare(llvm, (random_below(&state, (size_t)1 << 32) | 3) &
                                   (i % 2 ? UINT32_MAX : 0x43ffffff));
    }
    CHECK(known > RANDOM_WORDS / 4);
    LLVMDisasmDispose(llvm);
    return 0;
}
