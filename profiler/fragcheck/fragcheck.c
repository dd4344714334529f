/* The fragcheck command: runs a firmware and its packed image under one QEMU command, and compares
 * what they write and how they end. */
#include <string.h>
#include <sys/stat.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/options.h"
#include "common/output.h"
#include "profiler/fragcheck/verdict.h"

/* QEMU is slow to run code that keeps being replaced. */
enum { PATIENCE_SECONDS = 20, PATIENCE_FACTOR = 500 };

static const char *json, *time_limit, *until, *input_path;

static const option_t options[] = {
    {"input", 0, "FILE", &input_path, "give both runs FILE as their standard input"},
    {"until", 0, "TEXT", &until, "end each run once it has written TEXT"},
    {"time-limit", 0, "SECONDS", &time_limit, "stop each run after this much real time"},
    {"json", 0, NULL, &json, "print one JSON object"},
};

static const command_t command = {
    .usage = "[OPTION]... FIRMWARE PACKED -- QEMU [ARGUMENT]...",
    .summary =
        "Run firmware and its packed image under QEMU, and compare them.\n"
        "It prints the first difference in output or exit status, by function and line, and\n"
        "exits with 1; or else the counted slowdown. The command may name either file; if it\n"
        "names neither, -kernel is added.",
    .example = "fragcheck fw.elf device.elf -- \\\n"
               "    qemu-system-arm -M mps2-an385 -nographic -semihosting -kernel fw.elf",
    .options = options,
    .option_count = COUNT_OF(options),
    .min_operands = 2,
    .max_operands = 2,
};

static bool is_same_file(const char *first, const char *second)
{
    struct stat a;
    struct stat b;
    return stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static bool names_either(const char *text, char *const *paths)
{
    return is_same_file(text, paths[0]) || is_same_file(text, paths[1]);
}

/* A word such as loader,file=fw.elf, in which QEMU takes two commas for one. NULL if no value in it
 * names either file. */
static char *replace_value(const char *word, char *const *paths, const char *path)
{
    for (const char *start = word; (start = strchr(start, '=')) != NULL;) {
        bytes_t text = {0};
        const char *end = ++start;
        for (; *end && (*end != ',' || end[1] == ','); end += *end == ',' ? 2 : 1)
            PUSH(text, (uint8_t)*end);
        PUSH(text, 0);
        if (names_either((const char *)text.items, paths)) {
            text.count = 0;
            bytes_append(&text, word, (size_t)(start - word));
            for (const char *at = path; *at; at++)
                bytes_append(&text, *at == ',' ? ",," : at, *at == ',' ? 2 : 1);
            bytes_append(&text, end, strlen(end) + 1);
            return (char *)text.items;
        }
        free(text.items);
    }
    return NULL;
}

static void run(trial_t *trial, char *const *qemu, size_t count, char *const *paths,
                double limit_seconds)
{
    char *path = paths[trial->original != NULL];
    char **words = NEW(char *, count + 2);
    bool is_named = false;
    for (size_t i = 0; i < count; i++) {
        char *changed = names_either(qemu[i], paths) ? path : replace_value(qemu[i], paths, path);
        words[i] = changed ? changed : qemu[i];
        is_named |= changed != NULL;
    }
    if (!is_named) {
        words[count++] = "-kernel";
        words[count++] = path;
    }
    trial_run(trial, words, count, limit_seconds);
    free((void *)words);
}

int main(int argc, char **argv)
{
    const int own_count = emulator_own_words(argc, argv);
    char **paths;
    options_parse(&command, own_count, argv, &paths);
    if (own_count + 1 >= argc)
        fail_usage("give the QEMU command after --");
    if (until && !*until)
        fail_usage("--until needs some text");
    char *const *qemu = argv + own_count + 1;
    const size_t count = (size_t)(argc - own_count - 1);
    const double limit_seconds =
        time_limit ? options_seconds("--time-limit", time_limit, EMULATOR_MAX_SECONDS) : 0;

    const firmware_t firmware = firmware_open(paths[0]);
    const firmware_t device = firmware_open(paths[1]);
    if (binary_symbol_named(firmware.binary, "fragrt_gates"))
        fail("%s: is packed; give the original firmware first, and then the packed one", paths[0]);
    if (firmware.isa != device.isa)
        fail("%s: is for another ISA than %s; give the image that was packed from that", paths[1],
             paths[0]);
    const bytes_t input =
        input_path ? input_read(input_path, TRIAL_MAX_OUTPUT_BYTES) : (bytes_t){0};
    trial_t original = {.firmware = &firmware, .until = until, .input = input};
    trial_t packed = {.firmware = &device, .original = &firmware, .until = until, .input = input};
    run(&original, qemu, count, paths, limit_seconds);
    if (until && !original.met_text)
        fail("%s: never wrote the text of --until; check the text%s", paths[0],
             original.was_stopped ? ", or raise --time-limit" : "");
    run(&packed, qemu, count, paths,
        time_limit ? limit_seconds : PATIENCE_SECONDS + PATIENCE_FACTOR * original.seconds);
    const bool is_same = verdict_print(&original, &packed, json != NULL);
    output_flush_stdout();
    return !is_same;
}
