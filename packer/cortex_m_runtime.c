/* The runtimes are carried as linked ELF files that have kept their relocations. Branches in them
 * are relative, so moving one changes only its absolute words. */
#include <assert.h>
#include <string.h>

#include "formats/base/le.h"
#include "packer/cortex_m.h"

/* As runtime/cortex_m/runtime.ld has it; the code is at 0. */
enum { LINKED_VARIABLES = 0x20000000 };

/* By policy, by whether it is for ARMv7-M, and by whether it has fragrt_read. */
extern const pack_runtime_t cortex_m_runtimes[][2][2], cortex_m_plain_runtimes[2][2];
extern const pack_runtime_t cortex_m_thin_runtimes[2];

static uint32_t moved(const cortex_m_runtime_t *runtime, uint32_t address)
{
    return address < LINKED_VARIABLES / 2 ? address + runtime->code_address
                                          : address - LINKED_VARIABLES + runtime->variables_address;
}

static Elf_Scn *section_named(const cortex_m_runtime_t *runtime, const char *name)
{
    const size_t names = elf32_getehdr(runtime->elf)->e_shstrndx;
    Elf_Scn *scn = elf_nextscn(runtime->elf, NULL);
    while (scn && strcmp(elf_strptr(runtime->elf, names, elf32_getshdr(scn)->sh_name), name) != 0)
        scn = elf_nextscn(runtime->elf, scn);
    assert(scn);
    return scn;
}

static Elf_Data *data_named(const cortex_m_runtime_t *runtime, const char *name)
{
    return elf_getdata(section_named(runtime, name), NULL);
}

cortex_m_runtime_t cortex_m_runtime_open(const pack_job_t *job, bool is_v7, bool reads,
                                         uint32_t code_address, uint32_t variables_address)
{
    const pack_runtime_t *built = job->thin ? &cortex_m_thin_runtimes[is_v7]
                                  : pack_is_plain(job)
                                      ? &cortex_m_plain_runtimes[is_v7][reads]
                                      : &cortex_m_runtimes[job->plan->layout.policy][is_v7][reads];
    cortex_m_runtime_t runtime = {.code_address = code_address,
                                  .variables_address = variables_address};
    bytes_append(&runtime.file, built->bytes, built->size_bytes);
    runtime.elf = elf_memory((char *)runtime.file.items, runtime.file.count);
    runtime.variables_bytes = elf32_getshdr(section_named(&runtime, ".bss"))->sh_size;
    const Elf_Data *text = data_named(&runtime, ".text");
    bytes_append(&runtime.code, text->d_buf, text->d_size);
    Elf_Data *relocations = data_named(&runtime, ".rel.text");
    GElf_Rel relocation;
    for (int i = 0; gelf_getrel(relocations, i, &relocation); i++) {
        uint8_t *word = runtime.code.items + relocation.r_offset;
        if (GELF_R_TYPE(relocation.r_info) == R_ARM_ABS32)
            le_put32(word, moved(&runtime, le_get32(word)));
    }
    return runtime;
}

uint32_t cortex_m_runtime_symbol(const cortex_m_runtime_t *runtime, const char *name)
{
    const char *names = data_named(runtime, ".strtab")->d_buf;
    const Elf_Data *table = data_named(runtime, ".symtab");
    const Elf32_Sym *symbol = table->d_buf;
    for (; strcmp(names + symbol->st_name, name) != 0; symbol++)
        assert((const char *)(symbol + 1) < (const char *)table->d_buf + table->d_size);
    return moved(runtime, symbol->st_value);
}

uint32_t cortex_m_runtime_counts(const cortex_m_runtime_t *runtime)
{
    return moved(runtime, le_get32(data_named(runtime, ".counts")->d_buf));
}

void cortex_m_runtime_close(cortex_m_runtime_t *runtime)
{
    elf_end(runtime->elf);
    free(runtime->file.items);
    free(runtime->code.items);
}
