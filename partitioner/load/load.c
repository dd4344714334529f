/* Loading a program: picks the back end, gathers the text, and names the functions it finds. */
#include "partitioner/load/load.h"

#include <string.h>

#include "common/fail.h"
#include "formats/image/image_firmware.h"
#include "partitioner/elf/functions.h"
#include "partitioner/load/isas.h"

static void gather_text(program_t *program)
{
    const binary_t *binary = program->binary;
    uint64_t end = 0;
    program->base = UINT64_MAX;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (section->executable) {
            program->base = MIN(program->base, section->address);
            end = MAX(end, section->address + section->size_bytes);
        }
    }
    if (end == 0)
        fail("%s: has no code; give the program, not its debug info", binary->path);
    if (end - program->base > IMAGE_MAX_TEXT_BYTES)
        fail("%s: its code spans more than the limit of %d MB; split the program", binary->path,
             IMAGE_MAX_TEXT_BYTES >> 20);
    program->text_bytes = (uint32_t)(end - program->base);
    program->text = NEW(uint8_t, program->text_bytes);
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (section->executable)
            memcpy(program->text + (section->address - program->base), section->bytes,
                   section->size_bytes);
    }
}

static u32s_t executed_addresses(const program_t *program, profile_t *const *profiles, size_t count)
{
    u32s_t executed = {0};
    for (size_t i = 0; i < count; i++) {
        const profile_t *profile = profiles[i];
        if (memcmp(profile->program_hash, program->binary->hash, SHA256_BYTES) != 0)
            fail("%s: is not the program that %s recorded (%s), or has changed since; profile it "
                 "again",
                 program->binary->path, profile->path, profile->program_path);
        for (uint32_t span = 0; span < profile->span_count; span++)
            if (profile->spans[span].address - program->base < program->text_bytes)
                PUSH(executed, (uint32_t)(profile->spans[span].address - program->base));
    }
    return executed;
}

static void gather_sightings(program_t *program, profile_t *const *profiles, size_t count)
{
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < profiles[i]->sighting_count; k++)
            PUSH(program->sightings, profiles[i]->sightings[k]);
    witness_tidy(&program->sightings);
}

/* Of several names for one function, the shortest is most often the one that its callers use. */
static void name_functions(program_t *program)
{
    const binary_t *binary = program->binary;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const uint64_t address = symbol->address - program->base;
        if (!symbol->defined || symbol->type == STT_TLS || !*symbol->name ||
            address >= program->text_bytes)
            continue;
        function_t *function =
            &program->functions.items[program_function_at(program, (uint32_t)address)];
        if (function->address == address &&
            (!*function->name || strlen(symbol->name) < strlen(function->name)))
            function->name = symbol->name;
    }
}

program_t *program_load(const char *path, profile_t *const *profiles, size_t profile_count)
{
    return program_load_keeping(path, profiles, profile_count, NULL, NULL);
}

static program_t *open_program(const char *path, bool is_squeezed)
{
    program_t *program = NEW(program_t, 1);
    program->binary = binary_open(path);
    program->isa = isa_of(program->binary);
    if (is_squeezed && !program->isa->squeezed)
        fail("%s: is not firmware, and so has no flash to fit; leave out --flash", path);
    program->isa = is_squeezed ? program->isa->squeezed : program->isa;
    if (program->isa->prepare)
        program->isa->prepare(program->binary);
    gather_text(program);
    return program;
}

static program_t *analyse(program_t *program, profile_t *const *profiles, size_t profile_count)
{
    u32s_t executed = executed_addresses(program, profiles, profile_count);
    program->profiles = profiles;
    program->profile_count = profile_count;
    gather_sightings(program, profiles, profile_count);
    program->isa->analyse(program, &executed);
    free(executed.items);
    if (program->blocks.count == 0)
        fail("%s: none of its code can be paged; link it with symbols or unwind tables",
             program->binary->path);
    name_functions(program);
    program_link_blocks(program);
    return program;
}

program_t *program_load_squeezed(const char *path, profile_t *const *profiles, size_t profile_count)
{
    return analyse(open_program(path, true), profiles, profile_count);
}

program_t *program_load_keeping(const char *path, profile_t *const *profiles, size_t profile_count,
                                const char *names, const image_t *image)
{
    program_t *program = open_program(path, false);
    if (names)
        program->kept = functions_named(program->binary, names, program->base, program->text_bytes);
    const u32s_t named = image ? image_named_functions(image) : (u32s_t){0};
    for (size_t i = 0; i < named.count; i++)
        PUSH(program->kept, named.items[i]);
    free(named.items);
    program->is_migrated = image && image->version < IMAGE_FIRST_VERSION_WITH_PARTS;
    return analyse(program, profiles, profile_count);
}

void program_free(program_t *program)
{
    if (program->isa->release)
        program->isa->release(program);
    free(program->kept.items);
    binary_close(program->binary);
    free(program->text);
    free(program->blocks.items);
    free(program->functions.items);
    free(program->residents.items);
    free(program->doors.items);
    free(program->sightings.items);
    free(program->patches.items);
    free(program);
}
