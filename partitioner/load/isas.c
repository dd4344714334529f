#include "partitioner/load/isas.h"

#include "common/fail.h"

extern const isa_t x86_isa, thumb_isa, riscv_isa;

static const isa_t *const isas[] = {&x86_isa, &thumb_isa, &riscv_isa, NULL};

/* Those that a user is likely to bring by mistake. */
static const struct {
    uint16_t machine;
    const char *name;
} other_isas[] = {{EM_386, "i386"},        {EM_X86_64, "x32"},
                  {EM_AARCH64, "AArch64"}, {EM_RISCV, "64-bit RISC-V"},
                  {EM_MIPS, "MIPS"},       {EM_PPC64, "PowerPC"},
                  {EM_XTENSA, "Xtensa"},   {EM_AVR, "AVR"},
                  {EM_MSP430, "MSP430"}};

static const isa_t *find_isa(const binary_t *binary)
{
    for (size_t i = 0; isas[i]; i++)
        if (isas[i]->machine == binary->header.e_machine &&
            isas[i]->elf_class == binary->header.e_ident[EI_CLASS])
            return isas[i];
    return NULL;
}

const isa_t *isa_of(const binary_t *binary)
{
    const isa_t *isa = find_isa(binary);
    if (isa)
        return isa;
    const char *name = "unknown";
    for (size_t i = 0; i < COUNT_OF(other_isas); i++)
        if (other_isas[i].machine == binary->header.e_machine)
            name = other_isas[i].name;
    fail("%s: is for an ISA that is not supported (%s, ELF machine %u); see the README for the "
         "targets",
         binary->path, name, binary->header.e_machine);
}

bool isa_needs_budget(const char *path)
{
    binary_t *binary = binary_open_segments(path);
    const isa_t *isa = isa_of(binary);
    const bool needs = isa->squeezed == isa || (isa->needs_budget && isa->needs_budget(binary));
    binary_close(binary);
    return needs;
}

const isa_t *isa_with_id(format_isa_t id)
{
    size_t i = 0;
    while (isas[i + 1] && isas[i]->id != id)
        i++;
    return isas[i];
}

const veneers_t *veneers_of(const binary_t *binary)
{
    static const veneers_t none = {0};
    const isa_t *isa = find_isa(binary);
    return isa && isa->veneers ? isa->veneers : &none;
}
