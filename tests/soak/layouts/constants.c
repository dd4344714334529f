/* Constants of every kind that a script may put among the code, checked by their values. */
#include <stdio.h>
#include <string.h>

#include "tests/soak/layouts/parts.h"

#define PLAIN 1
#define PRINTS 2   /* with the C library's formatter */
#define SETTINGS 3 /* in a section at an address of its own */
#define TRAILER 4  /* the script ends the image with its length */

enum { BIAS = 300, ALIGNMENT = 64 };

typedef struct {
    const char *name;
    uint32_t (*run)(uint32_t value);
} command_t;

extern const uint32_t trailer[];

static volatile uint32_t constructed, one = 1;

__attribute__((constructor)) static void construct(void)
{
    constructed = 5;
}

static uint32_t twice(uint32_t value)
{
    return 2 * value;
}

static uint32_t square(uint32_t value)
{
    return value * value;
}

static const command_t commands[] = {{"t", twice}, {"s", square}};
static const uint8_t primes[] = {2, 3, 5, 7, 11};
static const uint16_t aligned[]
    __attribute__((aligned(ALIGNMENT))) = {0, 0xbf00, 0, 0x46c0, 0xffff};

#if FORM == SETTINGS
__attribute__((section(".settings"), used)) static const volatile command_t setting = {"kept",
                                                                                       square};
#endif

NOINLINE static uint32_t prime_at(uint32_t biased)
{
    return primes[biased - BIAS];
}

NOINLINE static uint32_t first_letter(const char *volatile text)
{
    return (uint32_t)(text[0] << 8 | text[text[0] != 0]);
}

void check_constants(void)
{
    const uint16_t *volatile place = aligned;
    expect(constructed == 5, "constructor");
    expect(first_letter("\n") == 0xa00 && first_letter("") == 0 && first_letter(">") == 0x3e00,
           "short strings");
    expect(commands[one].run(7) == 49 && strcmp(commands[one - 1].name, "t") == 0, "table");
    expect(commands[one - 1].run == twice, "equal pointers");
    expect(prime_at(BIAS + 2 * one) == 5, "biased pointer");
    expect((uintptr_t)place % ALIGNMENT == 0 && place[1] == 0xbf00 && place[4] == 0xffff,
           "aligned table");
#if FORM == PRINTS
    char text[16];
    snprintf(text, sizeof text, "%03x %s", (unsigned)(42 * one), commands[one].name);
    expect(strcmp(text, "02a s") == 0, "snprintf");
#elif FORM == SETTINGS
    expect((uintptr_t)&setting % 0x10000 == 0 && setting.run(3) == 9 && *setting.name == 'k',
           "settings");
#elif FORM == TRAILER
    expect(trailer[0] == (uintptr_t)trailer - (uintptr_t)vectors, "image length");
#endif
}
