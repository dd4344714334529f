/* What to page is chosen before the units are formed, and the runtime's table grows with their
 * number. So a quick plan gives an estimate of that, and the real one is measured and made again
 * with more in hand if it has to be. */
#include "plancc/job/flash.h"

#include "common/fail.h"
#include "formats/image/image_closing.h"
#include "formats/image/image_firmware.h"
#include "packer/job/extra_names.h"
#include "packer/squeezed/compressed.h"
#include "packer/targets.h"
#include "partitioner/group/assemble.h"
#include "partitioner/squeeze/chains.h"
#include "plancc/job/compressed.h"
#include "plancc/job/target.h"
#include "plancc/sim/replay.h"

/* Of the runtime, and of the paged code, before any plan has shown better. */
enum { LIKELY_RUNTIME_BYTES = 1800, LIKELY_BUFFER_BYTES = 4096 };
static const double LIKELY_SHARE = 0.03;

enum { MOST_TRIES = 6, LEAST_MARGIN_BYTES = 8, MARGIN_DIVISOR = 16, TARGET_STEPS = 7 };

flash_use_t flash_use_of(const image_t *image)
{
    const image_squeeze_t *part = image->squeeze;
    flash_use_t use = {.runtime_bytes = image->units.count ? targets_runtime_bytes(image) : 0};
    closing_t closing = closing_new(part, use.runtime_bytes);
    use.flash_bytes = closing.end - closing.start;
    use.excess_bytes = closing.excess_bytes;
    for (size_t i = 1; i < part->flash_count; i++)
        use.fixed_address = part->stretches.items[i].alignment == 0
                                ? part->stretches.items[i].address
                                : use.fixed_address;
    if (use.excess_bytes)
        use.fixed_address = part->stretches.items[closing.blocking_stretch].address;
    closing_free(&closing);
    return use;
}

/* A driver that may block reads into one of two places outside the buffer, each a unit's size. */
uint32_t flash_most_unit_bytes(const program_t *program)
{
    const bool may_block =
        binary_symbol_named(program->binary, image_hook_names[HOOK_READ_BLOCKING]);
    return may_block ? SQUEEZE_MAX_UNIT_BYTES / 2 : SQUEEZE_MAX_UNIT_BYTES;
}

budget_t *flash_budget(job_t *job)
{
    const search_t *search = &job->request.search;
    const cost_t *cost = search->cost;
    const miss_terms_t miss = cost_miss_terms(cost);
    const budget_terms_t terms = {.buffer_bytes =
                                      search->size_count ? search->sizes[0] : LIKELY_BUFFER_BYTES,
                                  .miss_instructions = miss.fixed_seconds * cost->cpu_hertz,
                                  .byte_instructions = miss.byte_seconds * cost->cpu_hertz};
    if (!job->budget) {
        job->budget = budget_new(job->program, job->hot, &terms);
        if (search->earlier && !job->field)
            budget_discount(job->budget, search->earlier, search->earlier_share);
        job->runtime = (budget_runtime_t){LIKELY_RUNTIME_BYTES, LIKELY_SHARE};
    }
    return job->budget;
}

static outcome_t plan_chosen(job_t *job, int effort)
{
    search_t search = job->request.search;
    hot_free(job->hot);
    search.hot = job->request.search.hot = job->hot = hot_find(job->program, job->trace);
    search.effort = effort;
    if (job->program->blocks.count > 0 && search.size_count == 0)
        return job_solve(job);
    if (job->program->blocks.count > 0)
        return job_plan(job, &search);
    search.sizes[0] = search.size_count ? search.sizes[0] : PLAN_MIN_BUFFER_BYTES;
    search.size_count = MAX(search.size_count, 1);
    return outcome_plan(
        assemble_image(job->program, &(grouping_t){0}, search.kind, SQUEEZE_MAX_UNIT_BYTES),
        &search);
}

/* Returns the bytes of the table of units. */
static uint32_t learn(job_t *job, const image_t *image, const flash_use_t *use)
{
    const uint32_t table_bytes = 2 * (uint32_t)image->units.count + compressed_flash_bytes(image);
    double paged_bytes = 0;
    for (size_t i = 0; i < job->program->blocks.count; i++)
        paged_bytes += job->program->blocks.items[i].size_bytes;
    if (image->units.count > 0)
        job->runtime =
            (budget_runtime_t){use->runtime_bytes - table_bytes, table_bytes / paged_bytes};
    return table_bytes;
}

typedef struct {
    outcome_t outcome;
    flash_use_t use;
    uint32_t table_bytes;
    bool may_fit; /* by the estimate */
} attempt_t;

static attempt_t attempt(job_t *job, uint32_t flash_bytes, budget_runtime_t runtime, int effort)
{
    budget_t *budget = flash_budget(job);
    attempt_t made = {.may_fit = budget_choose(budget, flash_bytes, &runtime) <= flash_bytes};
    made.outcome = plan_chosen(job, effort);
    image_t *image = made.outcome.image;
    if (image->units.count > SQUEEZE_MAX_UNITS)
        fail("%s: makes %zu units, and --flash allows %d; raise --flash or --cb, and leave out "
             "--units",
             job->program_path, image->units.count, SQUEEZE_MAX_UNITS);
    image->squeeze->extras = job->request.extras | extra_names_asked(job->program->binary);
    if (image->squeeze->extras & SQUEEZE_EXTRA_LOG)
        budget_remember(budget, image->squeeze);
    compressed_measure(job, &made.outcome);
    made.use = flash_use_of(made.outcome.image);
    made.table_bytes = learn(job, made.outcome.image, &made.use);
    job->has_measured |= made.outcome.image->units.count > 0;
    return made;
}

/* It does not depend on the attempts before it, so the size that a refusal names will do. Once the
 * runtime has been measured, paging nothing may turn out smaller. */
static outcome_t plan_least(job_t *job, int effort)
{
    attempt_t made =
        attempt(job, 0, (budget_runtime_t){LIKELY_RUNTIME_BYTES, LIKELY_SHARE}, effort);
    if (made.use.flash_bytes <= budget_original_bytes(job->program) ||
        (job->request.extras & SQUEEZE_EXTRA_INNER))
        return made.outcome;
    outcome_free(job, &made.outcome);
    return attempt(job, 0, job->runtime, effort).outcome;
}

static outcome_t plan_within(job_t *job, uint32_t flash_bytes, int effort)
{
    uint32_t margin_bytes = 0;
    flash_budget(job);
    for (int tries = job->has_measured || effort == 0 ? 1 : 0; flash_bytes && tries < MOST_TRIES;
         tries++) {
        const budget_runtime_t runtime = {job->runtime.fixed_bytes + margin_bytes,
                                          job->runtime.share};
        attempt_t made = attempt(job, flash_bytes, runtime, tries == 0 ? 0 : effort);
        const uint32_t inner_bytes = made.outcome.image->squeeze->inner_bytes;
        if (tries > 0 && made.use.excess_bytes == 0 && made.use.flash_bytes <= flash_bytes)
            return made.outcome;
        outcome_free(job, &made.outcome);
        if (tries > 0 && !made.may_fit)
            break;
        margin_bytes = 2 * margin_bytes + LEAST_MARGIN_BYTES +
                       (made.table_bytes - inner_bytes) / MARGIN_DIVISOR +
                       inner_bytes / MARGIN_DIVISOR / MARGIN_DIVISOR;
    }
    return plan_least(job, effort);
}

outcome_t flash_plan(job_t *job, uint32_t flash_bytes, int effort)
{
    const outcome_t outcome = plan_within(job, flash_bytes, effort);
    outcome.image->squeeze->budget_bytes = flash_bytes ? flash_bytes : UINT32_MAX;
    return outcome;
}

static _Noreturn void refuse(const job_t *job, const image_t *image, const flash_use_t *use)
{
    const uint32_t flash_bytes = job->request.flash_bytes;
    const uint32_t stub_bytes = (uint32_t)image->squeeze->skeletons.count;
    uint32_t code_bytes = 0;
    for (size_t i = 0; i < job->program->residents.count; i++)
        code_bytes += job->program->residents.items[i].size_bytes;
    const char *chains = chains_describe_costliest(job->program, 2, NULL);
    const char *kept = *chains ? memory_format(" (%s; --paged cuts such a chain)", chains) : "";
    if (use->excess_bytes > 0)
        fail("%s: cannot be made to fit before 0x%x, which has an address of its own: it is %u "
             "bytes too long, "
             "with %u of code that stays%s; move that section, or leave something out",
             job->program_path, use->fixed_address, use->excess_bytes, code_bytes, kept);
    const uint32_t other_bytes = use->flash_bytes - code_bytes - stub_bytes - use->runtime_bytes;
    fail("%s: cannot fit in --flash %u; the least that would do is %u bytes: %u of constants and "
         "data%s, %u of code "
         "that stays%s, %u of stubs and %u of runtime",
         job->program_path, flash_bytes, use->flash_bytes, other_bytes,
         use->fixed_address ? memory_format(" and the room before 0x%x, which is a fixed address",
                                            use->fixed_address)
                            : "",
         code_bytes, kept, stub_bytes, use->runtime_bytes);
}

static outcome_t plan_or_refuse(job_t *job, uint32_t flash_bytes)
{
    const outcome_t outcome = flash_plan(job, flash_bytes, job->request.search.effort);
    const flash_use_t use = flash_use_of(outcome.image);
    if (use.excess_bytes > 0 || (flash_bytes > 0 && use.flash_bytes > flash_bytes))
        refuse(job, outcome.image, &use);
    return outcome;
}

static double slowdown_of(const job_t *job, const outcome_t *outcome)
{
    double worst = 0;
    for (size_t i = 0; i < job->request.profile_count; i++) {
        counts_t counts = {0};
        replay(outcome->image, outcome->file->plans.items, &job->request.cost, job->profiles[i],
               &counts, NULL);
        worst = MAX(worst, cost_price(&job->request.cost, &counts).slowdown);
    }
    return worst;
}

/* Each size is planned in earnest and replayed exactly. The last plan is made again, as the job's
 * program must be that of the outcome. */
static outcome_t meet_target(job_t *job)
{
    const request_t *request = &job->request;
    const uint32_t original_bytes = budget_original_bytes(job->program);
    outcome_t outcome = plan_or_refuse(job, 0);
    uint32_t too_few = flash_use_of(outcome.image).flash_bytes;
    uint32_t enough =
        request->flash_bytes ? MIN(request->flash_bytes, original_bytes) : original_bytes;
    if (slowdown_of(job, &outcome) <= request->target_slowdown && too_few <= enough)
        return outcome;
    for (int step = 0; step < TARGET_STEPS && too_few < enough; step++) {
        const uint32_t middle = too_few + (enough - too_few) / 2;
        outcome_free(job, &outcome);
        outcome = flash_plan(job, middle, request->search.effort);
        *(slowdown_of(job, &outcome) <= request->target_slowdown ? &enough : &too_few) = middle;
    }
    for (uint32_t step = 1;; step *= 2) {
        const uint32_t most = request->flash_bytes ? request->flash_bytes : original_bytes;
        outcome_free(job, &outcome);
        outcome = plan_or_refuse(job, enough);
        const double slowdown = slowdown_of(job, &outcome);
        if (slowdown <= request->target_slowdown)
            return outcome;
        if (enough >= most)
            fail("%s: a slowdown of %g cannot be met: with %u bytes of flash and the cost model %s "
                 "it is %.2f; raise "
                 "the target, --flash or --cb",
                 request->profile_paths[0], request->target_slowdown, enough, request->cost.name,
                 slowdown);
        enough = MIN(enough + step * (original_bytes >> TARGET_STEPS) + 1, most);
    }
}

/* An inner store gains most with all paged that can be, so that plan shows whether it can pay. */
static void require_gain(job_t *job)
{
    const uint32_t original_bytes = budget_original_bytes(job->program);
    const uint32_t flash_bytes = job->request.flash_bytes;
    if (flash_bytes >= original_bytes)
        return;
    outcome_t outcome = flash_plan(job, 0, 0);
    const flash_use_t use = flash_use_of(outcome.image);
    const image_squeeze_t *part = outcome.image->squeeze;
    const uint32_t added_bytes = use.runtime_bytes + (uint32_t)part->skeletons.count;
    if (use.flash_bytes > (flash_bytes ? flash_bytes : original_bytes - 1))
        fail("%s: a store inside the flash %s: paging all that it can takes out %u bytes, and puts "
             "in %u of compressed units and %u of stubs, tables and runtime, which makes %u; use "
             "an external store",
             job->program_path,
             use.flash_bytes < original_bytes ? "gains too little for --flash" : "cannot pay",
             original_bytes + added_bytes - use.flash_bytes, part->inner_bytes,
             added_bytes - part->inner_bytes, use.flash_bytes);
    outcome_free(job, &outcome);
}

outcome_t flash_solve(job_t *job)
{
    const request_t *request = &job->request;
    if (request->extras & SQUEEZE_EXTRA_INNER)
        require_gain(job);
    return request->target_slowdown > 0 && request->search.size_count > 0
               ? meet_target(job)
               : plan_or_refuse(job, request->flash_bytes);
}
