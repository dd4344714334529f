/* The runtime's use of the decoder. It is linked only where FRAGRT_EXPANDS is 1. */
#include "formats/image/codec.h"
#include "formats/image/fold.h"
#include "runtime/fragrt.h"

static void relocate(void *rt, const uint8_t *code, uint8_t *place)
{
    fragrt_port_relocate(rt, code, place);
}

static bool expand(fragrt_t *rt, uint32_t number, uint8_t *code, uint32_t stored_bytes,
                   uint32_t code_bytes)
{
#if FRAGRT_UNFOLDS
    if (rt->tables && rt->tables[0] == FOLD_MARK)
        return fold_expand((const fold_tables_t *)rt->tables, number, code, stored_bytes,
                           code_bytes);
#endif
    const codec_t codec = {rt->tables, relocate, rt};
    return rt->tables && codec_expand(&codec, number, code, stored_bytes, code_bytes);
}

#if FRAGRT_HOOKS
static void copy(uint8_t *to, const uint8_t *from, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes; i++)
        to[i] = from[i];
}

/* A copy passed its check on the way in, and is trusted like the code beside it. Even when the
 * policy has none in the end, it may have made room. */
uint8_t *fragrt_recall(fragrt_t *rt, uint32_t number)
{
    fragrt_policy_t *policy = &rt->policy;
    policy->buffer = rt->buffer;
    fragrt_set_loading(rt, true);
    const uint32_t at = policy->recall(policy, number);
    uint8_t *code = at == FRAGRT_NOWHERE ? NULL : rt->buffer + at;
    if (code) {
        copy(code, policy->copy, policy->stored_bytes);
        if (!expand(rt, number, code, policy->stored_bytes, policy->code_bytes))
            fragrt_port_fail(FRAGRT_ERROR_DAMAGED);
        fragrt_index_add(rt, at);
    }
    fragrt_set_loading(rt, false);
    if (code)
        fragrt_port_loaded(rt, code, policy->code_bytes);
    return code;
}
#endif

bool fragrt_expand(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code)
{
#if FRAGRT_HOOKS
    if (rt->policy.copy)
        copy(rt->policy.copy, code, unit->stored_bytes);
#endif
    return expand(rt, unit->number, code, unit->stored_bytes, unit->code_bytes);
}
