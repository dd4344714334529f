/* fragpack: joins a program, its image and plan, and the runtime into a program that pages itself.
 */
#include <string.h>

#include "common/fail.h"
#include "common/options.h"
#include "common/output.h"
#include "packer/pack.h"

int main(int argc, char **argv)
{
    const char *output = NULL;
    const char *size = NULL;
    const char *image_option = NULL;
    const option_t options[] = {
        {"output", 'o', "FILE", &output, "the packed program to write"},
        {"cb", 0, "SIZE", &size, "which of the plan's buffer sizes to use (default: the smallest)"},
        {"image", 0, "FILE", &image_option, "the plan's image, if it has been moved"}};
    const command_t command = {"PROGRAM PLAN -o FILE [OPTIONS]",
                               "Packs a program so that it runs from the plan's code buffer.",
                               "fragpack app app.plan -o app.packed",
                               options,
                               COUNT_OF(options),
                               2,
                               2};
    char **operands = NULL;
    options_parse(&command, argc, argv, &operands);
    if (!output)
        fail_usage("no output is named; add -o FILE");
    const uint32_t buffer_bytes = size ? plan_size_option("--cb", size) : 0;

    binary_t *binary = binary_open(operands[0]);
    plan_file_t *file = plan_read(operands[1]);
    char *image_path = NULL;
    image_t *image = plan_read_image(file, operands[1], image_option, &image_path);
    if (memcmp(image->program_hash, binary->hash, SHA256_BYTES) != 0)
        fail("%s: is not the program that %s was made for, or has changed since; profile and plan "
             "it again",
             binary->path, operands[1]);
    output_refuse_input(output, operands[0]);
    output_refuse_input(output, operands[1]);
    output_refuse_input(output, image_path);

    pack_linux(&(pack_job_t){binary, image, plan_select(file, operands[1], buffer_bytes), output});
    output_flush_stdout();
    output_commit();
    free(image_path);
    image_free(image);
    plan_free(file);
    binary_close(binary);
    return 0;
}
