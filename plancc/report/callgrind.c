/* The format has no escapes. A name is always given a number, so that one which itself starts like
 * "(1)" is read whole, and its control characters become '?'. */
#include "plancc/report/callgrind.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "common/fail.h"

static void print_line(FILE *out, const char *text)
{
    if (!*text)
        fputs("???", out);
    for (; *text; text++)
        fputc((unsigned char)*text < ' ' ? '?' : *text, out);
    fputc('\n', out);
}

static void print_name(FILE *out, const char *key, size_t number, const char *name)
{
    fprintf(out, "%s=(%zu) ", key, number);
    print_line(out, name);
}

static void print_header(FILE *out, const report_t *report)
{
    fputs("# callgrind format\nversion: 1\ncreator: plansim " PLANCC_VERSION "\ncmd: ", out);
    print_line(out, report->scored->program_path);
    fprintf(out, "desc: Simulated: a code buffer of %u bytes, cost model ",
            report->plan->layout.buffer_bytes);
    print_line(out, report->cost->name);
    fputs("positions: line\n"
          "event: Misses : Simulated misses\n"
          "event: Reloads : Misses on units that had been evicted\n"
          "event: Bytes : Bytes loaded\n"
          "event: LoadNs : Modelled load time in nanoseconds\n"
          "events: Misses Reloads Bytes LoadNs\n\n",
          out);
}

bytes_t callgrind_encode(const report_t *report, const sites_t *sites)
{
    char *text = NULL;
    size_t size_bytes = 0;
    FILE *out = open_memstream(&text, &size_bytes);
    if (!out)
        fail("%s: out of memory; close other programs", report->files.callgrind_path);
    print_header(out, report);
    uint64_t totals[4] = {0};
    for (size_t i = 0; i < sites->lines.count; i++) {
        const site_t *line = &sites->lines.items[i];
        const site_function_t *function = &sites->functions.items[line->function];
        const charge_t *charge = &line->charge;
        if (charge->misses == 0)
            continue;
        print_name(out, "fl", 2 * i + 1, function->position.file);
        print_name(out, "fn", i + 1, function->name);
        if (line->position.file != function->position.file)
            print_name(out, "fi", 2 * i + 2, line->position.file);
        const uint64_t costs[] = {charge->misses, charge->reloads, charge->bytes_loaded,
                                  (uint64_t)llround(charge->load_seconds * 1e9)};
        fprintf(out, "%u", line->position.line);
        for (size_t event = 0; event < COUNT_OF(costs); event++) {
            fprintf(out, " %" PRIu64, costs[event]);
            totals[event] += costs[event];
        }
        fputc('\n', out);
    }
    fputs("\ntotals:", out);
    for (size_t event = 0; event < COUNT_OF(totals); event++)
        fprintf(out, " %" PRIu64, totals[event]);
    fputc('\n', out);
    if (fclose(out) != 0)
        fail("%s: out of memory; close other programs", report->files.callgrind_path);
    return (bytes_t){(uint8_t *)text, size_bytes, size_bytes};
}
