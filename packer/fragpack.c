/* fragpack: joins a program, its image and plan, and the runtime into a program that pages itself.
 */
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/options.h"
#include "common/output.h"
#include "formats/image/image_squeeze.h"
#include "packer/targets.h"
#include "partitioner/load/migrate.h"

static uint32_t address_option(const char *option, const char *text)
{
    if (!text)
        fail_usage("firmware needs addresses for its buffer and its store; add %s ADDRESS", option);
    return (uint32_t)options_integer(option, text, 0, UINT32_MAX);
}

static void read_slots(pack_job_t *job, const char *store)
{
    const char *comma = store ? strchr(store, ',') : NULL;
    char *first = comma ? memory_format("%.*s", (int)(comma - store), store) : NULL;
    job->store_address = address_option("--store", comma ? first : store);
    job->has_second_slot = comma != NULL;
    job->second_slot_address = comma ? address_option("--store", comma + 1) : 0;
    if (comma && !job->image->squeeze)
        fail_usage("--store %s: two slots need a flash budget; plan with --flash and --slots 2",
                   store);
    free(first);
}

static void read_addresses(pack_job_t *job, const char *ram, const char *store)
{
    if (!format_isa_is_firmware(job->image->isa)) {
        if (ram || store || job->resident_names || job->raw_prefix || job->hex_prefix ||
            job->uf2_prefix)
            fail_usage(
                "%s is a Linux program, and --ram, --store, --resident, --bin, --hex and --uf2 are "
                "for firmware",
                job->binary->path);
        return;
    }
    const image_squeeze_t *squeeze = job->image->squeeze;
    job->has_ram_address =
        ram || !squeeze || (squeeze->ram_bytes == 0 && job->image->units.count > 0);
    job->ram_address = job->has_ram_address ? address_option("--ram", ram) : 0;
    if (job->thin && (store || job->thin->options->cache_folder))
        fail_usage("firmware that is a thin client has no store or cache; leave out %s",
                   store ? "--store" : "--cache");
    const bool is_inner = image_is_squeezed_with(job->image, SQUEEZE_EXTRA_INNER);
    if (is_inner && store)
        fail_usage("%s: its plan has the store inside the flash; leave out --store",
                   job->binary->path);
    if (!job->thin && !is_inner)
        read_slots(job, store);
    if (job->ram_address % 4 != 0)
        fail_usage("--ram %s: it must be a multiple of 4", ram);
}

/* A plan keeps a built-in model as its name, and any other as the user's figures. Those are taken
 * for a slow store only if they made compression pay. */
static void note_slow_store(const pack_job_t *job, const plan_file_t *file)
{
    const bool is_built_in = !strchr(file->cost, '=');
    if (job->thin || format_isa_is_firmware(job->image->isa) ||
        (is_built_in ? strcmp(file->cost, "memory") == 0 : job->image->tables.count == 0))
        return;
    printf("  note: the plan is for a slow store, but this one is in memory; for speed, plan with "
           "--cost memory\n");
}

int main(int argc, char **argv)
{
    const char *output = NULL;
    const char *size = NULL;
    const char *image_option = NULL;
    const char *ram = NULL;
    const char *store = NULL;
    const char *family = NULL;
    pack_job_t job = {0};
    thin_options_t remote = {0};
    const option_t options[] = {
        {"output", 'o', "FILE", &output, "the packed program to write"},
        {"cb", 0, "SIZE", &size, "which of the plan's buffer sizes to use (default: the smallest)"},
        {"image", 0, "FILE", &image_option, "the plan's image, if it has been moved"},
        {"server", 0, "coap://HOST:PORT", &remote.server, "make a thin client of this fragserve"},
        {"key", 0, "FILE", &remote.key_path,
         "thin client: the server's key; after plancc --encrypt: the store's"},
        {"timeout", 0, "SECONDS", &remote.timeout,
         "thin client: how long to try one request (default 30)"},
        {"cache", 0, "DIR", &remote.cache_folder,
         "thin client on Linux: keep units there across runs"},
        {"ram", 0, "ADDRESS", &ram, "firmware: where the runtime's tables and the buffer go"},
        {"store", 0, "ADDRESS[,ADDRESS]", &store,
         "firmware: where the store goes, or its two slots"},
        {"resident", 0, "SYMBOL...", &job.resident_names,
         "firmware: check that the plan keeps a function resident"},
        {"bin", 0, "PREFIX", &job.raw_prefix,
         "firmware: also write PREFIX.flash.bin and PREFIX.store.bin"},
        {"hex", 0, "PREFIX", &job.hex_prefix,
         "firmware: also write PREFIX.flash.hex and PREFIX.store.hex"},
        {"uf2", 0, "PREFIX", &job.uf2_prefix,
         "firmware: also write PREFIX.flash.uf2 and PREFIX.store.uf2"},
        {"uf2-family", 0, "ID", &family, "the number by which a UF2 boot loader knows its chip"}};
    const command_t command = {
        "PROGRAM PLAN -o FILE [OPTIONS]",
        "Packs a program so that it runs from the plan's code buffer.",
        "fragpack fw.elf app.plan --store 0x90000000 --hex device -o device.elf\n"
        "fragpack app app.plan -o app.packed",
        options,
        COUNT_OF(options),
        2,
        2};
    char **operands = NULL;
    options_parse(&command, argc, argv, &operands);
    if (!output)
        fail_usage("no output is named; add -o FILE");
    thin_check_options(&remote);
    if (family && !job.uf2_prefix)
        fail_usage("--uf2-family is for UF2 files; add --uf2 PREFIX");
    job.uf2_family = family ? (uint32_t)options_integer("--uf2-family", family, 1, UINT32_MAX) : 0;
    const uint32_t buffer_bytes = size ? plan_size_option("--cb", size) : 0;

    binary_t *binary = binary_open(operands[0]);
    plan_file_t *file = plan_read(operands[1]);
    char *image_path = NULL;
    image_t *image = plan_read_image(file, operands[1], image_option, &image_path);
    if (memcmp(image->program_hash, binary->hash, SHA256_BYTES) != 0)
        fail("%s: is not the program that %s was made for, or has changed since; profile and plan "
             "it again",
             binary->path, operands[1]);
    output_refuse_input(output, operands[0]);
    output_refuse_input(output, operands[1]);
    output_refuse_input(output, image_path);

    const uint32_t version = image->version;
    const bool is_old_firmware = migrate_is_needed(image);
    const bool has_new_units = is_old_firmware && !migrate(&image, file, binary->path);
    if (has_new_units && remote.server)
        fail(
            "%s: is of version %u, and a new thin client cannot run the units that fragserve sends "
            "from it; plan again, and serve that plan too",
            image_path, version);
    job.binary = binary;
    job.image = image;
    if (remote.key_path)
        output_refuse_input(output, remote.key_path);
    job.key_path = remote.server ? NULL : remote.key_path;
    if (job.key_path && !image->squeeze)
        fail_usage(
            "--key is for a thin client; add --server coap://HOST:PORT, or plan firmware with "
            "--flash and --encrypt");
    const thin_t thin =
        remote.server ? thin_prepare(&remote, file, operands[1], image, buffer_bytes) : (thin_t){0};
    job.thin = remote.server ? &thin : NULL;
    job.plan = remote.server ? &thin.plan : plan_select(file, operands[1], buffer_bytes);
    job.output_path = output;
    read_addresses(&job, ram, store);
    targets_pack(&job);
    note_slow_store(&job, file);
    if (is_old_firmware)
        printf("note: this takes more flash than the release that made the plan did; check that it "
               "still fits\n");
    if (has_new_units)
        printf("note: the image is of version %u, so its units were encoded again; plan again "
               "before you "
               "simulate or debug\n",
               version);
    output_flush_stdout();
    output_commit();
    free(image_path);
    free((char *)job.resident_names);
    image_free(image);
    plan_free(file);
    binary_close(binary);
    return 0;
}
