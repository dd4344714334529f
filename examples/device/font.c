/* Draws text with stb_truetype, as character art. The input's first line is the path of a font.
 * Each later line is "PIXELS STYLE TEXT", where STYLE is plain, or field for a distance field. */
#include <stb_truetype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "examples/device/board.h"

enum { COLUMNS = 100, ROWS = 40, FIELD_MARGIN = 1, FIELD_EDGE = 128, FIELD_SLOPE = 100 };

typedef struct {
    uint8_t *pixels;
    int width, height, left, top;
} glyph_t;

static uint8_t canvas[ROWS][COLUMNS];

static glyph_t render(const stbtt_fontinfo *font, int letter, float scale, float shift, int field)
{
    glyph_t g = {0};
    g.pixels = field ? stbtt_GetCodepointSDF(font, scale, letter, FIELD_MARGIN, FIELD_EDGE,
                                             FIELD_SLOPE, &g.width, &g.height, &g.left, &g.top)
                     : stbtt_GetCodepointBitmapSubpixel(font, scale, scale, shift, 0, letter,
                                                        &g.width, &g.height, &g.left, &g.top);
    return g;
}

static void paint(const glyph_t *glyph, int pen, int baseline)
{
    for (int i = 0; glyph->pixels && i < glyph->width * glyph->height; i++) {
        const unsigned row = (unsigned)(baseline + glyph->top + i / glyph->width);
        const unsigned column = (unsigned)(pen + glyph->left + i % glyph->width);
        if (row < ROWS && column < COLUMNS && glyph->pixels[i] > canvas[row][column])
            canvas[row][column] = glyph->pixels[i];
    }
}

static void show(int rows, int columns)
{
    for (int row = 0; row < rows && row < ROWS; row++) {
        char line[COLUMNS + 1] = {0};
        for (int column = 0; column < columns && column < COLUMNS; column++)
            line[column] = " .:-=+*#"[canvas[row][column] >> 5];
        puts(line);
    }
    memset(canvas, 0, sizeof canvas);
}

static void draw_line(const stbtt_fontinfo *font, char *line)
{
    const int rows = (int)strtol(line, &line, 10);
    const int field = strncmp(line, " field ", 7) == 0;
    const float scale = stbtt_ScaleForPixelHeight(font, (float)rows);
    int ascent, advance;
    float pen = 1;
    stbtt_GetFontVMetrics(font, &ascent, NULL, NULL);
    for (const char *text = line + strnlen(line, 7); *text; text++) {
        const glyph_t glyph = render(font, *text, scale, pen - (float)(int)pen, field);
        paint(&glyph, (int)pen, (int)((float)ascent * scale));
        free(glyph.pixels);
        stbtt_GetCodepointHMetrics(font, *text, &advance, NULL);
        pen += scale * (float)(advance + stbtt_GetCodepointKernAdvance(font, text[0], text[1]));
    }
    show(rows, (int)pen + 1);
}

int main(int argc, char **argv)
{
    (void)argc;
    size_t size_bytes;
    const char *path = strtok(board_read_file(argv[1], &size_bytes), "\r\n");
    stbtt_fontinfo font;
    if (!stbtt_InitFont(&font, (const uint8_t *)board_read_file(path, &size_bytes), 0)) {
        fprintf(stderr, "%s: is not a font\n", path);
        return 1;
    }
    for (char *line; (line = strtok(NULL, "\r\n")) != NULL;)
        draw_line(&font, line);
    return 0;
}
