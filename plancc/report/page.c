/* The page is fixed text around one JSON object, from which its scripts draw everything. Users'
 * names are only ever in that object. The tables are cut to their costliest rows, so the page's
 * size does not follow the program's, but for the list of what a flash budget pages. */
#include "plancc/report/page.h"

#include <string.h>

#include "plancc/report/ledger.h"
#include "plancc/report/summary.h"

enum { MOST_FUNCTIONS = 400, MOST_LINES = 600, MOST_TALLIES = 3 };

/* From page_text.S. */
extern const char page_before_data[], page_after_data[];

typedef struct {
    const sites_t *sites;
    cJSON *names, *files;
    uint32_t *name_number; /* for each function, its place in `names` plus one; 0 if it has none */
    uint32_t name_count;
    VECTOR(const char *) file_names;
    uint32_t *cells; /* for each function, how much of the map it has */
} page_t;

typedef struct {
    double seconds;
    uint32_t index;
} row_t;

typedef VECTOR(row_t) rows_t;

static void add_count(cJSON *object, const char *key, uint64_t count)
{
    cJSON_AddNumberToObject(object, key, (double)count);
}

static void append_count(cJSON *array, uint64_t count)
{
    cJSON_AddItemToArray(array, cJSON_CreateNumber((double)count));
}

static cJSON *append(cJSON *array, cJSON *item)
{
    cJSON_AddItemToArray(array, item);
    return item;
}

static uint32_t name_of(page_t *page, uint32_t function)
{
    if (page->name_number[function] == 0) {
        append(page->names, cJSON_CreateString(page->sites->functions.items[function].name));
        page->name_number[function] = ++page->name_count;
    }
    return page->name_number[function] - 1;
}

static size_t file_of(page_t *page, const char *file)
{
    for (size_t i = 0; i < page->file_names.count; i++)
        if (strcmp(page->file_names.items[i], file) == 0)
            return i;
    append(page->files, cJSON_CreateString(file));
    return PUSH(page->file_names, file);
}

static void add_tallies(page_t *page, cJSON *object, const char *key, const tallies_t *tallies)
{
    cJSON *array = cJSON_AddArrayToObject(object, key);
    for (size_t i = 0; i < MIN(tallies->count, MOST_TALLIES); i++) {
        cJSON *pair = append(array, cJSON_CreateArray());
        append_count(pair, name_of(page, tallies->items[i].function));
        append_count(pair, tallies->items[i].count);
    }
}

static cJSON *add_row(page_t *page, cJSON *array, uint32_t function, position_t position,
                      const charge_t *charge)
{
    cJSON *row = append(array, cJSON_CreateObject());
    add_count(row, "name", name_of(page, function));
    add_count(row, "file", file_of(page, position.file));
    add_count(row, "line", position.line);
    add_count(row, "misses", charge->misses);
    add_count(row, "reloads", charge->reloads);
    add_count(row, "bytes", charge->bytes_loaded);
    add_count(row, "ns", (uint64_t)(charge->load_seconds * 1e9 + 0.5));
    add_tallies(page, row, "by", &charge->evicted_by);
    return row;
}

static int by_falling_time(const void *left, const void *right)
{
    const row_t *a = left;
    const row_t *b = right;
    return a->seconds != b->seconds ? COMPARE(b->seconds, a->seconds) : COMPARE(a->index, b->index);
}

/* A function that holds much of the buffer is listed even if it hardly misses. */
static void add_functions(page_t *page, cJSON *data)
{
    const site_function_t *functions = page->sites->functions.items;
    rows_t rows = {0};
    for (uint32_t i = 0; i < page->sites->functions.count; i++)
        if (functions[i].instructions > 0 || functions[i].charge.misses > 0 || page->cells[i] > 0)
            PUSH(rows, (row_t){functions[i].charge.load_seconds, i});
    SORT(rows, by_falling_time);
    add_count(data, "function_count", rows.count);
    cJSON *array = cJSON_AddArrayToObject(data, "functions");
    for (size_t i = 0; i < rows.count; i++) {
        const uint32_t index = rows.items[i].index;
        const site_function_t *function = &functions[index];
        if (i >= MOST_FUNCTIONS && page->cells[index] < BLAME_ROWS / 2)
            continue;
        cJSON *row = add_row(page, array, index, function->position, &function->charge);
        add_tallies(page, row, "evicts", &function->evicts);
        add_count(row, "instructions", function->instructions);
        cJSON *regions = cJSON_AddArrayToObject(row, "ran");
        for (int region = 0; region < PLAN_REGIONS; region++)
            append_count(regions, function->run_bytes[region]);
    }
    free(rows.items);
}

static void add_lines(page_t *page, cJSON *data)
{
    const site_t *lines = page->sites->lines.items;
    rows_t rows = {0};
    uint64_t misses = 0;
    for (uint32_t i = 0; i < page->sites->lines.count; i++) {
        if (lines[i].charge.misses == 0 || lines[i].position.line == 0)
            continue;
        PUSH(rows, (row_t){lines[i].charge.load_seconds, i});
        misses += lines[i].charge.misses;
    }
    add_count(data, "misses_with_line", misses);
    SORT(rows, by_falling_time);
    add_count(data, "line_count", rows.count);
    cJSON *array = cJSON_AddArrayToObject(data, "lines");
    for (size_t i = 0; i < MIN(rows.count, MOST_LINES); i++) {
        const site_t *line = &lines[rows.items[i].index];
        add_row(page, array, line->function, line->position, &line->charge);
    }
    free(rows.items);
}

static void add_moments(page_t *page, cJSON *data, const blame_t *blame)
{
    cJSON *array = cJSON_AddArrayToObject(data, "moments");
    for (const moment_t *moment = blame->moments; moment < blame->moments + BLAME_MOMENTS;
         moment++) {
        cJSON *object = append(array, cJSON_CreateObject());
        add_count(object, "first", moment->first_loads);
        add_count(object, "again", moment->reloads);
        int names[BLAME_ROWS];
        for (size_t row = 0; row < BLAME_ROWS; row++) {
            const uint32_t function = moment->functions[row];
            names[row] = function == BLAME_EMPTY ? -1 : (int)name_of(page, function);
            if (function != BLAME_EMPTY)
                page->cells[function]++;
        }
        cJSON_AddItemToObject(object, "rows", cJSON_CreateIntArray(names, BLAME_ROWS));
    }
}

static void add_curve(cJSON *data, const report_t *report, const curve_t *curve)
{
    cJSON *lines = cJSON_AddArrayToObject(data, "schemes");
    for (size_t line = 0; line < curve->line_count; line++) {
        cJSON *object = append(lines, cJSON_CreateObject());
        cJSON_AddStringToObject(object, "scheme", curve->schemes[line]);
        cJSON_AddStringToObject(object, "units", image_units_names[curve->kinds[line]]);
    }
    cJSON_AddBoolToObject(data, "curve_is_sampled", curve->is_sampled);
    cJSON *points = cJSON_AddArrayToObject(data, "curve");
    for (size_t i = 0; i < curve->points.count; i++) {
        const curve_point_t *point = &curve->points.items[i];
        cJSON *object = append(points, cJSON_CreateObject());
        add_count(object, "buffer_bytes", point->buffer_bytes);
        add_count(object, "misses", point->counts[0].misses);
        add_count(object, "evictions", point->counts[0].evictions);
        cJSON_AddNumberToObject(object, "bound_seconds", point->bound_seconds);
        cJSON *times = cJSON_AddArrayToObject(object, "total_seconds");
        for (size_t line = 0; line < curve->line_count; line++)
            append(times, cJSON_CreateNumber(
                              cost_price(report->cost, &point->counts[line]).total_seconds));
    }
}

static void add_ledger_rows(page_t *page, cJSON *flash, const char *key, const ledger_rows_t *rows)
{
    cJSON *array = cJSON_AddArrayToObject(flash, key);
    cJSON *reasons = cJSON_GetObjectItem(flash, "reasons");
    for (const ledger_row_t *row = rows->items; row < rows->items + rows->count; row++) {
        cJSON *object = append(array, cJSON_CreateObject());
        uint64_t reason = 0;
        const cJSON *known = reasons->child;
        for (; known && strcmp(known->valuestring, row->reason) != 0; known = known->next)
            reason++;
        if (!known)
            append(reasons, cJSON_CreateString(row->reason));
        if (row->name) {
            append(page->names, cJSON_CreateString(row->name));
            add_count(object, "name", page->name_count++);
        }
        add_count(object, "file", file_of(page, row->file));
        add_count(object, "paged", row->paged_bytes);
        add_count(object, "kept", row->kept_bytes);
        add_count(object, "forced", row->forced_bytes);
        add_count(object, "reason", reason);
    }
}

static void add_flash(page_t *page, cJSON *data, const report_t *report,
                      const flash_curve_t *budgets, const ledger_t *ledger)
{
    cJSON *flash = cJSON_AddObjectToObject(data, "flash");
    add_count(flash, "original_bytes", budgets->original_bytes);
    cJSON *points = cJSON_AddArrayToObject(flash, "curve");
    for (size_t i = 0; i < budgets->points.count; i++) {
        const flash_point_t *point = &budgets->points.items[i];
        cJSON *object = append(points, cJSON_CreateObject());
        add_count(object, "flash_bytes", point->flash_bytes);
        add_count(object, "paged_bytes", point->paged_bytes);
        add_count(object, "misses", point->counts.misses);
        cJSON_AddNumberToObject(object, "slowdown",
                                cost_price(report->cost, &point->counts).slowdown);
        cJSON_AddBoolToObject(object, "is_own", point->is_own);
    }
    cJSON_AddArrayToObject(flash, "reasons");
    add_ledger_rows(page, flash, "files", &ledger->files);
    add_ledger_rows(page, flash, "functions", &ledger->functions);
}

static void add_setting(cJSON *data, const report_t *report, const sites_t *sites)
{
    const plan_layout_t *layout = &report->plan->layout;
    cJSON_AddStringToObject(data, "program", report->scored->program_path);
    cJSON_AddStringToObject(data, "plan", report->plan_path);
    cJSON_AddStringToObject(data, "scored", report->scored->path);
    cJSON_AddStringToObject(data, "training", report->training->path);
    cJSON_AddBoolToObject(data, "has_program", sites->program != NULL);
    cJSON_AddBoolToObject(data, "compressed", image_is_compressed(report->image));
    add_count(data, "effort", (uint64_t)report->effort);
    add_count(data, "text_bytes", report->image->text_bytes);
    add_count(data, "lease_bytes", layout->lease_bytes);
    cJSON *regions = cJSON_AddArrayToObject(data, "regions");
    uint64_t run_bytes = 0;
    for (int region = 0; region < PLAN_REGIONS; region++) {
        append_count(regions, layout->region_bytes[region]);
        for (size_t i = 0; i < sites->functions.count; i++)
            run_bytes += sites->functions.items[i].run_bytes[region];
    }
    add_count(data, "run_bytes", run_bytes);
}

/* Only '<' can end a script element or change how it is parsed. */
static void append_json(bytes_t *out, const cJSON *data)
{
    char *text = cJSON_PrintUnformatted(data);
    for (const char *c = text; *c; c++) {
        if (*c == '<')
            bytes_append(out, "\\u003c", strlen("\\u003c"));
        else
            PUSH(*out, (uint8_t)*c);
    }
    free(text);
}

bytes_t page_encode(const report_t *report, const sites_t *sites, const blame_t *blame,
                    const curve_t *curve, const flash_curve_t *budgets)
{
    cJSON *data = cJSON_CreateObject();
    page_t page = {.sites = sites,
                   .names = cJSON_AddArrayToObject(data, "names"),
                   .files = cJSON_AddArrayToObject(data, "files"),
                   .name_number = NEW(uint32_t, sites->functions.count),
                   .cells = NEW(uint32_t, sites->functions.count)};
    cJSON_AddItemToObject(data, "run", summary_json(report->plan, report->cost, &blame->counts));
    add_setting(data, report, sites);
    add_curve(data, report, curve);
    add_moments(&page, data, blame);
    add_functions(&page, data);
    add_lines(&page, data);
    ledger_t ledger = {0};
    if (report->image->squeeze) {
        ledger = ledger_new(report->image, sites->program);
        add_flash(&page, data, report, budgets, &ledger);
    }
    bytes_t out = {0};
    bytes_append(&out, page_before_data, strlen(page_before_data));
    append_json(&out, data);
    bytes_append(&out, page_after_data, strlen(page_after_data));
    cJSON_Delete(data);
    ledger_free(&ledger);
    free(page.name_number);
    free(page.cells);
    free((void *)page.file_names.items);
    return out;
}
