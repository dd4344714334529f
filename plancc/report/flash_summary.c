#include "plancc/report/flash_summary.h"

#include <stdio.h>
#include <string.h>

#include "partitioner/squeeze/chains.h"
#include "plancc/job/flash.h"
#include "plancc/report/flash_curve.h"
#include "plancc/report/ledger.h"

enum { MOST_CHAINS = 3, MOST_FILES = 6, MOST_FUNCTIONS = 4 };

/* Other budgets take as long again to plan each, so a quick or a large plan goes without. */
enum { LEAST_CURVE_EFFORT = 2, MOST_CURVE_TEXT_BYTES = 512 << 10 };

typedef struct {
    const char *reason;
    uint32_t size_bytes;
} share_t;

static int by_size(const void *a, const void *b)
{
    return COMPARE(((const share_t *)b)->size_bytes, ((const share_t *)a)->size_bytes);
}

static void print_kept(const program_t *program)
{
    VECTOR(share_t) shares = {0};
    for (size_t i = 0; i < program->residents.count; i++) {
        const resident_t *resident = &program->residents.items[i];
        size_t at = 0;
        while (at < shares.count && strcmp(shares.items[at].reason, resident->reason) != 0)
            at++;
        if (at == shares.count)
            PUSH(shares, (share_t){resident->reason, 0});
        shares.items[at].size_bytes += resident->size_bytes;
    }
    SORT(shares, by_size);
    for (size_t i = 0; i < shares.count; i++)
        printf("  %8u bytes  kept: %s\n", shares.items[i].size_bytes, shares.items[i].reason);
    free(shares.items);
}

static void print_store(const image_t *image)
{
    uint32_t plain_bytes = 0;
    uint32_t stored_bytes = 0;
    for (size_t unit = 0; unit < image->squeeze->stored_bytes.count; unit++) {
        plain_bytes += image_loaded_bytes(image, unit);
        stored_bytes += image_fetched_bytes(image, unit);
    }
    if (stored_bytes > 0)
        printf("  %8u bytes  of units, compressed to %.0f%%%s\n", stored_bytes,
               100.0 * stored_bytes / plain_bytes,
               image->squeeze->inner_bytes ? "; they are part of that runtime" : "");
}

static void print_row(const ledger_row_t *row)
{
    const char *name = row->name ? row->name : *row->file ? basename(row->file) : "(no line table)";
    printf("  %8u %8u  ", row->paged_bytes, row->kept_bytes);
    for (const char *c = name; *c; c++)
        putchar((unsigned char)*c < ' ' ? '?' : *c);
    const bool has_reason = row->name && row->forced_bytes > 0;
    printf("%s%s\n", has_reason ? ": " : "", has_reason ? row->reason : "");
}

static int by_paged(const void *a, const void *b)
{
    const ledger_row_t *first = a;
    const ledger_row_t *second = b;
    return COMPARE(second->paged_bytes, first->paged_bytes);
}

static int by_kept(const void *a, const void *b)
{
    const ledger_row_t *first = a;
    const ledger_row_t *second = b;
    return COMPARE(second->kept_bytes, first->kept_bytes);
}

static void print_ledger(const image_t *image, const program_t *program)
{
    ledger_t ledger = ledger_new(image, program);
    printf("  %8s %8s  the largest of %zu files\n", "paged", "kept", ledger.files.count);
    for (size_t i = 0; i < MIN(ledger.files.count, MOST_FILES); i++)
        print_row(&ledger.files.items[i]);
    printf("  %8s %8s  the functions with most of each; plansim --html lists all %zu\n", "paged",
           "kept", ledger.functions.count);
    ledger_rows_t rest = ledger.functions;
    for (int is_kept = 0; is_kept <= 1; is_kept++) {
        SORT(rest, is_kept ? by_kept : by_paged);
        for (size_t i = 0; i < MOST_FUNCTIONS && rest.count > 0 &&
                           (is_kept ? rest.items->kept_bytes : rest.items->paged_bytes) > 0;
             i++, rest.count--)
            print_row(rest.items++);
    }
    ledger_free(&ledger);
}

void flash_summary_print(const job_t *job, const image_t *image)
{
    const program_t *program = job->program;
    const flash_use_t use = flash_use_of(image);
    uint32_t paged_bytes = 0;
    for (size_t i = 0; i < program->blocks.count; i++)
        paged_bytes += program->blocks.items[i].size_bytes;
    printf("flash: %u bytes before, %u after%s\n", budget_original_bytes(program), use.flash_bytes,
           paged_bytes ? "" : "; nothing is paged, and fragpack will leave it unchanged");
    if (paged_bytes > 0) {
        printf("  %8u bytes  paged, for %zu of stubs and %u of runtime\n", paged_bytes,
               image->squeeze->skeletons.count, use.runtime_bytes);
        print_store(image);
        print_kept(program);
        print_ledger(image, program);
        char *chains = chains_describe_costliest(program, MOST_CHAINS, "  ");
        if (*chains)
            printf("The chains of calls that keep most; naming a function with --paged cuts one "
                   "there:\n%s",
                   chains);
        free(chains);
    }
    if (job->request.why_names)
        chains_print_why(program, job->request.why_names);
}

static void print_buffers(const job_t *job, const outcome_t *outcome, const estimate_t *runs)
{
    const plan_t *own = outcome->file->plans.items;
    printf("slowdown against buffer, with these units\n");
    for (uint32_t size = own->layout.buffer_bytes / 4; size <= 4 * own->layout.buffer_bytes;
         size *= 2) {
        const plan_t plan = {{.buffer_bytes = size & ~3U, .region_bytes = {size & ~3U}},
                             own->blueprints};
        counts_t counts = {0};
        if (plan.layout.buffer_bytes < job_least_buffer(outcome->image))
            continue;
        for (size_t i = 0; i < job->request.profile_count; i++)
            estimate_run(&runs[i], outcome->image, &plan, &job->request.cost, &counts, NULL);
        printf("  %8u bytes %9.2fx\n", plan.layout.buffer_bytes,
               cost_price(&job->request.cost, &counts).slowdown);
    }
}

static void print_budgets(job_t *job, const outcome_t *outcome, const estimate_t *runs)
{
    static const uint8_t percentages[] = {90, 75, 50, 0};
    const plan_t *plan = outcome->file->plans.items;
    const size_t run_count = job->request.profile_count;
    flash_curve_t curve =
        flash_curve_begin(outcome->image, plan, &job->request.cost, runs, run_count);
    job->request.search.sizes[0] = plan->layout.buffer_bytes;
    job->request.search.size_count = 1;
    flash_curve_add(&curve, job, percentages, 0, runs, run_count);
    printf("slowdown against flash, from quick plans for a buffer of %u bytes\n",
           plan->layout.buffer_bytes);
    for (size_t i = 0; i < curve.points.count; i++) {
        const flash_point_t *point = &curve.points.items[i];
        printf("  %8u bytes %9.2fx  %3.0f%% of the original%s\n", point->flash_bytes,
               cost_price(&job->request.cost, &point->counts).slowdown,
               100.0 * point->flash_bytes / curve.original_bytes,
               point->is_own ? ", this plan"
               : i == 0      ? ", the least"
                             : "");
    }
    free(curve.points.items);
}

void flash_summary_print_curves(job_t *job, const outcome_t *outcome, const estimate_t *runs)
{
    const search_t *search = &job->request.search;
    if (search->effort < LEAST_CURVE_EFFORT)
        return;
    print_buffers(job, outcome, runs);
    if (job->program->text_bytes <= MOST_CURVE_TEXT_BYTES && search->kind == UNITS_GROUPED &&
        !(job->request.extras & SQUEEZE_EXTRA_COMPRESSED))
        print_budgets(job, outcome, runs);
    else
        printf("plansim --html shows the slowdown against flash.\n");
}
