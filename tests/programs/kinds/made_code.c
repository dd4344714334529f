/* Code that no function holds: in an array among the code, or built in RAM, where it may call back.
 */
#include "tests/programs/kinds/kind.h"

enum { ADD_3 = 0x3003, RETURN = 0x4770, JUMP_TO_R1 = 0x4708 };

__attribute__((section(".text.array"))) static const uint16_t array[] = {ADD_3, ADD_3, RETURN};

void test(void)
{
    static volatile uint16_t built[2];
    built[0] = ADD_3;
    built[1] = WAY == 2 ? JUMP_TO_R1 : RETURN;
    BARRIER();
    const uintptr_t code = WAY == 0 ? (uintptr_t)array : (uintptr_t)built;
    show(((uint32_t(*)(uint32_t, function_t *))(code | 1))(stir(1), stir));
}
