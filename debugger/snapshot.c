/* A core file may be huge, so only its headers and the wanted bytes are read. */
#include "debugger/snapshot.h"

#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/fail.h"

/* The segment that has `address`, or an empty one. */
static GElf_Phdr segment_at(const char *path, int file, uint64_t address)
{
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(file, ELF_C_READ, NULL);
    GElf_Ehdr header;
    if (!elf || !gelf_getehdr(elf, &header) || header.e_type != ET_CORE)
        fail("%s: is not a core file; for a dump of RAM, give its first address with --ram", path);
    GElf_Phdr found = {0};
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(elf, i, &segment); i++)
        if (segment.p_type == PT_LOAD && address - segment.p_vaddr < segment.p_filesz)
            found = segment;
    elf_end(elf);
    return found;
}

snapshot_t snapshot_read(const char *path, const uint64_t *raw_start, uint64_t address,
                         uint64_t reach_bytes)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0)
        fail("%s: cannot open: %s; check the path", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        fail("%s: is not a regular file; give a core file or a dump of RAM", path);
    const GElf_Phdr segment =
        raw_start ? (GElf_Phdr){.p_vaddr = *raw_start, .p_filesz = (uint64_t)status.st_size}
                  : segment_at(path, file, address);
    const uint64_t offset = address - segment.p_vaddr;
    if (offset >= segment.p_filesz)
        fail("%s: does not hold the address 0x%" PRIx64 "; check it, and dump all of the buffer",
             path, address);
    const uint64_t before = MIN(offset, reach_bytes);
    const size_t size_bytes = before + MIN(segment.p_filesz - offset, reach_bytes);
    snapshot_t snapshot = {.address = address - before};
    bytes_append(&snapshot.bytes, NULL, size_bytes);
    if (pread(file, snapshot.bytes.items, size_bytes,
              (off_t)(segment.p_offset + offset - before)) != (ssize_t)size_bytes)
        fail("%s: is cut short; raise the limit on a core file's size, or copy it again", path);
    close(file);
    return snapshot;
}
