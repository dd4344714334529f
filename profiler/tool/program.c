/* Finding the main executable. The auxiliary vector's entry point lies in it however it was linked
 * or started (for a script, in the interpreter), and that point's distance from the entry point in
 * the ELF header is how far the loader moved it. */
#include "profiler/tool/program.h"

#include <elf.h>
#include <pub_tool_aspacemgr.h>
#include <pub_tool_clientstate.h>
#include <pub_tool_libcbase.h>
#include <pub_tool_libcfile.h>
#include <pub_tool_libcproc.h>
#include <pub_tool_mallocfree.h>

#include "profiler/tool/core.h"

enum { READ_BYTES = 1 << 20 };

static Addr entry_point(void)
{
    HChar **variable = VG_(client_envp);
    while (*variable != NULL)
        variable++;
    for (const Elf64_auxv_t *item = (void *)(variable + 1); item->a_type != AT_NULL; item++)
        if (item->a_type == AT_ENTRY)
            return item->a_un.a_val;
    return 0;
}

static _Noreturn void fail_to_read(const HChar *path)
{
    core_fail(path, "cannot read the program", "give a readable x86-64 ELF executable");
}

static uint8_t *read_whole(const HChar *path, struct vg_stat *status)
{
    const Int fd = VG_(fd_open)(path, VKI_O_RDONLY, 0);
    if (fd < 0 || VG_(fstat)(fd, status) != 0 || status->size < (Long)sizeof(Elf64_Ehdr))
        fail_to_read(path);
    uint8_t *data = core_map((SizeT)status->size);
    for (Long done = 0; done < status->size;) {
        const Long left = status->size - done;
        const Int got = VG_(read)(fd, data + done, left < READ_BYTES ? (Int)left : READ_BYTES);
        if (got <= 0)
            fail_to_read(path);
        done += got;
    }
    VG_(close)(fd);
    return data;
}

static void find_code(program_t *program, const uint8_t *data, SizeT size_bytes, Addr entry)
{
    const Elf64_Ehdr *header = (const void *)data;
    if (header->e_phoff > size_bytes ||
        header->e_phnum > (size_bytes - header->e_phoff) / sizeof(Elf64_Phdr))
        fail_to_read(program->path);
    const Elf64_Phdr *segments = (const void *)(data + header->e_phoff);
    program->bias = entry - header->e_entry;
    program->code_start = program->code_end = entry;
    for (SizeT i = 0; i < header->e_phnum; i++) {
        if (segments[i].p_type != PT_LOAD || !(segments[i].p_flags & PF_X))
            continue;
        const Addr start = segments[i].p_vaddr + program->bias;
        program->code_start = VG_MIN(program->code_start, start);
        program->code_end = VG_MAX(program->code_end, start + segments[i].p_filesz);
    }
}

void program_find(program_t *program)
{
    const Addr entry = entry_point();
    const NSegment *segment = VG_(am_find_nsegment)(entry);
    const HChar *path = segment != NULL ? VG_(am_get_filename)(segment) : NULL;
    if (path == NULL)
        fail_to_read(VG_(args_the_exename));
    struct vg_stat status;
    uint8_t *data = read_whole(path, &status);
    program->path = VG_(strdup)("fragprof.program", path);
    program->device = status.dev;
    program->inode = status.ino;
    program->is_private = !(status.mode & VKI_S_IROTH);
    sha256_of(data, (SizeT)status.size, program->hash);
    find_code(program, data, (SizeT)status.size, entry);
    VG_(am_munmap_valgrind)((Addr)data, VG_PGROUNDUP((SizeT)status.size));
}

/* The stack starts with argc, the arguments, NULL and the environment. Before a script's name comes
 * its interpreter's, where otherwise argc is. */
Bool program_interprets_script(void)
{
    const Word count = 1 + VG_(sizeXA)(VG_(args_for_client));
    return (Word)VG_(client_envp)[-2 - count] != count;
}

Bool program_has_code_at(const program_t *program, Addr address)
{
    return address >= program->code_start && address < program->code_end;
}
