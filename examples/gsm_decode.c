/* Turns the output of gsm_encode back into 16-bit samples. */
#include "examples/driver.h"

#include <gsm.h>

int main(int argc, char **argv)
{
    Input input = driver_read_input(argc, argv);
    int wav49 = driver_setting(driver_take_line(&input), "wav49");
    gsm codec = gsm_create();
    if (!codec || (wav49 && gsm_option(codec, GSM_OPT_WAV49, &wav49) < 0))
        driver_fail("cannot set up the codec");

    for (size_t i = 0, offset = 0; offset < input.size_bytes; i++) {
        /* Of two WAV frames, the first reads the byte that they share. */
        size_t frame_bytes = wav49 && i % 2 == 1 ? sizeof(gsm_frame) - 1 : sizeof(gsm_frame);
        gsm_signal samples[160];
        if (input.size_bytes - offset < frame_bytes ||
            gsm_decode(codec, input.data + offset, samples) != 0)
            driver_fail("damaged frame");
        driver_write(samples, sizeof samples);
        offset += frame_bytes;
    }
    gsm_destroy(codec);
    return 0;
}
