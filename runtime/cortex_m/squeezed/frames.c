/* Exception frames that the hooks' assembly leaves to C. All of it runs with interrupts masked.
 *
 * A handler with no hook leaves its frame as it is. If that handler, or one that interrupts it,
 * then misses after all, the frame is looked for on the stack and its pc becomes a name. The return
 * to a name is a fault, which comes back here. That is the rare way, for handlers that are
 * installed at run time or that bypass the firmware's vectors. */
#include "runtime/squeezed/runtime.h"

enum {
    FRAME_R0,
    FRAME_PC = 6,
    FRAME_XPSR,
    BASIC_WORDS,
    EXTENDED_WORDS = 26,
    PUSHED_WORDS = 4,
    RECORD_WORDS = 2
};
enum {
    XPSR_ALIGNED = 1 << 9,
    XPSR_THUMB = 1 << 24,
    XPSR_RESERVED = 0xf << 20,
    XPSR_MID_INSTRUCTION = 0x0600fc00
};
enum { RETURN_TO_PROCESS_STACK = 1 << 2, RETURN_IS_BASIC = 1 << 4, RETURN_TO_THREAD = 1 << 3 };
enum {
    CFSR = 0x28 / 4,
    HFSR,
    CFSR_STACKING = 0x1010,
    CFSR_OWN_FAULTS = 0x10001,
    HFSR_FORCED = 1 << 30
};
enum { NOT_OURS = -1, RAM_STEP_BYTES = 1024 };

extern const char port_look_up[], port_look_up_end[], port_leaving[], port_way_pushed[],
    port_raise_trap[], port_resume_trap[], port_resume_loading[];

void port_miss(uint32_t name);
void port_interrupted_gate(uint32_t *frame, uint32_t way_back);
int port_trap(uint32_t *frame, uint32_t way_back);

static bool is_name(uint32_t value)
{
    return (value & ~PORT_NAME_MASK) == THUMB_NAME_BASE;
}

static uint32_t words_of(uint32_t way_back)
{
    return PORT_IS_WIDE && !(way_back & RETURN_IS_BASIC) ? EXTENDED_WORDS : BASIC_WORDS;
}

/* The stack as the interrupted code had it. */
static uint32_t *above(uint32_t *frame, uint32_t words)
{
    return frame + words + (frame[FRAME_XPSR] & XPSR_ALIGNED) / XPSR_ALIGNED;
}

__attribute__((noinline)) static void name_destination(uint32_t *slot)
{
    const uint32_t offset = *slot - squeezed_setup.buffer;
    if (offset >= squeezed_setup.buffer_bytes || !(offset & 1))
        return;
    uint32_t start;
    uint32_t granule = offset >> SQUEEZED_GRANULE_BITS;
    do
        start = ((granule + 1) << SQUEEZED_GRANULE_BITS) -
                4U * ((const uint8_t *)squeezed_setup.granules)[granule];
    while (start > offset && granule-- > 0);
    if (start < offset)
        *slot = squeezed_header(start)->key + offset - start;
}

/* The last pop may be half done, so there the name has to come from the word that it takes for pc.
 * `other_words` is another size that the frame may have. */
static void restart_gate(uint32_t *frame, uint32_t words, uint32_t other_words)
{
    const uint32_t pc = frame[FRAME_PC];
    if (pc == (uint32_t)port_leaving) {
        name_destination(above(frame, words) + PUSHED_WORDS);
        if (PORT_IS_WIDE && other_words)
            name_destination(above(frame, other_words) + PUSHED_WORDS);
        frame[FRAME_PC] = (uint32_t)port_way_pushed;
        frame[FRAME_XPSR] &= PORT_IS_WIDE ? ~(uint32_t)XPSR_MID_INSTRUCTION : UINT32_MAX;
    } else if (pc >= (uint32_t)port_look_up && pc < (uint32_t)port_look_up_end &&
               is_name(frame[FRAME_R0])) {
        frame[FRAME_PC] = (uint32_t)port_look_up;
    }
}

EXPORTED void port_interrupted_gate(uint32_t *frame, uint32_t way_back)
{
    restart_gate(frame, words_of(way_back), 0);
}

static void protect_frame(uint32_t *frame, const squeezed_header_t *header, uint32_t size_bytes,
                          uint32_t words, uint32_t other_words)
{
    const uint32_t offset = frame[FRAME_PC] - (uint32_t)header;
    if ((frame[FRAME_XPSR] & (XPSR_THUMB | XPSR_RESERVED)) != XPSR_THUMB)
        return;
    if (offset < size_bytes && !(offset & 1))
        frame[FRAME_PC] = header->key + offset;
    else
        restart_gate(frame, words, other_words);
}

/* The program never holds an address of the buffer, so one that is followed by an xPSR is a
 * frame's. The process stack is in use only if some handler is to return to it. */
void port_protect(const squeezed_header_t *header, uint32_t size_bytes)
{
    uint32_t *word = (uint32_t *)SPECIAL_REGISTER(msp);
    const uint32_t here = (uint32_t)word;
    const uint32_t *top =
        (const uint32_t *)(here < squeezed_setup.stack_top ? squeezed_setup.stack_top
                           : here < squeezed_setup.ram_end ? squeezed_setup.ram_end
                                                           : (here | (RAM_STEP_BYTES - 1)) + 1);
    uint32_t way_back = 0;
    for (; word < top; word++) {
        if ((*word | RETURN_IS_BASIC) == (0xfffffff1 | RETURN_TO_THREAD | RETURN_TO_PROCESS_STACK))
            way_back = *word;
        if (word + BASIC_WORDS <= top)
            protect_frame(word, header, size_bytes, BASIC_WORDS,
                          word + EXTENDED_WORDS + PUSHED_WORDS + 2 <= top ? EXTENDED_WORDS : 0);
    }
    uint32_t *process_stack = (uint32_t *)SPECIAL_REGISTER(psp);
    if (way_back && process_stack)
        protect_frame(process_stack, header, size_bytes, BASIC_WORDS,
                      way_back & RETURN_IS_BASIC ? 0 : EXTENDED_WORDS);
}

/* Undoes what the hook did to the frame, with the unit's place for its name. */
static int resume(uint32_t *frame, uint32_t words)
{
    const uint32_t *record = above(frame, words);
    const uint32_t code = squeezed_find(record[1]);
    frame[FRAME_PC] = code ? code - 1 : (uint32_t)port_resume_loading;
    if (!code)
        return 0;
    frame[FRAME_XPSR] ^= (frame[FRAME_XPSR] ^ record[0]) & ~(uint32_t)XPSR_ALIGNED;
    if (words == EXTENDED_WORDS)
        __asm__ volatile(".inst.w 0xeeb00a40" ::: "memory"); /* as STACK_FLOATS */
    while (words-- > 0)
        frame[words + RECORD_WORDS] = frame[words];
    return RECORD_WORDS * sizeof *frame;
}

/* Returns how far the frame has moved up, or NOT_OURS. The packer may have made each trap a udf,
 * and then the pc is at it and not after it. */
EXPORTED int port_trap(uint32_t *frame, uint32_t way_back)
{
    if (PORT_IS_WIDE && (SCB[CFSR] & CFSR_STACKING) && SPECIAL_REGISTER(ipsr) < 11)
        return NOT_OURS;
    const uint32_t pc = frame[FRAME_PC];
    int moved_bytes = 0;
    if (pc - (uint32_t)port_raise_trap <= 2) {
        __asm__ volatile("msr control, %0" ::"r"(SPECIAL_REGISTER(control) & ~1U) : "memory");
        frame[FRAME_PC] = (uint32_t)port_raise_trap + 2;
    } else if (PORT_IS_WIDE && pc - (uint32_t)port_resume_trap <= 2) {
        moved_bytes = resume(frame, words_of(way_back));
    } else if (is_name(pc) && squeezed_unit_of(pc) < squeezed_setup.unit_count) {
        while (!squeezed_find(pc))
            port_miss(pc);
        frame[FRAME_PC] = squeezed_find(pc);
    } else {
        return NOT_OURS;
    }
    if (PORT_IS_WIDE && SPECIAL_REGISTER(ipsr) < 11) {
        SCB[CFSR] = CFSR_OWN_FAULTS;
        SCB[HFSR] = HFSR_FORCED;
    }
    return moved_bytes;
}
