/* fragdump: checks a profile, an image or a plan, and shows what it holds. */
#include "debugger/dumps.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"
#include "common/options.h"
#include "common/output.h"
#include "formats/base/container.h"

static void (*const dumpers[FORMAT_UNKNOWN])(const dump_request_t *) = {
    [FORMAT_PROFILE] = dump_profile,
    [FORMAT_IMAGE] = dump_image,
    [FORMAT_PLAN] = dump_plan,
    [FORMAT_MISSES] = dump_misses,
    [FORMAT_TALLY] = dump_tally};

static dump_request_t read_arguments(int argc, char **argv)
{
    const char *json = NULL;
    const char *events = NULL;
    const char *units = NULL;
    dump_request_t request = {0};
    const option_t options[] = {
        {"json", 0, NULL, &json, "print one JSON object"},
        {"events", 0, NULL, &events, "for a profile: print the run, as 0xADDRESS SIZE lines"},
        {"units", 0, NULL, &units, "for an image: list every unit too"},
        {"at", 0, "ADDRESS", &request.at, "for an image: the source line of an address in a crash"},
        {"binary", 0, "FILE", &request.binary_path, "for --at: the original program"},
        {"memory", 0, "FILE", &request.memory_path, "for --at: a core file, or a dump of RAM"},
        {"ram", 0, "ADDRESS", &request.ram, "where that dump of RAM starts"},
    };
    const command_t command = {.usage = "FILE [--json] [--events] [--units] [--at ADDRESS OPTIONS]",
                               .summary =
                                   "Checks a profile, a log, an image or a plan, and shows it.",
                               .example = "fragdump app.img --units",
                               .options = options,
                               .option_count = COUNT_OF(options),
                               .min_operands = 1,
                               .max_operands = 1};
    char **operands;
    options_parse(&command, argc, argv, &operands);
    if (events && json)
        fail_usage("--events prints lines, not JSON; give one of --events and --json");
    if (request.at ? !request.binary_path || units : request.binary_path || request.memory_path)
        fail_usage(
            "--at needs --binary and may have --memory; give them together, without --units");
    if (request.ram && !request.memory_path)
        fail_usage("--ram says where a dump starts; add --memory FILE");
    request.path = operands[0];
    request.json = json;
    request.events = events;
    request.units = units;
    return request;
}

/* The file is opened again by its reader, which a pipe would not survive. */
static format_kind_t kind_of_file(const char *path)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0)
        fail("%s: cannot open: %s; check the path", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        fail("%s: is not a regular file; give the path of a profile, an image or a plan", path);
    uint8_t magic[FORMAT_MAGIC_BYTES];
    const ssize_t got = read(file, magic, sizeof magic);
    if (got < 0)
        fail("%s: cannot read: %s; check the path", path, strerror(errno));
    close(file);
    const format_kind_t kind = format_kind_of(magic, (size_t)got);
    if (kind == FORMAT_UNKNOWN)
        fail("%s: %s a profile, an image or a plan; give a file written by fragprof, fragpart or "
             "plancc",
             path, got == 0 ? "is empty, not" : "is not");
    return kind;
}

int main(int argc, char **argv)
{
    const dump_request_t request = read_arguments(argc, argv);
    const format_kind_t kind = kind_of_file(request.path);
    if (request.events && kind != FORMAT_PROFILE)
        fail("%s: is not a profile, so it has no events; leave out --events", request.path);
    if (request.units && kind != FORMAT_IMAGE)
        fail("%s: is not an image, so it lists no units; leave out --units", request.path);
    if (request.at && kind != FORMAT_IMAGE)
        fail("%s: is not an image; give --at the image that was packed", request.path);
    (request.at ? dump_location : dumpers[kind])(&request);
    output_flush_stdout();
    return 0;
}
