/* x86_parse against LLVM's text for every instruction of the C library, which has hand-written code
 * for each vector extension. */
#include <link.h>
#include <llvm-c/Disassembler.h>
#include <llvm-c/Target.h>

#include "partitioner/x86/decode.h"
#include "tests/unit/checks.h"

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static block_end_t end_of(const char *name, const char *operands)
{
    const bool indirect = *operands == '*';
    if (starts_with(name, "jmp"))
        return indirect ? END_JUMP_INDIRECT : END_JUMP;
    if (starts_with(name, "call"))
        return indirect ? END_CALL_INDIRECT : END_CALL;
    if (*name == 'j' || starts_with(name, "loop") || starts_with(name, "xbegin"))
        return END_BRANCH;
    if (starts_with(name, "ret"))
        return END_RETURN;
    return starts_with(name, "hlt") || starts_with(name, "ud") ? END_STOP : END_FALL;
}

/* The number before a bracket, as in "-8(%rsp)". */
static long displacement_before(const char *bracket)
{
    while (strchr("-0123456789", bracket[-1]))
        bracket--;
    return strtol(bracket, NULL, 10);
}

static bool agrees(const x86_instruction_t *parsed, const char *text)
{
    const char *name = text + 1;
    while (starts_with(name, "notrack") || starts_with(name, "rep") || starts_with(name, "lock"))
        name += strcspn(name, "\t ") + strspn(name + strcspn(name, "\t "), "\t ");
    const char *operands = name + strcspn(name, "\t");
    operands += *operands != 0;
    const block_end_t end = end_of(name, operands);
    const char *rip = strstr(text, "(%rip)");
    const char *rsp = strstr(text, "(%rsp");
    if (parsed->traits & X86_NO_OP)
        return starts_with(name, "nop");
    if (parsed->end != end || !rip != !parsed->rip_at ||
        starts_with(name, "syscall") != !!(parsed->traits & X86_SYSTEM_CALL) ||
        (rsp && (displacement_before(rsp) < 0) != !!(parsed->traits & X86_BELOW_RSP)))
        return false;
    if (end == END_JUMP || end == END_CALL || end == END_BRANCH)
        return parsed->distance == strtol(operands, NULL, 0);
    return !rip || parsed->distance == displacement_before(rip);
}

static size_t check_code(const uint8_t *code, size_t size_bytes)
{
    LLVMDisasmContextRef llvm = LLVMCreateDisasm("x86_64-linux-gnu", NULL, 0, NULL, NULL);
    CHECK(llvm != NULL);
    size_t count = 0;
    for (size_t at = 0; at < size_bytes;) {
        const x86_instruction_t parsed = x86_parse(code + at, size_bytes - at);
        if (parsed.size_bytes > 0 && !(parsed.traits & X86_ODD)) {
            /* LLVM returns some prefixes, lock among them, as instructions of their own. */
            char text[128] = "";
            size_t done = 0;
            for (size_t more = 1; done <= parsed.opcode_at && more > 0; done += more)
                more = LLVMDisasmInstruction(llvm, (uint8_t *)code + at + done,
                                             size_bytes - at - done, 0, text, sizeof text);
            if (done != parsed.size_bytes || !agrees(&parsed, text))
                fail("x86_parse disagrees at offset %zu with: %s", at, text);
            count++;
        }
        at += MAX(parsed.size_bytes, 1);
    }
    LLVMDisasmDispose(llvm);
    return count;
}

static int check_library(struct dl_phdr_info *library, size_t size_bytes, void *count)
{
    (void)size_bytes;
    for (int i = 0; strstr(library->dlpi_name, "/libc.so") && i < library->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &library->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X))
            *(size_t *)count += check_code((const uint8_t *)(library->dlpi_addr + segment->p_vaddr),
                                           segment->p_filesz);
    }
    return 0;
}

#define PARSE(bytes) x86_parse((const uint8_t *)(bytes), sizeof(bytes) - 1)

static void what_compilers_do_not_write(void)
{
    CHECK(PARSE("DATA").traits & X86_ODD);
    CHECK(PARSE("\xf0\xc3").size_bytes == 0); /* lock ret */
    CHECK(PARSE("\xe8\0\0\0").size_bytes == 0);
    CHECK(PARSE("\x67\xa1\0\0\0\x80").constant == 0x80000000);
}

int main(void)
{
    what_compilers_do_not_write();
    LLVMInitializeX86TargetInfo();
    LLVMInitializeX86TargetMC();
    LLVMInitializeX86Disassembler();
    size_t count = 0;
    dl_iterate_phdr(check_library, &count);
    CHECK(count > 100000);
    return 0;
}
