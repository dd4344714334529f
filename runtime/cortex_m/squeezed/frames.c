/* What a handler that misses does about the frames below it. Firmware with only a blocking driver
 * has no such handler, and is linked without this.
 *
 * A handler with no hook leaves its frame as it is. If that handler, or one that interrupts it,
 * then misses after all, the frame is looked for on the stack and its pc becomes a name. The return
 * to a name is a fault, which comes back here. That is the rare way, for handlers that are
 * installed at run time or that bypass the firmware's vectors. */
#include "runtime/squeezed/runtime.h"

enum { FRAME_PC = 6, FRAME_XPSR, BASIC_WORDS, FLOATS_WORDS = 18, PUSHED_WORDS = 4 };
enum {
    XPSR_ALIGNED = 1 << 9,
    XPSR_THUMB = 1 << 24,
    XPSR_RESERVED = 0xf << 20,
    XPSR_MID_INSTRUCTION = 0x0600fc00
};
enum { RETURN_IS_BASIC = 1 << 4, RAM_STEP_BYTES = 1024 };
#define RETURN_TO_PROCESS_STACK 0xfffffffdU

extern const char port_look_up[], port_leaving[], port_way_pushed[];

void port_miss(uint32_t name);
int port_return_to_name(uint32_t *frame);

typedef struct {
    uint32_t start, size_bytes, key;
} victim_t;

/* A frame's pc is even, and a gate's destination is odd. */
static bool rename_word(const victim_t *victim, uint32_t *word, uint32_t code_bit)
{
    const uint32_t offset = *(volatile uint32_t *)word - victim->start;
    if (offset >= victim->size_bytes || offset % 2 != code_bit)
        return false;
    *word = victim->key + offset;
    return true;
}

/* A gate's last pop may be half done, so there the name has to come from the word that it takes for
 * pc. That is above a frame of one size or the other, and below `top`. */
static void protect_frame(const victim_t *victim, uint32_t *frame, const uint32_t *top)
{
    const uint32_t xpsr = frame[FRAME_XPSR];
    const uint32_t pc = frame[FRAME_PC];
    if ((xpsr & (XPSR_THUMB | XPSR_RESERVED)) != XPSR_THUMB)
        return;
    if (pc != (uint32_t)port_leaving) {
        if (pc > (uint32_t)port_look_up && pc < (uint32_t)port_leaving)
            frame[FRAME_PC] = (uint32_t)port_look_up;
        rename_word(victim, &frame[FRAME_PC], 0);
        return;
    }
    uint32_t *slot = frame + BASIC_WORDS + (xpsr & XPSR_ALIGNED) / XPSR_ALIGNED + PUSHED_WORDS;
    const uint32_t mask = port_mask();
    bool is_leaving = slot < top && rename_word(victim, slot, 1);
    if (PORT_IS_WIDE && slot + FLOATS_WORDS < top)
        is_leaving |= rename_word(victim, slot + FLOATS_WORDS, 1);
    if (is_leaving) {
        frame[FRAME_PC] = (uint32_t)port_way_pushed;
        frame[FRAME_XPSR] = PORT_IS_WIDE ? xpsr & ~(uint32_t)XPSR_MID_INSTRUCTION : xpsr;
    }
    port_unmask(mask);
}

/* The program never holds an address of the buffer, so one that is followed by an xPSR is a
 * frame's. The process stack is in use only if some handler is to return to it. */
EXPORTED void port_protect(const squeezed_header_t *header, uint32_t size_bytes, uint32_t key)
{
    const victim_t victim = {(uint32_t)header, size_bytes, key};
    uint32_t *word = (uint32_t *)(&victim + 1);
    const uint32_t here = (uint32_t)word;
    const uint32_t *top =
        (const uint32_t *)(here < squeezed_setup.stack_top ? squeezed_setup.stack_top
                           : here < squeezed_setup.ram_end ? squeezed_setup.ram_end
                                                           : (here | (RAM_STEP_BYTES - 1)) + 1);
    uint32_t way_back = 0;
    __asm__("" : "+r"(word)); /* it goes on past `victim` */
    for (; word < top; word++) {
        if ((*word | RETURN_IS_BASIC) == RETURN_TO_PROCESS_STACK)
            way_back = way_back ? way_back & *word : *word;
        if (word + BASIC_WORDS <= top)
            protect_frame(&victim, word, top);
    }
    uint32_t *frame = (uint32_t *)SPECIAL_REGISTER(psp);
    const uint32_t words = BASIC_WORDS + (way_back & RETURN_IS_BASIC ? 0 : FLOATS_WORDS);
    if (way_back && frame)
        protect_frame(&victim, frame, frame + words + PUSHED_WORDS + 2);
}

/* Returns 0 if the frame's pc was a name, and is now its code. */
EXPORTED int port_return_to_name(uint32_t *frame)
{
    const uint32_t name = frame[FRAME_PC];
    if (squeezed_unit_of(name) >= squeezed_setup.unit_count)
        return 1;
    for (;;) {
        const uint32_t mask = port_mask();
        const uint32_t code = squeezed_find(name);
        frame[FRAME_PC] = code ? code : name;
        port_unmask(mask);
        if (code)
            return 0;
        port_miss(name);
    }
}
