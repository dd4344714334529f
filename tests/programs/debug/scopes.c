/* Never run: it has inlined calls, variables that move between registers, constants in flash, and
 * a long function that the linker discards. */
#define MIX(n) total = fold(total, table[(seed + (n)) & 7]) + outside(total + (n));
#define FOUR(n) MIX(n) MIX((n) + 1) MIX((n) + 2) MIX((n) + 3)

static const int table[8] = {3, 1, 4, 1, 5, 9, 2, 6};
const char greeting[] = "hello";
volatile int counter = 1;

__attribute__((noinline)) static int outside(int value)
{
    return value + counter++;
}

static inline int fold(int total, int value)
{
    const char *letter = greeting + 2;
    if (__builtin_expect(total > 1000, 0))
        return outside(total) - *letter;
    return total * 3 + value;
}

int discarded(int seed)
{
    int total = seed;
    FOUR(0) FOUR(4) FOUR(8) return total;
}

__attribute__((noinline)) static int shrink_wrapped(int seed)
{
    if (seed < 0)
        return 0;
    volatile int room[16];
    room[0] = room[3] = 0;
    for (int i = 0; i < seed; i++) {
        const int square = i * i;
        room[i & 15] = fold(square, seed);
        if (room[0] == 7)
            return outside(square);
    }
    return room[3] + outside(seed);
}

__attribute__((noinline)) static int long_one(int seed)
{
    int total = seed;
    FOUR(0)
    FOUR(4)
    return total + shrink_wrapped(total);
}

__attribute__((section(".ramfunc"), noinline)) static int in_ram(int value)
{
    return value * counter;
}

int start(void)
{
    int (*volatile pointer)(int) = in_ram;
    return long_one(counter) + pointer(shrink_wrapped(counter)) + greeting[counter & 3];
}
