/* Stands for the reader's own program in the docs' commands, on Linux and as firmware. It sorts the
 * bytes of the file that it is given, or of a greeting, and prints them with a sum. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef FACTOR
#define FACTOR 31
#endif

static int by_value(const void *left, const void *right)
{
    return *(const char *)left - *(const char *)right;
}

int main(int argc, char **argv)
{
    char text[256] = "hello from the docs";
    if (argc > 1) {
        FILE *file = fopen(argv[1], "rb");
        if (!file)
            return 1;
        text[fread(text, 1, sizeof text - 1, file)] = 0;
        fclose(file);
    }
    qsort(text, strlen(text), 1, by_value);
    unsigned sum = 0;
    for (const char *letter = text; *letter; letter++)
        sum = sum * FACTOR + (unsigned char)*letter;
    printf("sorted: %s %u\n", text, sum);
    return 0;
}
