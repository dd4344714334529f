/* close_debug FIRMWARE SEED FOLDER: writes each section of debug info into the folder, as a made-up
 * closing leaves it. Prints each stretch: its kind, and its old and new address and size. */
#include "tests/programs/debug/closing.h"

static void stage(const closed_section_t *section, const char *folder)
{
    char *path = memory_format("%s/%s", folder, section->name + 1);
    FILE *file = fopen(path, "wb");
    const size_t size_bytes = section->bytes.count;
    CHECK(file && (size_bytes == 0 || fwrite(section->bytes.items, size_bytes, 1, file) == 1));
    CHECK(fclose(file) == 0);
    free(path);
}

int main(int argc, char **argv)
{
    static const char *const kinds[] = {"kept", "skeleton", "gap", "runtime"};
    if (argc != 4)
        fail_usage("give a firmware, a seed and a folder");
    binary_t *binary = binary_open(argv[1]);
    const image_squeeze_t squeeze = made_up_squeeze(binary, strtoull(argv[2], NULL, 0));
    CHECK(squeeze.flash_count > 0);
    closing_t closing = closing_new(&squeeze, MADE_UP_RUNTIME_BYTES);
    closed_sections_t closed = dwarf_close_up(binary, &closing);
    for (size_t i = 0; i < closed.count; i++)
        stage(&closed.items[i], argv[3]);
    for (size_t i = 0; i < squeeze.flash_count; i++) {
        const squeeze_stretch_t *stretch = &squeeze.stretches.items[i];
        printf("%s %u %u %u %u\n", kinds[stretch->kind], stretch->address, stretch->old_bytes,
               closing.addresses[i],
               stretch->kind == SQUEEZE_RUNTIME ? closing.runtime_bytes : stretch->new_bytes);
    }
    closed_sections_free(&closed);
    closing_free(&closing);
    free(squeeze.stretches.items);
    binary_close(binary);
    return 0;
}
