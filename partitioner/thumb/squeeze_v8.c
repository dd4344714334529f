/* What ARMv8-M adds that cannot run from the buffer, or that no miss may come in the middle of. */
#include "partitioner/thumb/squeeze_passes.h"

enum { MOST_PREDICATED = 4 };

static bool is_gateway(const thumb_instruction_t *in)
{
    return in->first == 0xe97f && in->second == 0xe97f;
}

/* bxns or blxns */
static bool leaves_secure_state(const thumb_instruction_t *in)
{
    return (in->first & 0xff07) == 0x4704;
}

/* dlstp, wlstp, letp or lctp. Between them, vector instructions work on fewer lanes. */
static bool shortens_vectors(const thumb_instruction_t *in)
{
    const bool is_loop = in->condition == THUMB_IF_LOOPING;
    return (in->first & 0xffc0) == 0xf000 &&
           (in->second == 0xe001 || (is_loop && (in->base != THUMB_PC || in->first == 0xf01f)));
}

/* vpt or vpst. The mask is 0 in the comparisons that share their encodings. */
static bool predicates(const thumb_instruction_t *in)
{
    const bool has_mask = (in->first & 0x40) || (in->second & 0xe000);
    return (in->first & 0xef81) == 0xee01 && (in->second & 0x0f10) == 0x0f00 && has_mask &&
           (in->first >= 0xfe00 || (in->first & 0x30) == 0x30);
}

static void keep_run(squeeze_t *squeeze, uint32_t address, uint32_t count)
{
    for (; count > 0 && squeeze_has(squeeze, address, MARK_START); count--) {
        const uint32_t offset = squeeze_offset(squeeze, address);
        squeeze->bytes[offset] |= BYTE_NO_MISS;
        address += thumb_decode(squeeze->program, offset).size_bytes;
    }
}

/* The symbols of an import library are functions in no section. */
void thumb_note_imports(const squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    for (size_t i = 0; i < squeeze->relocations.symbols.count; i++) {
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        if ((survey->features & THUMB_HAS_V8) && symbol->section == SHN_ABS &&
            symbol->type == STT_FUNC)
            survey->features |= THUMB_HAS_IMPORTS;
    }
}

const char *thumb_scan_v8(squeeze_t *squeeze, routine_t *routine, const thumb_instruction_t *in)
{
    if (in->condition == THUMB_IF_LOOPING)
        routine->traits |= TRAIT_USES_FLOATS; /* it reads FPSCR */
    if (is_gateway(in)) {
        routine->traits |= TRAIT_IS_GATEWAY;
        if (squeeze_section_at(squeeze, in->address)->is_text)
            PUSH(squeeze->demands, (demand_t){in->address, 0});
        return "it is a secure gateway, whose address another image holds";
    }
    if (leaves_secure_state(in))
        return "it changes the security state";
    if (shortens_vectors(in))
        return "it has a tail-predicated loop";
    if (thumb_loads_half_float(in))
        return "it loads a half-precision literal";
    if (in->condition == THUMB_IF_LOOPING)
        keep_run(squeeze, in->address, 1);
    else if (predicates(in))
        keep_run(squeeze, in->address, 1 + MOST_PREDICATED);
    return NULL;
}
