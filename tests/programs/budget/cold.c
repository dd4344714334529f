/* Code for a budget to take out: a chain that runs, and a hundred functions that only may. */
#include <stdint.h>

#define STEP(x, n) ((((x) ^ (x) >> 7) * (0x9e3779b1U + 2 * (n)) + (n)) ^ ((x) << 3))
#define BODY(x, n) STEP(STEP(STEP(x, n), (n) + 1), (n) + 2)
#define DEFINE(name, n)                                                                            \
    __attribute__((noinline)) static uint32_t name##_##n(uint32_t x)                               \
    {                                                                                              \
        x = BODY(x, n);                                                                            \
        x = BODY(x, 3 * (n));                                                                      \
        return BODY(x, 5 * (n));                                                                   \
    }
#define CALL(name, n) x = name##_##n(x);
#define LIST(name, n) name##_##n,
#define TEN(apply, name, n)                                                                        \
    apply(name, n##0) apply(name, n##1) apply(name, n##2) apply(name, n##3) apply(name, n##4)      \
        apply(name, n##5) apply(name, n##6) apply(name, n##7) apply(name, n##8) apply(name, n##9)
#define FIFTY(apply, name, n)                                                                      \
    TEN(apply, name, n##0)                                                                         \
    TEN(apply, name, n##1) TEN(apply, name, n##2) TEN(apply, name, n##3) TEN(apply, name, n##4)

uint32_t cold(uint32_t x);
uint32_t command(uint32_t number, uint32_t x);

TEN(DEFINE, link, 1)
FIFTY(DEFINE, spare, 1)
FIFTY(DEFINE, spare, 2)

uint32_t cold(uint32_t x)
{
    TEN(CALL, link, 1)
    return x;
}

uint32_t command(uint32_t number, uint32_t x)
{
    static uint32_t (*const commands[])(uint32_t) = {FIFTY(LIST, spare, 1) FIFTY(LIST, spare, 2)};
    return commands[number](x);
}
