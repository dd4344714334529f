#include "plancc/cli/request.h"

#include <limits.h>
#include <string.h>

#include "common/fail.h"
#include "common/options.h"
#include "formats/image/image_squeeze.h"
#include "formats/image/store_layout.h"
#include "plancc/schemes/best.h"

static void add_size(search_t *search, uint32_t size_bytes)
{
    size_t at = 0;
    while (at < search->size_count && search->sizes[at] < size_bytes)
        at++;
    if (at < search->size_count && search->sizes[at] == size_bytes)
        return;
    if (search->size_count == PLAN_MAX_SIZES)
        fail_usage("--cb: a plan file holds at most %d sizes", PLAN_MAX_SIZES);
    memmove(search->sizes + at + 1, search->sizes + at,
            (search->size_count++ - at) * sizeof size_bytes);
    search->sizes[at] = size_bytes;
}

static void parse_sizes(search_t *search, const char *list)
{
    char *copy = memory_format("%s", list);
    char *rest = copy;
    for (const char *item; (item = strsep(&rest, ","));)
        add_size(search, plan_size_option("--cb", item));
    free(copy);
}

/* "1.5" or "1.5x". */
static double parse_slowdown(const char *text)
{
    char *number = memory_format("%.*s", (int)strcspn(text, "xX"), text);
    const bool has_suffix = strlen(number) + 1 == strlen(text);
    const double slowdown = options_number("--target-slowdown", has_suffix ? number : text);
    free(number);
    if (slowdown <= 1)
        fail_usage("--target-slowdown %s: it must be more than 1, the time with no misses", text);
    return slowdown;
}

/* The papers' schemes stay as their papers have them unless compression is asked for. */
static void parse_compress(request_t *request, const char *text)
{
    static const char *const names[] = {
        [COMPRESS_OFF] = "off", [COMPRESS_ON] = "on", [COMPRESS_AUTO] = "auto"};
    if (request->resident_names && request->image_path)
        fail_usage(
            "--resident shapes the image, so it cannot go with --image; give it to fragpart");
    search_t *search = &request->search;
    request->compress = (compress_t)options_choice("--compress", text, names, COUNT_OF(names));
    search->compress = request->compress;
    if (search->compress == COMPRESS_AUTO && search->scheme->plan != scheme_best)
        search->compress = search->scheme->policy == PLAN_POLICY_PIN ? COMPRESS_ON : COMPRESS_OFF;
}

static void parse_policies(search_t *search, const char *text)
{
    static const char *const names[] = {
        [POLICIES_AUTO] = "auto", [POLICIES_FIFO] = "fifo", [POLICIES_ANY] = "any"};
    search->settings.policies =
        (policies_t)options_choice("--policies", text, names, COUNT_OF(names));
    if (search->scheme->plan != scheme_best)
        fail_usage("--policies is for the scheme best, and %s has its own; leave out one of them",
                   search->scheme->name);
}

void request_set_flash(request_t *request, const char *text)
{
    const uint64_t size_bytes = strcasecmp(text, "min") == 0 ? 0 : options_size("--flash", text);
    search_t *search = &request->search;
    if (size_bytes > UINT32_MAX || (size_bytes == 0 && strcasecmp(text, "min") != 0))
        fail_usage("--flash %s: it must be the size of the flash, or min", text);
    if (request->image_path || request->served_path || request->tuning_path || request->script_path)
        fail_usage("--flash makes an image of its own for a store; leave out --image, --served, "
                   "--adapt-to and --emit-ld");
    if ((search->scheme->plan != scheme_best && search->scheme->plan != scheme_fifo) ||
        search->settings.policies == POLICIES_ANY)
        fail_usage("with --flash the buffer is one FIFO; leave out --scheme and --policies");
    request->has_budget = true;
    request->flash_bytes = (uint32_t)size_bytes;
    search->compress = COMPRESS_OFF;
    search->settings.policies = POLICIES_ONE_RING;
}

/* Decrypting adds to the time of each load. tests/bench/board.sh counts these. */
static void parse_extras(request_t *request, const char *slots, const char *encrypt)
{
    enum { OPEN_INSTRUCTIONS = 8800, OPEN_BYTE_INSTRUCTIONS = 165 };
    cost_t *cost = &request->cost;
    if ((slots || encrypt) && !request->has_budget)
        fail_usage("--slots and --encrypt are for a flash budget; add --flash SIZE");
    if (slots && options_integer("--slots", slots, 1, 2) == 2)
        request->extras |= SQUEEZE_EXTRA_SLOTS;
    if (!encrypt)
        return;
    request->extras |= SQUEEZE_EXTRA_KEY;
    cost->request_seconds +=
        STORE_TAG_BYTES * cost->byte_seconds + OPEN_INSTRUCTIONS / cost->cpu_hertz;
    cost->byte_seconds += OPEN_BYTE_INSTRUCTIONS / cost->cpu_hertz;
    const size_t length = strnlen(cost->name, sizeof cost->name - sizeof "+key");
    memcpy(cost->name + length, "+key", sizeof "+key");
}

static void parse_inner(request_t *request, const char *inner)
{
    if (inner && !request->has_budget)
        fail_usage("--inner-store is for a flash budget; add --flash SIZE");
    if (inner && (request->extras || request->compress == COMPRESS_OFF))
        fail_usage("--inner-store is compressed, and part of the firmware; leave out --slots, "
                   "--encrypt and --compress off");
    if (!request->has_budget || (!inner && request->compress != COMPRESS_ON))
        return;
    if (request->extras & SQUEEZE_EXTRA_KEY)
        fail_usage("an encrypted store is not compressed; leave out --encrypt or --compress");
    request->extras |= SQUEEZE_EXTRA_COMPRESSED | (inner ? SQUEEZE_EXTRA_INNER : 0U);
}

static void check_combination(request_t *request)
{
    if (request->profile_count == 0) {
        if (request->script_path || request->image_path || request->target_slowdown > 0)
            fail_usage("--emit-ld, --image and --target-slowdown need a profile; add one");
        request->search.effort = 0; /* there is nothing to score candidates on */
    }
    if (!request->has_budget && (request->paged_names || request->why_names))
        fail_usage("--paged and --why are for a flash budget; add --flash SIZE");
    if (!request->has_budget && request->locked_names)
        fail_usage("--locked is for a flash budget; add --flash SIZE, or use --resident");
    if (request->profiled_path && !request->binary_path)
        fail_usage("--profiled names the old build; add --binary FILE for the new one");
    if (request->served_path && request->script_path)
        fail_usage("a linker script is not made from miss logs; leave out --served or --emit-ld");
    if (!request->script_path && (request->map_path || request->ready_function))
        fail_usage("--link-map and --ready-at are for a linker script; add --emit-ld FILE");
    if (request->script_path &&
        (request->search.size_count != 1 || request->target_slowdown > 0 || request->image_path))
        fail_usage(
            "--emit-ld fills one memory; give one --cb, and no --image or --target-slowdown");
}

void request_parse(request_t *request, int argc, char **argv)
{
    const char *sizes = NULL;
    const char *slowdown = NULL;
    const char *scheme = "best";
    const char *settings = NULL;
    const char *units = NULL;
    const char *effort = NULL;
    const char *compress = "auto";
    const char *policies = NULL;
    const char *flash = NULL;
    const char *slots = NULL;
    const char *encrypt = NULL;
    const char *inner = NULL;
    *request = (request_t){0};
    const option_t options[] = {
        {"output", 'o', "FILE", &request->plan_path, "the plan to write; its image goes beside it"},
        {"cb", 0, "SIZE[,SIZE...]", &sizes, "the code buffer's size, or several sizes"},
        {"flash", 0, "SIZE", &flash, "firmware: page only enough to fit this much flash, or min"},
        {"slots", 0, "1|2", &slots,
         "with --flash: how many places the store may be in (default 1)"},
        {"inner-store", 0, NULL, &inner,
         "with --flash: keep the store, compressed, inside that flash"},
        {"encrypt", 0, NULL, &encrypt,
         "with --flash: plan for a store that fragpack --key encrypts"},
        {"target-slowdown", 0, "X", &slowdown,
         "find the smallest buffer that is at most X times slower;\nwith --flash and --cb, the "
         "least flash"},
        {"scheme", 0, "NAME", &scheme,
         "best (the default), density, frequency, fifo, lru,\ngenerational, flush, block-fifo, "
         "collect, bypass or pin"},
        {"set", 0, "NAME=VALUE...", &settings,
         "fix a constant of the scheme; tune=no fixes all the rest"},
        {"units", 0, "KIND", &units, "grouped (the default), fragment or function"},
        {"cost", 0, "MODEL", &request->cost_option,
         "card (the default), spi-flash, qspi, sd-spi, nand, coap,\nmemory or a cost file"},
        {"compress", 0, "WHEN", &compress, "auto (the default: where it pays), on or off"},
        {"policies", 0, "WHICH", &policies,
         "what best may use: fifo, any, or auto (the default:\nfifo for firmware, whose runtime is "
         "then smallest)"},
        {"effort", 0, "0..9", &effort, "how hard to search (default 5)"},
        {"resident", 0, "PATTERN...", &request->resident_names,
         "firmware: keep functions, and all that they call, in flash:\na name, a pattern, a source "
         "file, or @FILE for a list"},
        {"paged", 0, "PATTERN...", &request->paged_names,
         "with --flash: page these even if there is room; a name also\nends a chain of calls that "
         "would be kept"},
        {"locked", 0, "LOCK:UNLOCK...", &request->locked_names,
         "with --flash: keep all that can run between these calls"},
        {"why", 0, "PATTERN...", &request->why_names,
         "with --flash: print what keeps a function in flash"},
        {"idle", 0, "PATTERN...", &request->idle_names,
         "firmware: functions that only wait, to leave out of the slowdown"},
        {"served", 0, "PLAN", &request->served_path,
         "the plan that the miss logs were made under;\nwithout --image, units are formed anew"},
        {"logged", 0, "PATH", &request->logged_path,
         "the image that a device's log was made under, or a folder\nof such images and their "
         "programs"},
        {"adapt-to", 0, "PROFILE", &request->tuning_path,
         "tune the adaptive scheme on this other run"},
        {"image", 0, "FILE", &request->image_path, "plan for this image instead of making one"},
        {"binary", 0, "FILE", &request->binary_path,
         "the program: moved, built anew, or with no profile"},
        {"profiled", 0, "FILE", &request->profiled_path,
         "the profiled build, if --binary names another"},
        {"emit-ld", 0, "FILE", &request->script_path,
         "write a linker script that fills --cb of fast memory"},
        {"link-map", 0, "FILE", &request->map_path, "for --emit-ld: the program's -Map file"},
        {"ready-at", 0, "FUNCTION", &request->ready_function,
         "for --emit-ld: where start-up ends (default main)"}};
    const command_t command = {
        "--cb SIZE PROFILE... [MISS_LOG...] -o FILE [OPTIONS]",
        "Cuts a profiled program into units and plans their use of a code buffer.",
        "plancc --flash 256K --cb 4K --cost spi-flash prof.out -o firmware.plan\n"
        "plancc --cb 2K prof.out -o app.plan",
        options,
        COUNT_OF(options),
        0,
        INT_MAX};
    request->profile_count = (size_t)options_parse(&command, argc, argv, &request->profile_paths);
    if (request->profile_count == 0 && !request->binary_path)
        fail_usage("no profile is given; add one, or plan without one with --binary FILE");
    if (!request->plan_path && !request->script_path)
        fail_usage("no output is named; add -o FILE");
    if (!sizes && !slowdown)
        fail_usage("no buffer size is given; add --cb SIZE or --target-slowdown X");
    search_t *search = &request->search;
    search->scheme = scheme_named(scheme);
    search->settings = settings_parse(search->scheme->policy, search->scheme->name, settings);
    free((char *)settings);
    parse_compress(request, compress);
    if (policies)
        parse_policies(search, policies);
    search->kind =
        units ? (image_units_t)options_choice("--units", units, image_units_names, UNITS_KIND_COUNT)
              : UNITS_KIND_COUNT;
    search->effort =
        effort ? (int)options_integer("--effort", effort, 0, EFFORT_MAX) : EFFORT_DEFAULT;
    request->target_slowdown = slowdown ? parse_slowdown(slowdown) : 0;
    if (sizes)
        parse_sizes(search, sizes);
    free((char *)sizes);
    if (flash)
        request_set_flash(request, flash);
    check_combination(request);
    request->cost = cost_load(request->cost_option ? request->cost_option : "card");
    parse_extras(request, slots, encrypt);
    parse_inner(request, inner);
    search->cost = &request->cost;
}
