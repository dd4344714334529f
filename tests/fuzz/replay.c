/* Runs a harness on one file, without libFuzzer. The status is 0 if it is accepted, 1 if refused.
 */
#include "common/fail.h"
#include "common/input.h"
#include "tests/fuzz/fuzz.h"

int main(int argc, char **argv)
{
    if (argc != 2)
        fail_usage("give one file");
    const bytes_t file = input_read(argv[1], 1 << 24);
    uint8_t *exact = COPY(file.items, file.count);
    fuzz_one(exact, file.count);
    free(exact);
    free(file.items);
    return 0;
}
