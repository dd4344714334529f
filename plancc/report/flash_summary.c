#include "plancc/report/flash_summary.h"

#include <stdio.h>
#include <string.h>

#include "partitioner/squeeze/chains.h"
#include "plancc/job/flash.h"

enum { MOST_CHAINS = 3 };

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
        print_kept(program);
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
