/* Packs a Linux x86-64 executable: paged code becomes breakpoint bytes and doors, and the runtime
 * and the store are added above the program's memory (runtime/x86_linux/setup.h). */
#include "packer/x86_linux/pack.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/output.h"
#include "common/warn.h"
#include "packer/x86_linux/elf_grow.h"
#include "packer/x86_linux/first_code.h"
#include "packer/x86_linux/store.h"
#include "packer/x86_linux/text.h"
#include "packer/x86_linux/unwind_index.h"
#include "runtime/fragrt.h"
#include "runtime/x86_linux/debug.h"
#include "runtime/x86_linux/gates.h"
#include "runtime/x86_linux/setup.h"
#include "runtime/x86_linux/thin/setup.h"

enum { BUFFER_BYTES_A_LINK = 32, SPARE_LINKS = 16, RESERVED_BANKS = 2, SEGMENT_COUNT = 2 };

/* A built runtime. There is one for each policy, in runtimes.S. */
typedef struct {
    const uint8_t *bytes;
    size_t size_bytes;
} runtime_t;

extern const runtime_t linux_runtimes[PLAN_POLICY_COUNT], linux_plain_runtime;
extern const runtime_t linux_thin_runtimes[PLAN_POLICY_COUNT];

static const runtime_t *runtime_for(const pack_job_t *job)
{
    if (job->thin)
        return &linux_thin_runtimes[job->plan->layout.policy];
    return pack_is_plain(job) ? &linux_plain_runtime : &linux_runtimes[job->plan->layout.policy];
}

typedef struct {
    const pack_job_t *job;
    bytes_t file;
    bytes_t code, data; /* the two new segments */
    bytes_t recipe;
    uint64_t stub_bytes; /* that the recipe makes */
    uint64_t left_out;   /* the address from which on the file lacks the text, or 0 */
    const char *why_kept;
} packing_t;

static uint64_t gate(const packing_t *packing, uint32_t number)
{
    return packing->job->image->gate_address + (uint64_t)number * X86_GATE_BYTES;
}

/* The program may change its working folder, so a relative one is made absolute. */
static void set_cache_folder(thin_setup_t *setup, const char *folder)
{
    char *here = *folder == '/' ? NULL : get_current_dir_name();
    const int length = snprintf(setup->folder, sizeof setup->folder, "%s%s%s", here ? here : "",
                                here ? "/" : "", folder);
    if (!*folder || (size_t)length >= sizeof setup->folder)
        fail_usage("--cache %s: give a folder whose full path has fewer than %zu bytes", folder,
                   sizeof setup->folder);
    free(here);
}

static bytes_t thin_store(const pack_job_t *job)
{
    const thin_t *thin = job->thin;
    thin_setup_t setup = {.address_bytes = network_size(&thin->server)};
    memcpy(setup.address, &thin->server, setup.address_bytes);
    snprintf(setup.name, sizeof setup.name, "%s", network_name(&thin->server).text);
    if (thin->options->cache_folder)
        set_cache_folder(&setup, thin->options->cache_folder);
    bytes_t bytes = {0};
    bytes_append(&bytes, &setup, offsetof(thin_setup_t, client));
    thin_append_setup(&bytes, thin, job->image);
    return bytes;
}

static linux_threads_t who_starts_threads(const binary_t *binary)
{
    if (!binary->has_interpreter)
        return LINUX_THREADS_SEEN;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->dynamic && !symbol->defined &&
            (strcmp(symbol->name, "clone") == 0 || strcmp(symbol->name, "__clone") == 0))
            return LINUX_THREADS_ANY;
    }
    return LINUX_THREADS_LIBRARY;
}

static void replace_text(packing_t *packing)
{
    const pack_job_t *job = packing->job;
    const image_t *image = job->image;
    const elf_tail_t tail =
        elf_find_tail(job->binary, SEGMENT_COUNT, image->base, image->base + image->text_bytes);
    if (!tail.address)
        packing->why_kept = "it does not end a segment; link with -z separate-code and --build-id";
    else if (!first_code_is_ours(job->binary))
        packing->why_kept = "it may be called before the runtime can start";
    else if (tail.saved_bytes > 0)
        packing->stub_bytes = text_append_recipe(&packing->recipe, &packing->file, job,
                                                 (uint32_t)(tail.address - image->base));
    if (packing->recipe.count == 0 ||
        packing->recipe.count >= tail.saved_bytes + packing->stub_bytes) {
        text_rewrite(&packing->file, &packing->code, job);
        return;
    }
    packing->left_out = tail.address;
    first_code_call(&packing->file, job->binary, gate(packing, GATE_START) + GATE_TEXT_MAKE_AT);
}

/* Returns their place. In the data segment they follow a whole page of variables. */
static uint64_t append_constants(packing_t *packing, const bytes_t *bytes, bool may_be_executable)
{
    if (may_be_executable && packing->code.count + bytes->count < LINUX_DATA_DISTANCE / 2) {
        bytes_align(&packing->code, sizeof(uint64_t));
        return bytes_append(&packing->code, bytes->items, bytes->count);
    }
    bytes_align(&packing->data, LINUX_PAGE_BYTES);
    return LINUX_DATA_DISTANCE + bytes_append(&packing->data, bytes->items, bytes->count);
}

/* The store, the recipe and the stubs that it makes; the cells come next. */
static void place_constants(packing_t *packing, linux_setup_t *setup)
{
    const pack_job_t *job = packing->job;
    bytes_t store = job->thin ? thin_store(job) : store_encode(job->image, job->plan->blueprints);
    bytes_append(&packing->data, NULL, DEBUG_AT + sizeof(debug_t));
    setup->store = append_constants(packing, &store, job->thin != NULL);
    setup->store_bytes = setup->store < LINUX_DATA_DISTANCE ? 0 : store.count;
    free(store.items);
    if (packing->left_out)
        setup->recipe = append_constants(packing, &packing->recipe, true);
    setup->cells = LINUX_DATA_DISTANCE + linux_whole_pages(packing->data.count);
    if (packing->left_out) {
        setup->left_out = (uint32_t)(packing->left_out - job->image->base);
        setup->stubs = setup->cells;
        setup->cells += linux_whole_pages(packing->stub_bytes);
    }
}

static linux_setup_t lay_out_data(packing_t *packing)
{
    const pack_job_t *job = packing->job;
    const uint64_t origin = job->image->gate_address;
    linux_setup_t setup;
    memset(&setup, 0, sizeof setup); /* the padding too, so that the output is repeatable */
    setup.base = (int64_t)(job->image->base - origin);
    setup.program_entry = (int64_t)(job->binary->header.e_entry - origin);
    setup.text_bytes = job->image->text_bytes;
    setup.cell_count = pack_most_records(job) * 3 / 2 + 1;
    setup.link_count =
        MIN(job->plan->layout.buffer_bytes / BUFFER_BYTES_A_LINK + SPARE_LINKS, LINUX_MAX_LINKS);
    for (setup.bucket_count = 1; setup.bucket_count * 2 <= setup.link_count;)
        setup.bucket_count *= 2;
    setup.threads = who_starts_threads(job->binary);
    setup.shape = job->image->shape;
    if (job->image->version >= X86_PAIRED_VERSION)
        setup.cover_bytes = X86_COVER_BYTES(setup.shape.record_bytes);
    setup.layout = job->plan->layout;
    if (job->image->tables.count > 0)
        setup.tables =
            bytes_append(&packing->code, job->image->tables.items, job->image->tables.count);
    place_constants(packing, &setup);
    const uint64_t tables_bytes =
        setup.cell_count * sizeof(fragrt_cell_t) + setup.layout.table_bytes;
    setup.links = setup.cells + (tables_bytes + 7) / 8 * 8;
    setup.stack_top =
        linux_whole_pages(setup.links + linux_links_bytes(&setup) + LINUX_STACK_BYTES);
    setup.injections = setup.stack_top;
    setup.buffer = setup.injections + LINUX_PAGE_BYTES;
    const bool may_catch =
        job->binary->has_interpreter && binary_section_named(job->binary, ".gcc_except_table");
    setup.bank_count = may_catch ? RESERVED_BANKS : 0;
    memcpy(packing->data.items, &setup, sizeof setup);
    memcpy(packing->data.items + DEBUG_AT, job->image->hash, DEBUG_ID_BYTES);
    return setup;
}

static void print_map(const pack_job_t *job, const linux_setup_t *setup)
{
    const image_t *image = job->image;
    size_t paged_bytes = 0;
    for (size_t i = 0; i < image->pieces.count; i++)
        if (!(image->pieces.items[i].flags & IMAGE_PIECE_COPY))
            paged_bytes += image->pieces.items[i].size_bytes;
    printf("%s\n", job->output_path);
    printf("  paged code    %9zu bytes  in %zu units\n", paged_bytes, image->units.count);
    printf("  code buffer   %9u bytes\n", setup->layout.buffer_bytes);
    printf("  runtime code  %9zu bytes\n", runtime_for(job)->size_bytes);
    printf("  runtime table %9zu bytes\n", setup->cell_count * sizeof(fragrt_cell_t));
    printf("  link table    %9zu bytes\n",
           (size_t)(linux_links_bytes(setup) + linux_map_bytes(setup)));
    pack_print_policy(&setup->layout);
    if (image->tables.count > 0)
        printf("  decoder tables%9zu bytes\n", image->tables.count);
    pack_print_residents(image);
    if (job->thin)
        thin_print(job->thin);
}

static void print_losses(elf_losses_t lost)
{
    static const char NOTE[] = "  note: the runtime needed a program header, so %s; link with "
                               "--build-id to spare one\n";
    if (lost.separate_code)
        printf(NOTE, "read-only data shares the code's segment");
    if (lost.stack_header)
        printf(NOTE, "the stack is executable before Linux 5.8");
    if (lost.relro)
        printf(NOTE, "RELRO is lost and relocated data stays writable");
}

static void print_size(const packing_t *packing)
{
    const pack_job_t *job = packing->job;
    printf("  file          %9zu bytes  from %zu\n", packing->file.count, job->binary->file.count);
    const bool text_matters = packing->why_kept && job->image->text_bytes > 2 * LINUX_PAGE_BYTES;
    if (text_matters)
        printf("  note: the emptied text stays in the file, as %s\n", packing->why_kept);
    if (job->thin && packing->file.count >= job->binary->file.count)
        printf("  note: this client is no smaller than its program%s\n",
               text_matters ? "" : ", which has too little code to pay for the runtime");
}

static bool imports(const binary_t *binary, const char *start)
{
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (!binary->symbols.items[i].defined &&
            strncmp(binary->symbols.items[i].name, start, strlen(start)) == 0)
            return true;
    return false;
}

/* These are the signs that a library's handler unwinds the stacks of other threads. */
static void warn_of_reserve(const packing_t *packing, const linux_setup_t *setup)
{
    enum { MANY_THREADS = 256 };
    const binary_t *binary = packing->job->binary;
    const uint64_t copy_bytes =
        linux_whole_pages(packing->code.count) + LINUX_PAGE_BYTES +
        linux_whole_pages(setup->buffer + setup->layout.buffer_bytes - setup->cells);
    const uint64_t count = LINUX_DATA_DISTANCE / copy_bytes * setup->bank_count;
    const char *sign = imports(binary, "pthread_setcanceltype") ? "calls pthread_setcanceltype"
                       : imports(binary, "system__tasking__")   ? "has Ada's tasks"
                                                                : NULL;
    if (sign && setup->bank_count > 0 && count < MANY_THREADS)
        warn_that("%s: %s, and with over %ju threads at once a signal could end one without its "
                  "clean-up; if it has that many, plan with a smaller --cb",
                  binary->path, sign, (uintmax_t)count);
}

void pack_linux(const pack_job_t *job)
{
    const uint64_t origin = job->image->gate_address;
    packing_t packing = {.job = job};
    bytes_append(&packing.file, job->binary->file.items, job->binary->file.count);
    const runtime_t *runtime = runtime_for(job);
    bytes_append(&packing.code, runtime->bytes, runtime->size_bytes);
    replace_text(&packing);
    const linux_setup_t setup = lay_out_data(&packing);
    warn_of_reserve(&packing, &setup);
    const size_t index_at = unwind_index_append(&packing.code, job->binary, origin,
                                                origin + UNWIND_AT + UNWIND_ENTRY_AT);
    const uint64_t end = setup.bank_count
                             ? linux_reserve(&setup) + (uint64_t)setup.bank_count * LINUX_BANK_BYTES
                             : setup.buffer + setup.layout.buffer_bytes;
    if (packing.code.count > LINUX_DATA_DISTANCE || origin - job->image->base + end > INT32_MAX)
        fail("%s: too large for the runtime to reach all of it; split the program",
             job->binary->path);
    const new_segment_t segments[SEGMENT_COUNT] = {
        {".fragrt", NULL, origin, packing.code.count, &packing.code, PF_R | PF_X, index_at},
        {".fragrt.store", ".fragrt.buffer", origin + LINUX_DATA_DISTANCE, end - LINUX_DATA_DISTANCE,
         &packing.data, PF_R | PF_W, 0}};
    const elf_losses_t lost = elf_grow(&packing.file, job->binary, segments, SEGMENT_COUNT,
                                       packing.left_out, gate(&packing, GATE_START));
    if (job->output_path) {
        output_stage(job->output_path, packing.file.items, packing.file.count, true);
        print_map(job, &setup);
        print_losses(lost);
        print_size(&packing);
    }
    free(packing.file.items);
    free(packing.code.items);
    free(packing.data.items);
    free(packing.recipe.items);
}
