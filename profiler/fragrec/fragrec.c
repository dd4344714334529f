/* The fragrec command: runs the user's QEMU command line with a plugin added, and writes the order
 * in which the firmware's code ran. Handlers are recorded where they interrupt. An instruction
 * counts once it has begun, so one that faults and is retried counts twice. */
#include "common/fail.h"
#include "common/options.h"
#include "common/output.h"
#include "profiler/fragrec/recording.h"

static const char *output_path = "prof.out", *time_limit;

static const option_t options[] = {
    {"output", 'o', "FILE", &output_path, "write the profile to FILE (default prof.out)"},
    {"time-limit", 0, "SECONDS", &time_limit, "stop the firmware after this much real time"},
};

static const command_t command = {
    .usage = "[OPTION]... FIRMWARE -- QEMU [ARGUMENT]...",
    .summary = "Run firmware under QEMU and record the order in which its code runs.\n"
               "Ctrl-C or the time limit ends the run and keeps the profile. Otherwise the exit\n"
               "status is QEMU's.",
    .example = "fragrec -o prof.out fw.elf -- \\\n"
               "    qemu-system-arm -M mps2-an385 -nographic -semihosting -kernel fw.elf",
    .options = options,
    .option_count = COUNT_OF(options),
    .min_operands = 1,
    .max_operands = 1,
};

int main(int argc, char **argv)
{
    const int own_count = emulator_own_words(argc, argv);
    char **operands;
    options_parse(&command, own_count, argv, &operands);
    if (own_count + 1 >= argc)
        fail_usage("give the QEMU command after --");
    char *const *qemu = argv + own_count + 1;
    const double limit_seconds =
        time_limit ? options_seconds("--time-limit", time_limit, EMULATOR_MAX_SECONDS) : 0;

    const firmware_t firmware = firmware_open(operands[0]);
    output_refuse_input(output_path, operands[0]);
    output_check(output_path);
    emulator_job_t job = {.firmware = &firmware,
                          .words = qemu,
                          .word_count = (size_t)(argc - own_count - 1),
                          .limit_seconds = limit_seconds};
    recording_t *recording = recording_new(&job);
    const emulator_end_t end = emulator_run(&job);
    const bytes_t profile = recording_finish(recording, end.stream);
    if (profile.count == 0)
        fail("%s: none of its code ran (%s ended with status %d); check that the command boots it",
             operands[0], qemu[0], end.status);
    output_stage(output_path, profile.items, profile.count, false);
    output_commit();
    return end.status;
}
