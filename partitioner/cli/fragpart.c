/* fragpart: cuts a program into units and writes its image. It takes one fair guess at a grouping;
 * plancc, which can simulate, searches among many. */
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/options.h"
#include "common/output.h"
#include "common/served.h"
#include "formats/plan/plan.h"
#include "partitioner/group/assemble.h"
#include "partitioner/group/group.h"
#include "partitioner/load/isas.h"
#include "partitioner/load/load.h"

enum { TRACE_EVENTS = 1 << 21, EPOCHS = 4096, REQUEST_BYTES = 128, COMPRESS_EFFORT = 5 };

static grouping_t group(program_t *program, profile_t *profile, uint32_t buffer_bytes,
                        uint32_t unit_bytes)
{
    const group_settings_t settings = {&buffer_bytes, 1, 0.7F, REQUEST_BYTES, unit_bytes, EPOCHS};
    trace_t *trace = trace_sample(&profile, profile ? 1 : 0, TRACE_EVENTS);
    hot_t *hot = hot_find(program, trace);
    grouping_t grouping = {0};
    group_add_units(&grouping, program, hot, &settings, GROUP_FUNCTIONS_THAT_RAN);
    group_add_units(&grouping, program, hot, &settings, GROUP_OTHER_FUNCTIONS);
    hot_free(hot);
    trace_free(trace);
    return grouping;
}

static bool file_holds(const char *path, bytes_t bytes)
{
    uint8_t *old = NEW(uint8_t, bytes.count + 1);
    const bool is_same = input_peek(path, old, bytes.count + 1) == bytes.count &&
                         memcmp(old, bytes.items, bytes.count) == 0;
    free(old);
    return is_same;
}

int main(int argc, char **argv)
{
    const char *output = NULL;
    const char *profile_path = NULL;
    const char *units = image_units_names[UNITS_GROUPED];
    const char *size = "2K";
    const char *compress = "off";
    const char *resident = NULL;
    const option_t options[] = {
        {"output", 'o', "FILE", &output, "the image to write"},
        {"profile", 0, "FILE", &profile_path, "a profile of the program, to group its code by"},
        {"units", 0, "KIND", &units, "grouped (the default), fragment or function"},
        {"compress", 0, "WHEN", &compress, "off (the default) or on"},
        {"resident", 0, "SYMBOL...", &resident,
         "firmware: keep a function, and all that it calls, in flash"},
        {"cb", 0, "SIZE", &size, "the smallest code buffer that it will run from (default 2K)"}};
    const command_t command = {"PROGRAM -o FILE [OPTIONS]",
                               "Cuts a program's code into units and writes them as an image.",
                               "fragpart app --profile prof.out -o app.img",
                               options,
                               COUNT_OF(options),
                               1,
                               1};
    char **operands = NULL;
    options_parse(&command, argc, argv, &operands);
    if (!output)
        fail_usage("no output is named; add -o FILE");
    const image_units_t kind =
        (image_units_t)options_choice("--units", units, image_units_names, UNITS_KIND_COUNT);
    const uint32_t buffer_bytes = plan_size_option("--cb", size);
    const bool compresses =
        options_choice("--compress", compress, (const char *const[]){"off", "on"}, 2);
    output_refuse_input(output, operands[0]);
    if (profile_path)
        output_refuse_input(output, profile_path);
    output_check(output);
    if (isa_needs_budget(operands[0]))
        fail("%s: its image is made together with its plan; run plancc", operands[0]);

    profile_t *profile = profile_path ? profile_open(profile_path) : NULL;
    program_t *program =
        program_load_keeping(operands[0], &profile, profile ? 1 : 0, resident, NULL);
    program->favours_speed = buffer_bytes >= ROOMY_BUFFER_BYTES;
    /* Small enough for a plan to split the buffer. */
    const uint32_t unit_bytes = MAX(buffer_bytes / 4, UNIT_MIN_LIMIT_BYTES);
    grouping_t grouping = kind == UNITS_FRAGMENT ? grouping_by_fragment(program)
                          : kind == UNITS_FUNCTION
                              ? grouping_by_function(program)
                              : group(program, profile, buffer_bytes, unit_bytes);
    image_t *image = assemble_image(program, &grouping, kind, unit_bytes);
    if (compresses)
        image_compress(image, NULL, COMPRESS_EFFORT);
    assemble_names(image, program);
    const bytes_t bytes = image_encode(image);
    if (served_holds(output) && !file_holds(output, bytes))
        served_warn(output);
    output_stage(output, bytes.items, bytes.count, false);
    printf("%s: %zu %s units, %zu bytes; %zu resident places (fragdump lists them)\n", output,
           image->units.count, image_units_names[kind], image->payload.count,
           image->residents.count);
    output_flush_stdout();
    output_commit();
    free(bytes.items);
    image_free(image);
    grouping_free(&grouping);
    program_free(program);
    free((char *)resident);
    if (profile)
        profile_close(profile);
    return 0;
}
