/* What a handler that misses does about the frames below it. Firmware with only a blocking driver
 * has no such handler, and is linked without this.
 *
 * A handler with no hook leaves its frame as it is. If that handler, or one that interrupts it,
 * then misses after all, the frame is looked for on the stack and its pc becomes a name. The return
 * to a name is a fault, which comes back here. That is the rare way, for handlers that are
 * installed at run time or that bypass the firmware's vectors.
 *
 * On ARMv8-M the other security state's handlers have no hook, and a fault may go to that state. So
 * there the miss brings such a frame's unit back before it ends. */
#include "runtime/squeezed/runtime.h"

enum { FRAME_PC = 6, FRAME_XPSR, BASIC_WORDS, FLOATS_WORDS = 18, PUSHED_WORDS = 4 };
enum {
    XPSR_ALIGNED = 1 << 9,
    XPSR_THUMB = 1 << 24,
    XPSR_RESERVED = 0xe << 20,
    XPSR_MID_INSTRUCTION = 0x0600fc00
};
enum { RETURN_IS_BASIC = 1 << 4, RAM_STEP_BYTES = 1024, MORE_FLOATS_WORDS = 16 };
#define RETURN_TO_PROCESS_STACK 0xfffffffdU

extern const char port_look_up[], port_leaving[], port_way_pushed[];

void port_miss_once(uint32_t name);
int port_return_to_name(uint32_t *frame);

typedef struct {
    uint32_t start, size_bytes, key;
} victim_t;

#ifdef PORT_IS_V8
#define IS_V8 true
void port_miss_in_place(uint32_t name);
#else
#define IS_V8 false
#endif

static bool looks_like_frame(const uint32_t *frame)
{
    return (frame[FRAME_XPSR] & (XPSR_THUMB | XPSR_RESERVED)) == XPSR_THUMB;
}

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
static void protect_frame(void *context, uint32_t *frame, const uint32_t *top)
{
    const victim_t *victim = context;
    const uint32_t xpsr = frame[FRAME_XPSR];
    const uint32_t pc = frame[FRAME_PC];
    if (!looks_like_frame(frame))
        return;
    if (pc != (uint32_t)port_leaving) {
        /* The program's own numbers may look like this pc, but a look-up has a name in r0 too. */
        if (pc > (uint32_t)port_look_up && pc < (uint32_t)port_leaving &&
            (*frame & ~PORT_NAME_MASK) == THUMB_NAME_BASE)
            frame[FRAME_PC] = (uint32_t)port_look_up;
        rename_word(victim, &frame[FRAME_PC], 0);
        return;
    }
    uint32_t *slot = frame + BASIC_WORDS + (xpsr & XPSR_ALIGNED) / XPSR_ALIGNED + PUSHED_WORDS;
    const uint32_t mask = port_mask();
    bool is_leaving = slot < top && rename_word(victim, slot, 1);
    if (PORT_IS_WIDE && slot + FLOATS_WORDS < top)
        is_leaving |= rename_word(victim, slot + FLOATS_WORDS, 1);
    if (PORT_IS_WIDE && IS_V8 && slot + FLOATS_WORDS + MORE_FLOATS_WORDS < top)
        is_leaving |= rename_word(victim, slot + FLOATS_WORDS + MORE_FLOATS_WORDS, 1);
    if (is_leaving) {
        frame[FRAME_PC] = (uint32_t)port_way_pushed;
        frame[FRAME_XPSR] = PORT_IS_WIDE ? xpsr & ~(uint32_t)XPSR_MID_INSTRUCTION : xpsr;
    }
    port_unmask(mask);
}

/* Whether this is an EXC_RETURN that leaves a frame on the process stack. A handler that preempts
 * one of the other security state does, if its own state's thread is on that stack. */
static bool leads_to_process_stack(uint32_t word)
{
    enum { SECURE_HANDLER = 1, TO_THREAD = 1 << 3, NOTHING_BELOW = 1 << 5, SECURE_FRAME = 1 << 6 };
    const uint32_t ignored = IS_V8 ? SECURE_HANDLER | TO_THREAD | NOTHING_BELOW | SECURE_FRAME : 0;
    const bool is_own_frame = !(word & SECURE_HANDLER) == !(word & SECURE_FRAME);
    return (word | RETURN_IS_BASIC | ignored) == RETURN_TO_PROCESS_STACK &&
           (!IS_V8 || is_own_frame == ((word & TO_THREAD) != 0));
}

typedef void visitor_t(void *context, uint32_t *frame, const uint32_t *top);

/* Offers each place that may be a frame, from `word` up. The process stack is in use only if some
 * handler is to return to it, or if the other security state's handler has called this code. */
PORT_INLINE void visit_frames(uint32_t *word, visitor_t *visit, void *context)
{
    enum { CONTROL_PROCESS_STACK = 2, BELOW_WORDS = 10 };
    const uint32_t signature = 0xfefa125b;
    const uint32_t here = (uint32_t)word;
    const uint32_t *top =
        (const uint32_t *)(here < squeezed_setup.stack_top ? squeezed_setup.stack_top
                           : here < squeezed_setup.ram_end ? squeezed_setup.ram_end
                                                           : (here | (RAM_STEP_BYTES - 1)) + 1);
    uint32_t way_back = IS_V8 ? SPECIAL_REGISTER(control) & CONTROL_PROCESS_STACK : 0;
    __asm__("" : "+r"(word)); /* it goes on past the caller's variable */
    for (; word < top; word++) {
        if (leads_to_process_stack(*word))
            way_back = way_back && !IS_V8 ? way_back & *word : *word;
        if (word + BASIC_WORDS <= top)
            visit(context, word, top);
    }
    uint32_t *frame = (uint32_t *)SPECIAL_REGISTER(psp);
    if (!way_back || !frame)
        return;
    const uint32_t floats = IS_V8                        ? FLOATS_WORDS + MORE_FLOATS_WORDS
                            : way_back & RETURN_IS_BASIC ? 0
                                                         : FLOATS_WORDS;
    frame += IS_V8 && (*frame | 1) == signature ? BELOW_WORDS : 0;
    visit(context, frame, frame + BASIC_WORDS + floats + PUSHED_WORDS + 2);
}

/* The program never holds an address of the buffer, so one that is followed by an xPSR is a
 * frame's. */
EXPORTED void port_protect(const squeezed_header_t *header, uint32_t size_bytes, uint32_t key)
{
    /* The runtime's own pointers are on this stack too: to a header, and into an unfinished unit.
     */
    victim_t victim = {(uint32_t)(header + 1), size_bytes - sizeof *header, key + sizeof *header};
    if ((key & ~PORT_NAME_MASK) == THUMB_NAME_BASE)
        visit_frames((uint32_t *)(&victim + 1), protect_frame, &victim);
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
        port_miss_once(name);
    }
}

#ifdef PORT_IS_V8
enum { MOST_FRAMES = 4, ROUNDS_A_FRAME = 4 };

typedef struct {
    uint32_t *items[MOST_FRAMES];
    uint32_t count;
} frames_t;

static void note_frame(void *context, uint32_t *frame, const uint32_t *top)
{
    frames_t *frames = context;
    (void)top;
    if (looks_like_frame(frame) && frames->count < MOST_FRAMES &&
        frame[FRAME_PC] - squeezed_setup.buffer < squeezed_setup.buffer_bytes)
        frames->items[frames->count++] = frame;
}

/* Some may be dead frames that nothing has overwritten. If their units do not all fit, the
 * outermost are given up first, and keep their names. */
EXPORTED void port_miss_in_place(uint32_t name)
{
    frames_t frames;
    frames.count = 0;
    if (port_is_in_handler())
        visit_frames(__builtin_dwarf_cfa(), note_frame, &frames);
    port_miss_once(name);
    for (uint32_t round = 1; frames.count > 0; frames.count -= round++ % ROUNDS_A_FRAME == 0) {
        bool is_settled = true;
        for (uint32_t i = 0; i < frames.count; i++)
            if (frames.items[i][FRAME_PC] >= THUMB_NAME_BASE)
                is_settled &= port_return_to_name(frames.items[i]) != 0;
        if (!squeezed_find(name))
            port_miss_once(name);
        else if (is_settled)
            return;
    }
}
#endif
