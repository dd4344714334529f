/*
 * Compresses sound with GSM 06.10. The input is a line of settings (wav49=1 picks the WAV framing),
 * then 16-bit samples at 8 kHz. The output is the same line, then the frames.
 */
#include "examples/driver.h"

#include <gsm.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    Input input = driver_read_input(argc, argv);
    const char *settings = driver_take_line(&input);
    int wav49 = driver_setting(settings, "wav49");
    gsm codec = gsm_create();
    if (!codec || (wav49 && gsm_option(codec, GSM_OPT_WAV49, &wav49) < 0))
        driver_fail("cannot set up the codec");

    puts(settings);
    gsm_signal samples[160];
    for (size_t i = 0; i < input.size_bytes / sizeof samples; i++) {
        gsm_frame frame;
        memcpy(samples, input.data + i * sizeof samples, sizeof samples);
        gsm_encode(codec, samples, frame);
        /* WAV packs two frames into 65 bytes; the second holds the half byte left by the first. */
        driver_write(frame, wav49 && i % 2 == 0 ? sizeof frame - 1 : sizeof frame);
    }
    gsm_destroy(codec);
    return 0;
}
