/*
 * Makes the examples' sound, pictures and text: `generate KIND SIZE [HEIGHT]` writes to standard
 * output. Only integers are used, so every machine gets the same bytes.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t random_state = 1;

static int random_below(int limit)
{
    random_state = random_state * 6364136223846793005U + 1442695040888963407U;
    return (int)((random_state >> 33) % (uint64_t)limit);
}

/* Rises from 0 to 255 and falls back once in each period. */
static int triangle(int position, int period)
{
    return abs((position + period / 2) % period * 510 / period - 255);
}

static void put_clamped_sample(int value)
{
    uint16_t sample = (uint16_t)(value > 32767 ? 32767 : value < -32768 ? -32768 : value);
    putchar(sample & 255);
    putchar(sample >> 8);
}

/* Syllables of pulses through a resonator, with hisses and pauses between them. */
static void speech(int frames, int unused)
{
    (void)unused;
    int last = 0;
    int before = 0;
    for (int syllable = 0; syllable < frames / 10; syllable++) {
        int sound = random_below(6);
        int pitch = 50 + random_below(40);
        int resonance = 250 + random_below(200);
        for (int i = 0; i < 1600; i++) {
            int voiced = i % pitch == 0 ? triangle(i, 1600) * 20 : 0;
            int source = sound == 0 ? 0 : sound == 1 ? random_below(600) - 300 : voiced;
            int next = source + (resonance * last - 230 * before) / 256;
            before = last;
            last = next;
            put_clamped_sample(next);
        }
    }
}

/* Loud chords over a drum, now and then clipping. */
static void music(int frames, int unused)
{
    (void)unused;
    for (int beat = 0; beat < frames / 20; beat++) {
        int root = 4 + random_below(9);
        for (int i = 0; i < 3200; i++) {
            int chord = triangle(i, root * 4) + triangle(i, root * 5) + triangle(i, root * 6) - 382;
            int drum = i < 500 ? (random_below(129) - 64) * (500 - i) : 0;
            put_clamped_sample(chord * (80 - i / 50) + drum);
        }
    }
}

/* Soft hills under a sky, with a film's grain. */
static void landscape(int width, int height)
{
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x++) {
            int land = y > height / 4 + triangle(x, 700) / 2 + triangle(x, 130) / 8;
            int grain = random_below(land ? 48 : 6);
            putchar(land ? 30 + triangle(x + 2 * y, 90) / 4 + grain : 90 + y * 120 / height);
            putchar(land ? 90 + triangle(3 * x + y, 210) / 3 + grain : 150 + grain);
            putchar(land ? 20 + grain : 240 - y * 60 / height);
        }
    }
}

/* Flat panels with hard edges, covered in marks like small print. */
static void poster(int width, int height)
{
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x++) {
            int panel = x / 150 * 7 + y / 110 * 3;
            int ink = panel % 3 != 0 && y % 14 < 9 && x % 7 < 5 && random_below(5) < 2;
            for (int channel = 0; channel < 3; channel++)
                putchar(ink ? 10 : 255 - panel * (17 + channel * 26) % 140);
        }
    }
}

/* Sentences from a made-up vocabulary in which a few words are common and most are rare. */
static void prose(int words, int unused)
{
    (void)unused;
    for (int i = 0; i < words; i++) {
        for (int word = random_below(1 + random_below(1 + random_below(6000))) + 1; word > 0;
             word /= 40) {
            putchar("tnshrdlm"[word % 8]);
            putchar("eaoiu"[word / 8 % 5]);
        }
        fputs(random_below(12) == 0 ? ".\n" : " ", stdout);
    }
}

/* A binary log: counters, padding, and now and then a stretch that does not compress. */
static void records(int count, int unused)
{
    (void)unused;
    for (int i = 0; i < count; i++) {
        uint8_t record[32] = {0xa5, (uint8_t)i, (uint8_t)(i >> 8), (uint8_t)random_below(4)};
        int noisy_bytes = i % 1000 < 150 ? 28 : random_below(5);
        for (int j = 0; j < noisy_bytes; j++)
            record[4 + j] = (uint8_t)random_below(256);
        fwrite(record, 1, sizeof record, stdout);
    }
}

static const struct {
    const char *name;
    void (*write)(int size, int height);
} kinds[] = {
    {"speech", speech}, {"music", music}, {"landscape", landscape},
    {"poster", poster}, {"prose", prose}, {"records", records},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc >= 3 && i < sizeof kinds / sizeof *kinds; i++) {
        if (strcmp(argv[1], kinds[i].name) != 0)
            continue;
        kinds[i].write((int)strtol(argv[2], NULL, 10),
                       argv[3] ? (int)strtol(argv[3], NULL, 10) : 0);
        return fflush(stdout) != 0;
    }
    fputs("usage: generate speech|music|landscape|poster|prose|records SIZE [HEIGHT]\n", stderr);
    return 2;
}
