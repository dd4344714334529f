/* Compresses standard input with libbz2, expands it again and prints the sizes: a long run of
 * branches that are hard to predict. */
#include <bzlib.h>
#include <stdio.h>
#include <string.h>

enum { MAX_BYTES = 1 << 24, BLOCK_SIZE_100K = 9 };

static char input[MAX_BYTES], packed[2 * MAX_BYTES], output[MAX_BYTES];

int main(void)
{
    const unsigned input_bytes = (unsigned)fread(input, 1, sizeof input, stdin);
    unsigned packed_bytes = sizeof packed;
    unsigned output_bytes = sizeof output;
    if (BZ2_bzBuffToBuffCompress(packed, &packed_bytes, input, input_bytes, BLOCK_SIZE_100K, 0,
                                 0) != BZ_OK ||
        BZ2_bzBuffToBuffDecompress(output, &output_bytes, packed, packed_bytes, 0, 0) != BZ_OK)
        return 1;
    printf("%u bytes to %u\n", input_bytes, packed_bytes);
    return output_bytes != input_bytes || memcmp(input, output, input_bytes) != 0;
}
