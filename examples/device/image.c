/* Encodes a picture with stb_image_write, decodes it with stb_image, and prints the sizes, hashes
 * and error. The input is a line "WIDTH HEIGHT FORMAT...", then RGB bytes. A format is png, bmp,
 * tga, or jpeg followed by a quality, as in jpeg75. */
#include <stb_image.h>
#include <stb_image_write.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "examples/device/board.h"

enum { CHANNELS = 3 };

typedef struct {
    int width, height;
    const uint8_t *pixels;
} picture_t;

typedef struct {
    uint8_t *bytes;
    int count;
} file_t;

static void append(void *context, void *data, int size_bytes)
{
    file_t *file = context;
    uint8_t *grown = realloc(file->bytes, (size_t)(file->count + size_bytes));
    if (!grown)
        exit(1);
    memcpy(grown + file->count, data, (size_t)size_bytes);
    *file = (file_t){grown, file->count + size_bytes};
}

static int encode(const picture_t *in, const char *format, file_t *file)
{
    if (strcmp(format, "png") == 0)
        return stbi_write_png_to_func(append, file, in->width, in->height, CHANNELS, in->pixels, 0);
    if (strcmp(format, "bmp") == 0)
        return stbi_write_bmp_to_func(append, file, in->width, in->height, CHANNELS, in->pixels);
    if (strcmp(format, "tga") == 0)
        return stbi_write_tga_to_func(append, file, in->width, in->height, CHANNELS, in->pixels);
    return strncmp(format, "jpeg", 4) == 0 &&
           stbi_write_jpg_to_func(append, file, in->width, in->height, CHANNELS, in->pixels,
                                  atoi(format + 4));
}

static unsigned long hash_of(const uint8_t *bytes, int count)
{
    uint32_t hash = 2166136261U;
    for (int i = 0; i < count; i++)
        hash = (hash ^ bytes[i]) * 16777619U;
    return hash;
}

static void round_trip(const picture_t *in, const char *format)
{
    file_t file = {0};
    int width, height;
    uint8_t *out = encode(in, format, &file) ? stbi_load_from_memory(file.bytes, file.count, &width,
                                                                     &height, NULL, CHANNELS)
                                             : NULL;
    if (!out) {
        fprintf(stderr, "%s: cannot encode and decode the picture\n", format);
        exit(1);
    }
    const int count = width * height * CHANNELS;
    int error = 0;
    for (int i = 0; i < count; i++)
        error += abs(out[i] - in->pixels[i]);
    printf("%-7s %5d bytes %08lx, decoded %dx%d %08lx, total error %d\n", format, file.count,
           hash_of(file.bytes, file.count), width, height, hash_of(out, count), error);
    stbi_image_free(out);
    free(file.bytes);
}

int main(int argc, char **argv)
{
    (void)argc;
    size_t size_bytes;
    char *input = board_read_file(argv[1], &size_bytes);
    const size_t line_bytes = strcspn(input, "\n");
    input[line_bytes] = 0;
    char *rest;
    picture_t picture = {.pixels = (const uint8_t *)input + line_bytes + 1};
    picture.width = (int)strtol(input, &rest, 10);
    picture.height = (int)strtol(rest, &rest, 10);
    if (line_bytes + 1 + (size_t)(picture.width * picture.height * CHANNELS) != size_bytes) {
        fprintf(stderr, "%s: the pixels do not match the first line\n", argv[1]);
        return 1;
    }
    for (const char *format = strtok(rest, " "); format; format = strtok(NULL, " "))
        round_trip(&picture, format);
    return 0;
}
