#include "packer/job/pack.h"

#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "formats/image/image_firmware.h"
#include "formats/image/image_remains.h"
#include "formats/plan/plan_policy.h"
#include "partitioner/elf/functions.h"

typedef struct {
    uint64_t records, size_bytes;
} density_t;

static int densest_first(const void *a, const void *b)
{
    const density_t *first = a;
    const density_t *second = b;
    return COMPARE(second->records * first->size_bytes, first->records * second->size_bytes);
}

uint32_t pack_most_records(const pack_job_t *job)
{
    const image_t *image = job->image;
    density_t *units = NEW(density_t, image->units.count);
    for (uint32_t i = 0; i < image->units.count; i++)
        units[i] = (density_t){image_record_count(image, i), image->units.items[i].code_bytes};
    memory_sort(units, image->units.count, sizeof *units, densest_first);
    uint64_t room = job->plan->layout.buffer_bytes;
    uint64_t records = 0;
    for (size_t i = 0; i < image->units.count && room > 0; i++) {
        const uint64_t taken = MIN(room, units[i].size_bytes);
        records += units[i].records * taken / units[i].size_bytes;
        room -= taken;
    }
    free(units);
    return (uint32_t)records;
}

void pack_print_policy(const plan_layout_t *layout)
{
    if (layout->table_bytes > 0)
        printf("  policy table  %9u bytes  for %s\n", layout->table_bytes,
               plan_policies[layout->policy].name);
}

void pack_print_residents(const image_t *image)
{
    typedef struct {
        uint32_t reason, places, size_bytes;
    } total_t;
    VECTOR(total_t) totals = {0};
    for (size_t i = 0; i < image->residents.count; i++) {
        const image_resident_t *resident = &image->residents.items[i];
        size_t at = 0;
        while (at < totals.count && totals.items[at].reason != resident->reason)
            at++;
        if (at == totals.count)
            PUSH(totals, (total_t){.reason = resident->reason});
        totals.items[at].places++;
        totals.items[at].size_bytes += resident->size_bytes;
    }
    for (size_t i = 0; i < totals.count; i++)
        printf("  resident      %9u bytes  %s (%u)\n", totals.items[i].size_bytes,
               image_name(image, totals.items[i].reason), totals.items[i].places);
    free(totals.items);
}

static bool never_misses(const image_t *image, uint32_t offset)
{
    const u32s_t *named = &image->firmware->named;
    if (image->remains)
        return image_never_misses(image, offset);
    const size_t after = memory_count_up_to(named->items, named->count, sizeof offset, offset);
    return image->units.count == 0 || (after > 0 && named->items[after - 1] == offset);
}

/* Which code is paged was settled when the image was made. */
void pack_check_residents(const pack_job_t *job)
{
    const image_t *image = job->image;
    if (!job->resident_names)
        return;
    const u32s_t named =
        functions_named(job->binary, job->resident_names, image->base, image->text_bytes);
    for (size_t i = 0; i < named.count; i++)
        if (!never_misses(image, named.items[i]))
            fail("%s: its plan pages code that --resident %s asks to keep; give that option to "
                 "plancc, and pack again",
                 job->binary->path, job->resident_names);
    free(named.items);
}
