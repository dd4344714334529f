/* The objects are built without relaxation, and with absolute addresses. */
#include "packer/riscv/relocate.h"

#include <elf.h>

#include "formats/image/riscv_fixups.h"

static const struct {
    uint8_t type, kind;
    bool is_distance;
} TYPES[] = {{R_RISCV_32, RISCV_FIX_WORD, false},
             {R_RISCV_HI20, RISCV_FIX_HIGH, false},
             {R_RISCV_LO12_I, RISCV_FIX_LOW, false},
             {R_RISCV_LO12_S, RISCV_FIX_LOW_STORE, false},
             {R_RISCV_BRANCH, RISCV_FIX_BRANCH, true},
             {R_RISCV_JAL, RISCV_FIX_JUMP, true},
             {R_RISCV_CALL, RISCV_FIX_PAIR, true},
             {R_RISCV_CALL_PLT, RISCV_FIX_PAIR, true},
             {R_RISCV_RVC_BRANCH, RISCV_FIX_SMALL_BRANCH, true},
             {R_RISCV_RVC_JUMP, RISCV_FIX_SMALL_JUMP, true}};

linker_result_t riscv_relocate(const linker_fixup_t *fixups, size_t count, size_t index)
{
    (void)count;
    const linker_fixup_t *fixup = &fixups[index];
    for (size_t i = 0; i < COUNT_OF(TYPES); i++) {
        if (TYPES[i].type != fixup->type)
            continue;
        const uint32_t value = fixup->value - (TYPES[i].is_distance ? fixup->address : 0);
        riscv_fixup_apply(TYPES[i].kind, fixup->bytes, value);
        return riscv_fixup_fits(TYPES[i].kind, value) ? LINKER_DONE : LINKER_TOO_FAR;
    }
    return fixup->type == R_RISCV_NONE ? LINKER_DONE : LINKER_UNKNOWN_TYPE;
}
