#include "plancc/samples/packed.h"

#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "packer/dwarf/paged_symbols.h"

/* Empty if there is none. It lives as long as the file. */
static Elf_Data section_named(Elf *elf, const char *name)
{
    size_t names = 0;
    if (!elf || elf_getshdrstrndx(elf, &names) != 0)
        return (Elf_Data){0};
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(elf, scn));) {
        GElf_Shdr header = {0};
        const char *found =
            gelf_getshdr(scn, &header) ? elf_strptr(elf, names, header.sh_name) : NULL;
        const Elf_Data *data = found && strcmp(found, name) == 0 ? elf_rawdata(scn, NULL) : NULL;
        if (data && data->d_buf)
            return *data;
    }
    return (Elf_Data){0};
}

/* A binary_t lists no absolute symbols. */
static bool find_absolute(Elf *elf, const char *name, uint32_t *value)
{
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(elf, scn));) {
        GElf_Shdr header = {0};
        GElf_Sym symbol;
        Elf_Data *data = gelf_getshdr(scn, &header) && header.sh_type == SHT_SYMTAB
                             ? elf_getdata(scn, NULL)
                             : NULL;
        for (int i = 1; data && gelf_getsym(data, i, &symbol); i++) {
            const char *found = elf_strptr(elf, header.sh_link, symbol.st_name);
            *value = (uint32_t)symbol.st_value;
            if (found && strcmp(found, name) == 0)
                return true;
        }
    }
    return false;
}

static bool follows(const packed_stretch_t *stretch)
{
    return stretch->address >= (uint64_t)stretch[-1].address + stretch[-1].size_bytes &&
           stretch->old_address >= (uint64_t)stretch[-1].old_address + stretch[-1].old_bytes;
}

static void read_stretches(packed_t *packed, const binary_t *binary)
{
    const Elf_Data outer = section_named(binary->elf, PAGED_SYMBOLS_SECTION);
    bytes_t inner = {0};
    bytes_append(&inner, outer.d_buf, outer.d_size);
    Elf *elf = inner.count ? elf_memory((char *)inner.items, inner.count) : NULL;
    const Elf_Data table = section_named(elf, ".fragrt.stretches");
    packed->stretches.count = table.d_size / sizeof(packed_stretch_t);
    if (packed->stretches.count == 0)
        fail("%s: does not say where its code went; give the file as fragpack wrote it, not "
             "stripped",
             binary->path);
    packed->stretches.items =
        memory_copy(table.d_buf, packed->stretches.count, sizeof(packed_stretch_t));
    for (size_t i = 1; i < packed->stretches.count; i++)
        if (!follows(&packed->stretches.items[i]))
            fail("%s: damaged ELF file (its map of flash is out of order); pack it again",
                 binary->path);
    elf_end(elf);
    free(inner.items);
}

packed_t *packed_read(const char *path)
{
    binary_t *binary = binary_open(path);
    const symbol_t *buffer = binary_symbol_named(binary, "fragrt_buffer");
    uint32_t id = 0;
    uint32_t image_id = 0;
    packed_t *packed = NULL;
    if (buffer && find_absolute(binary->elf, "fragrt_image_id", &image_id)) {
        if (!find_absolute(binary->elf, "fragrt_program_id", &id))
            fail("%s: runs all of its code from the buffer, where a sample cannot be placed; take "
                 "samples of firmware that is unpacked, or was planned with --flash",
                 path);
        packed = NEW(packed_t, 1);
        le_put32(packed->program_id, id);
        le_put32(packed->image_id, image_id);
        packed->buffer = (uint32_t)buffer->address;
        packed->buffer_bytes = (uint32_t)buffer->size_bytes;
        read_stretches(packed, binary);
    }
    binary_close(binary);
    return packed;
}

void packed_free(packed_t *packed)
{
    if (packed)
        free(packed->stretches.items);
    free(packed);
}
