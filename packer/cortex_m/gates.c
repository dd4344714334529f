/* Fills in what runtime/cortex_m/gates.S leaves open, so that its fast paths load no settings. */
#include "formats/base/le.h"
#include "packer/cortex_m/steps.h"

static uint8_t *code_at(const firmware_t *firmware, const char *label)
{
    return flash_at(firmware, runtime_label(firmware, label));
}

/* The gate reads a chain's first node by the chain's number, and adds a node to gate_buffer to get
 * the code's address with the Thumb bit. */
static void set_up_search(const firmware_t *firmware)
{
    const uint32_t chain_bits = (uint32_t)__builtin_ctz(firmware->setup.start.chain_mask);
    le_put32(code_at(firmware, "gate_chains"), firmware->chains);
    le_put32(code_at(firmware, "gate_buffer"), firmware->setup.start.buffer + 1);
    uint8_t *hash = code_at(firmware, "gate_hash");
    if (cortex_m_has(firmware, THUMB_HAS_WIDE))
        hash[2] = (uint8_t)((hash[2] & 0xe0U) | (chain_bits - 1)); /* the width of a ubfx */
    else
        le_put32(hash, firmware->chain_bytes - 2);
}

static void set_up_far_links(firmware_t *firmware)
{
    if (cortex_m_has(firmware, THUMB_HAS_WIDE))
        return;
    le_put32(code_at(firmware, "gate_far_base"), firmware->setup.start.buffer);
    firmware->setup.far_link_bytes = cortex_m_has(firmware, THUMB_HAS_LONG_EXITS) ? 1U << 16 : 0;
}

/* fragrt_read may change them. Only a processor that has them may be asked to write them. */
static void restore_ge_flags(const firmware_t *firmware)
{
    enum { MSR_WRITES_GE = 0x04 };
    if (cortex_m_has(firmware, THUMB_HAS_DSP))
        code_at(firmware, "gate_flags")[3] |= MSR_WRITES_GE;
}

static void set_up_hand_over(const firmware_t *firmware)
{
    if (!(firmware->image->firmware->vector_base_uses & VECTOR_BASE_STORED))
        le_put(code_at(firmware, "gate_hand_over"), THUMB_NOP, 2);
}

void cortex_m_set_up_gates(firmware_t *firmware)
{
    set_up_hand_over(firmware);
    set_up_search(firmware);
    set_up_far_links(firmware);
    restore_ge_flags(firmware);
}
