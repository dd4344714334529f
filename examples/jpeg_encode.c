/*
 * Compresses a picture to JPEG. The input is a line of settings (width, height, quality,
 * full_chroma, optimize, restart_rows), then RGB pixels.
 */
#include "examples/driver.h"

#include <stdio.h>

#include <jpeglib.h>

static void configure(struct jpeg_compress_struct *encoder, const char *settings)
{
    encoder->image_width = (JDIMENSION)driver_setting(settings, "width");
    encoder->image_height = (JDIMENSION)driver_setting(settings, "height");
    encoder->input_components = 3;
    encoder->in_color_space = JCS_RGB;
    jpeg_set_defaults(encoder);
    jpeg_set_quality(encoder, driver_setting(settings, "quality"), TRUE);
    encoder->optimize_coding = driver_setting(settings, "optimize");
    encoder->restart_in_rows = driver_setting(settings, "restart_rows");
    if (driver_setting(settings, "full_chroma")) {
        encoder->comp_info[0].h_samp_factor = 1;
        encoder->comp_info[0].v_samp_factor = 1;
    }
}

int main(int argc, char **argv)
{
    Input input = driver_read_input(argc, argv);
    struct jpeg_error_mgr errors;
    struct jpeg_compress_struct encoder = {.err = jpeg_std_error(&errors)};
    jpeg_create_compress(&encoder);
    jpeg_stdio_dest(&encoder, stdout);
    configure(&encoder, driver_take_line(&input));

    size_t row_bytes = (size_t)encoder.image_width * 3;
    if (input.size_bytes != row_bytes * encoder.image_height)
        driver_fail("the pixels do not match the width and height");
    jpeg_start_compress(&encoder, TRUE);
    while (encoder.next_scanline < encoder.image_height) {
        JSAMPROW row = input.data + encoder.next_scanline * row_bytes;
        jpeg_write_scanlines(&encoder, &row, 1);
    }
    jpeg_finish_compress(&encoder);
    jpeg_destroy_compress(&encoder);
    return 0;
}
