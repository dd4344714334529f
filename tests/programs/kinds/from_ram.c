/* Code in RAM that calls flash: by name, through a switch helper, or through a pointer. */
#include "tests/programs/kinds/kind.h"

static volatile uint32_t total;

__attribute__((section(".ramfunc"))) NOINLINE static uint32_t pass_on(uint32_t value)
{
    return stir(value);
}

__attribute__((section(".ramfunc"))) NOINLINE static void work(uint32_t kind, function_t *callback)
{
    switch (kind) {
    case 0:
        total += stir(total);
        break;
    case 1:
        total ^= pass_on(5);
        break;
    case 2:
        total <<= 3;
        break;
    case 3:
        total -= 9;
        break;
    case 4:
        total *= 11;
        break;
    case 5:
        total |= WAY == 1 ? callback(kind) : 6;
        break;
    default:
        break;
    }
}

void test(void)
{
    function_t *callback = stir;
    HIDE(callback);
    for (uint32_t kind = 0; kind < 7; kind++) {
        work(kind, callback);
        show(total + pass_on(kind));
    }
}
