/* Links: what lets loaded code reach its destination without the slow path.
 *
 * A direct jump or call is rewritten where it stands, in no more room than it has. An address that
 * a return, an indirect branch or a door has gone to is put in a hash, which gates.S searches. Each
 * link is in two chains: that of its bucket or of the zone of the buffer that it leaves, and that
 * of the zone that it enters. So an eviction finds its unit's links without a search of them all.
 *
 * A link only ever skips a hit, so it changes no count of misses. */
#include "formats/base/le.h"
#include "runtime/x86_linux/debug.h"
#include "runtime/x86_linux/paired.h"
#include "runtime/x86_linux/port.h"

typedef struct link {
    struct link *next;
    uint64_t address; /* the key in the hash, or what a linked gate puts on the stack */
    uint64_t target;
    struct link *next_in;
    uint32_t site : 28; /* offset in the buffer of the operand of the call to a gate */
    uint32_t kind : 4;  /* that gate; X86_GATE_RETURN for a link in the hash */
    uint32_t token;     /* as it was before */
} link_t;

_Static_assert(offsetof(link_t, address) == LINK_ADDRESS, "gates.S knows a link");
_Static_assert(offsetof(link_t, target) == LINK_TARGET, "gates.S knows a link");
_Static_assert(sizeof(link_t) == LINUX_LINK_BYTES, "gates.S and the packer know a link");

typedef struct {
    link_t *out, *in;
} zone_t;

/* The paged address that was last found in a bucket's chain. */
typedef struct {
    uint64_t address, target;
} shortcut_t;

enum { NUMBER_BYTES = 2, OP_LOAD_R11 = 0xbb41 };

/* gates.S reads these. The mask is for an offset in bytes. */
link_t *link_pool;
link_t **link_buckets;
shortcut_t *link_shortcuts, *link_last_shortcut;
uint32_t link_shortcut_mask;

static zone_t *zones;
static link_t *spare;
static uint32_t used_count; /* no link beyond these has been touched */

static zone_t *zone_of(uint64_t offset)
{
    return &zones[offset / LINUX_ZONE_BYTES];
}

static uint32_t bucket_of(uint64_t address)
{
    return ((uint32_t)address * LINK_HASH_FACTOR >> LINK_HASH_SHIFT & link_shortcut_mask) /
           sizeof(shortcut_t);
}

/* Gives it an address that belongs in another bucket. */
static void clear(shortcut_t *shortcut)
{
    shortcut->address = shortcut == link_shortcuts;
}

static link_t **chain_of(const link_t *link)
{
    if (link->kind != X86_GATE_RETURN)
        return &zone_of(link->site)->out;
    return &link_buckets[bucket_of(link->address)];
}

/* Ends the instruction that ends at `end` with the distance to `target`. */
static void aim(uint8_t *end, uint64_t target)
{
    le_put32(end - 4, (uint32_t)(target - (uint64_t)end));
}

static void put_branch(uint8_t *end, uint8_t opcode, uint64_t target)
{
    end[-X86_BRANCH_BYTES] = opcode;
    aim(end, target);
}

static uint64_t gate_at(uint32_t gate)
{
    return (uint64_t)gates + (uint64_t)gate * X86_GATE_BYTES;
}

static void put_gate_call(uint8_t *end, uint32_t gate)
{
    put_branch(end, X86_OP_CALL, gate_at(gate));
}

/* A pad is the program's own call, which the packer has left in the text. Going by it makes the
 * processor expect the library's return. */
static bool has_pad(const link_t *link)
{
    const uint8_t *pad = (const uint8_t *)link->address - X86_BRANCH_BYTES;
    return *pad == X86_OP_CALL && le_get32(pad + 1) == (uint32_t)(link->target - link->address);
}

/* The first byte of the code that the link rewrites. */
static uint8_t *start_of(const link_t *link)
{
    uint8_t *call = port_rt.buffer + link->site - X86_BRANCH_BYTES;
    if (link->kind == X86_GATE_JUMP_DEEP)
        return call - X86_STEP_DOWN_BYTES;
    return link->kind == X86_GATE_CALL_PAIRED ? call - X86_PUSH_BYTES : call;
}

static void push_and_branch(const link_t *link, const void *word, uint8_t opcode, uint64_t target)
{
    uint8_t *push = start_of(link);
    le_put(push, X86_OP_PUSH_RELATIVE, 2);
    aim(push + X86_PUSH_BYTES, (uint64_t)word);
    put_branch(push + X86_PUSH_BYTES + X86_BRANCH_BYTES, opcode, target);
}

/* In a paired image, a jump's stub may name the one conditional branch that leads to it. */
static void aim_branch_of(const link_t *link, uint64_t target)
{
    uint8_t *site = port_rt.buffer + link->site;
    const uint16_t distance = paired_image() ? le_get16(site + port_rt.shape.token_bytes) : 0;
    if (distance)
        aim(site - distance, target);
}

/* Where a call of this resident code leads: the slot that it jumps through, if it is a linkage
 * table's. A static program's lead back to paged code. */
static const void *callee_word(const link_t *link)
{
    enum { END_BRANCH = 0xfa1e0ff3, BOUND_PREFIX = 0xf2, JUMP_BYTES = 6 };
    const uint8_t *code = (const uint8_t *)link->target;
    if (link->target - port_base() + sizeof(uint32_t) + 1 + JUMP_BYTES > port_setup.text_bytes)
        return &link->target;
    code += le_get32(code) == END_BRANCH ? sizeof(uint32_t) : 0;
    code += *code == BOUND_PREFIX;
    if (le_get16(code) != X86_OP_JUMP_RELATIVE)
        return &link->target;
    return code + JUMP_BYTES + (int32_t)le_get32(code + 2);
}

static uint64_t drop_before(uint64_t code)
{
    return paired_cover_of(code) - X86_DROP_BYTES;
}

/* Whether the target is a linkage table that is likely to lead to a library. */
static bool leads_to_library(const link_t *link)
{
    return port_setup.threads != LINUX_THREADS_SEEN && callee_word(link) != &link->target;
}

/* The call is a real one, so that the processor expects the return, and its target drops what it
 * pushes. A static program's linkage table leads to paged code. */
static void rewrite_paired_call(link_t *link)
{
    if (port_is_in_buffer(link->target)) {
        push_and_branch(link, &link->address, X86_OP_CALL, drop_before(link->target));
    } else if (has_pad(link)) {
        link->address -= X86_BRANCH_BYTES;
        push_and_branch(link, &link->address, X86_OP_JUMP, gate_at(GATE_LEAVE));
    } else if (leads_to_library(link) && paired_is_short_pad(link->address - SHORT_PAD_BYTES)) {
        const uint64_t offset = (uint64_t)link - (uint64_t)link_pool;
        link->address -= SHORT_PAD_BYTES;
        le_put(start_of(link), OP_LOAD_R11 | offset << 16, X86_PUSH_BYTES);
        put_gate_call(port_rt.buffer + link->site, GATE_CALL_BY_PAD);
    } else {
        const void *word = callee_word(link);
        const bool is_quick = word != &link->target && !leads_to_library(link);
        push_and_branch(link, word, X86_OP_CALL,
                        gate_at(is_quick ? X86_GATE_CALL_QUICK : X86_GATE_CALL_INDIRECT));
    }
}

static void rewrite(link_t *link)
{
    uint8_t *site = port_rt.buffer + link->site;
    const bool stays = port_is_in_buffer(link->target);
    if (link->kind == X86_GATE_CALL_PAIRED) {
        rewrite_paired_call(link);
    } else if (stays && !port_is_call(link->kind)) {
        put_branch(start_of(link) + X86_BRANCH_BYTES, X86_OP_JUMP, link->target);
        aim_branch_of(link, link->target);
    } else if (stays && link->kind == X86_GATE_CALL_WIDE) {
        push_and_branch(link, &link->address, X86_OP_JUMP, link->target);
    } else if (paired_image() && link->kind == X86_GATE_JUMP) {
        push_and_branch(link, &link->address, X86_OP_JUMP,
                        gate_at(leads_to_library(link) ? GATE_TAIL_CALL : GATE_LEAVE));
    } else {
        uint32_t gate = stays ? GATE_CALL_LINKED : GATE_CALL_OUT;
        if (link->kind == X86_GATE_JUMP) {
            gate = GATE_JUMP_OUT;
        } else if (link->kind == X86_GATE_JUMP_DEEP) {
            gate = GATE_JUMP_OUT_DEEP;
        } else if (!stays && has_pad(link)) {
            gate = GATE_JUMP_OUT;
            link->address -= X86_BRANCH_BYTES;
        }
        put_gate_call(site, gate);
        le_put(site, (uint64_t)(link - link_pool), NUMBER_BYTES);
    }
}

static void restore(link_t *link)
{
    uint8_t *site = port_rt.buffer + link->site;
    uint8_t *start = start_of(link);
    put_gate_call(site, link->kind);
    if (link->kind == X86_GATE_CALL_PAIRED) {
        le_put(start, X86_PUSH_TOKEN | (uint64_t)link->token << 16, X86_PUSH_BYTES);
        return;
    }
    le_put(site, link->token, port_rt.shape.token_bytes);
    if (link->kind == X86_GATE_JUMP_DEEP)
        le_put(start, X86_STEP_DOWN, X86_STEP_DOWN_BYTES);
    if (!port_is_call(link->kind) && port_is_in_buffer(link->target))
        aim_branch_of(link, (uint64_t)start);
}

/* A debugger takes its breakpoint out of the exit while that changes. */
static void patch(link_t *link, void (*change)(link_t *))
{
    const uint8_t *exit = start_of(link);
    const bool has_breakpoint = *exit == X86_OP_BREAKPOINT;
    if (has_breakpoint)
        debug_tell(DEBUG_LIFT, exit);
    change(link);
    if (has_breakpoint)
        debug_tell(DEBUG_REPLACE, exit);
}

static void undo(link_t *link)
{
    link_t **at = chain_of(link);
    while (*at != link)
        at = &(*at)->next;
    *at = link->next;
    if (port_is_in_buffer(link->target)) {
        at = &zone_of(link->target - (uint64_t)port_rt.buffer)->in;
        while (*at != link)
            at = &(*at)->next_in;
        *at = link->next_in;
    }
    if (link->kind != X86_GATE_RETURN) {
        patch(link, restore);
    } else {
        clear(&link_shortcuts[bucket_of(link->address)]);
        map_remove(link->address);
    }
    link->next = spare;
    spare = link;
}

void links_undo(uint32_t at, uint32_t size_bytes)
{
    const uint64_t start = (uint64_t)port_rt.buffer + at;
    for (const zone_t *zone = zone_of(at); zone <= zone_of(at + size_bytes - 1); zone++) {
        for (link_t *link = zone->out, *next; link; link = next) {
            next = link->next;
            if (link->site - at < size_bytes)
                undo(link);
        }
        for (link_t *link = zone->in, *next; link; link = next) {
            next = link->next_in;
            if (link->target - start < size_bytes)
                undo(link);
        }
    }
}

void links_undo_all(void)
{
    for (uint32_t i = 0; i < linux_zone_count(&port_setup); i++)
        for (link_t *link = zones[i].out; link; link = link->next)
            patch(link, restore);
    links_reset();
}

void links_mend(void)
{
    clear(link_last_shortcut);
}

void links_reset(void)
{
    link_pool = port_own(port_setup.links);
    link_buckets = (link_t **)(link_pool + port_setup.link_count);
    link_shortcuts = (shortcut_t *)(link_buckets + port_setup.bucket_count);
    link_shortcut_mask = (port_setup.bucket_count - 1) * (uint32_t)sizeof(shortcut_t);
    zones = (zone_t *)(link_shortcuts + port_setup.bucket_count);
    link_last_shortcut = link_shortcuts;
    clear(link_shortcuts);
    if (used_count == 0) /* clearing would only make the kernel hand out the pages */
        return;
    for (uint32_t i = 0; i < used_count; i++)
        map_remove(link_pool[i].address);
    for (uint32_t i = 0; i < port_setup.bucket_count; i++) {
        link_buckets[i] = NULL;
        clear(&link_shortcuts[i]);
    }
    for (uint32_t i = 0; i < linux_zone_count(&port_setup); i++)
        zones[i] = (zone_t){0};
    spare = NULL;
    used_count = 0;
}

/* Returns whether the pass can be linked. */
static bool describe(const pass_t *pass, link_t *link)
{
    const bool calls = port_is_call(pass->kind) && pass->kind != X86_GATE_CALL_INDIRECT;
    const bool stays = port_is_in_buffer(pass->target);
    *link = (link_t){.address = pass->address, .target = pass->target, .kind = X86_GATE_RETURN};
    if (!stays && !calls && signal_watches(pass))
        return false;
    if (!calls && pass->kind != X86_GATE_JUMP && pass->kind != X86_GATE_JUMP_DEEP) {
        const link_t *known = *chain_of(link);
        while (known && known->address != link->address)
            known = known->next;
        link->target = paired_cover_of(link->target);
        return !known;
    }
    if (calls)
        link->address = *(const uint64_t *)pass->stack;
    link->site = (uint32_t)(pass->operand - (uint64_t)port_rt.buffer) & 0xfffffff;
    link->kind = pass->kind & 0xf;
    if (pass->kind == X86_GATE_CALL_PAIRED) {
        link->token = le_get32(start_of(link) + X86_PUSH_BYTES - sizeof link->token);
        return !stays ||
               le_get((const uint8_t *)drop_before(link->target), X86_DROP_BYTES) == X86_DROP;
    }
    link->token = (uint32_t)le_get((const uint8_t *)pass->operand, port_rt.shape.token_bytes);
    return port_rt.shape.token_bytes >= NUMBER_BYTES;
}

static void insert(const link_t *wanted)
{
    if (!spare && used_count == port_setup.link_count)
        links_undo_all();
    link_t *link = spare ? spare : &link_pool[used_count++];
    spare = spare ? spare->next : NULL;
    *link = *wanted;
    link->next = *chain_of(link);
    *chain_of(link) = link;
    if (port_is_in_buffer(link->target)) {
        zone_t *zone = zone_of(link->target - (uint64_t)port_rt.buffer);
        link->next_in = zone->in;
        zone->in = link;
    }
    if (link->kind != X86_GATE_RETURN)
        patch(link, rewrite);
    else if (port_is_in_buffer(link->target))
        map_add(link->address, link->target);
}

/* A signal that cuts this short finds `loading` set, and empties the buffer. */
void links_add(const pass_t *pass)
{
    link_t wanted;
    if (!describe(pass, &wanted))
        return;
    port_rt.loading = true;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    insert(&wanted);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    port_rt.loading = false;
}
