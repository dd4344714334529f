/* The runtime's use of the decoder. It is linked only where FRAGRT_EXPANDS is 1. */
#include "formats/codec.h"
#include "runtime/fragrt.h"

static void relocate(void *rt, const uint8_t *code, uint8_t *place)
{
    fragrt_port_relocate(rt, code, place);
}

bool fragrt_expand(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code)
{
    const codec_t codec = {rt->tables, &rt->shape, relocate, rt};
    return rt->tables &&
           codec_expand(&codec, unit->number, code, unit->stored_bytes, unit->code_bytes);
}
