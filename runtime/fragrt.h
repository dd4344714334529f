/* The runtime's core: finds a unit in the buffer, or has it loaded. It knows no ISA and no OS.
 *
 * The only table is an index of the records that are in the buffer (formats/image/image_layout.h).
 * An index, a store and a port supply the functions at the end of this file when the runtime is
 * linked. */
#ifndef RUNTIME_FRAGRT_H
#define RUNTIME_FRAGRT_H

#include "formats/image/image_layout.h"
#include "runtime/policy/policy.h"

/* Whether this runtime can load compressed units. If so it is linked with runtime/expand.c. */
#ifndef FRAGRT_EXPANDS
#define FRAGRT_EXPANDS 0
#endif

/* The same for folded units, and formats/image/fold_expand.c. */
#ifndef FRAGRT_UNFOLDS
#define FRAGRT_UNFOLDS 0
#endif

/* Whether the port keeps all else out of the core during a load. `loading` is then its own. */
#ifndef FRAGRT_MASKED
#define FRAGRT_MASKED 0
#endif

typedef enum {
    FRAGRT_ERROR_DAMAGED = 1, /* a unit failed its check */
    FRAGRT_ERROR_THREAD,      /* there is no room for a new thread's buffer */
    FRAGRT_ERROR_MEMORY       /* the buffer cannot be made executable */
} fragrt_error_t;

/* A cell of the index, which gives it its meaning. */
typedef uint32_t fragrt_cell_t;

/* As wide as the machine's word. */
typedef struct {
    size_t misses, bytes_loaded, evictions;
    size_t lookups;      /* addresses of loaded units that only the store's directory knew */
    size_t buffer_bytes; /* for a port that shows the counts as they are */
} fragrt_counts_t;

typedef struct {
    /* Set before fragrt_reset. */
    image_shape_t shape;
    uint32_t cell_count; /* for index_probed.c, more than the records that fit the buffer */
    fragrt_cell_t *cells;
    uint8_t *buffer;
    void *store;
#if FRAGRT_EXPANDS
    const uint8_t *tables; /* the image's, or NULL; unchecked, so kept with the runtime's code */
#endif

    fragrt_counts_t counts;
    volatile uint32_t loading; /* whether the buffer and tables are half changed */
#if FRAGRT_MASKED
    uint32_t watched[2]; /* by a debugger; see firmware/watch.h */
#endif

    fragrt_policy_t policy; /* its layout, and with hooks its table, are set before too */
} fragrt_t;

typedef struct {
    uint32_t number;
    uint32_t start, check;
    uint32_t stored_bytes, code_bytes;
    uint32_t blueprint;
} fragrt_unit_t;

/* The fences keep the compiler from moving any change outside the time when `loading` is set. */
static inline void fragrt_set_loading(fragrt_t *rt, bool is_loading)
{
    if (FRAGRT_MASKED)
        return;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    rt->loading = is_loading;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

/* Empties the buffer. The counts are kept. */
void fragrt_reset(fragrt_t *rt);

/* Where the code of a token is in the buffer, loaded if need be; NULL if it is not paged. If the
 * token names a unit that was in the buffer, `*found` becomes the unit's first byte. */
uint8_t *fragrt_enter_noting(fragrt_t *rt, uint32_t token, uint8_t **found);

static inline uint8_t *fragrt_enter(fragrt_t *rt, uint32_t token)
{
    uint8_t *found;
    return fragrt_enter_noting(rt, token, &found);
}

static inline uint32_t fragrt_token_of_address(const fragrt_t *rt, uint32_t address)
{
    return image_address_token(&rt->shape, address);
}

/* The index. `at` is a unit's offset in the buffer, and remove returns its size. The two that find
 * return a unit's first byte and an entry's code, or NULL. */
void fragrt_index_reset(fragrt_t *rt);
void fragrt_index_add(fragrt_t *rt, uint32_t at);
uint32_t fragrt_index_remove(fragrt_t *rt, uint32_t at);
uint8_t *fragrt_index_unit(fragrt_t *rt, uint32_t unit);
uint8_t *fragrt_index_entry(fragrt_t *rt, uint32_t address);

/* The token of a place in the buffer that is inside a unit. */
uint32_t fragrt_token_at(const fragrt_t *rt, const uint8_t *code);

/* The key of the record at `record`. */
uint32_t fragrt_key_at(const fragrt_t *rt, const uint8_t *record);

/* The store. locate returns whether the address is paged; copy, whether the unit passed its check.
 */
bool fragrt_store_locate(fragrt_t *rt, uint32_t address, uint32_t *token);
void fragrt_store_describe(fragrt_t *rt, fragrt_unit_t *unit);
bool fragrt_store_copy(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code);

/* For a store: turns a compressed unit's stored bytes at `code`, which have passed their check,
 * into its code. */
bool fragrt_expand(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code);

/* move.c, for a runtime with hooks. A port that patches a place marks it, if the policy has marks,
 * and patches it again when its unit has moved by `distance`, which may wrap around. */
void fragrt_move(fragrt_t *rt, uint32_t from, uint32_t to, uint32_t size_bytes);
void fragrt_move_clear_marks(fragrt_t *rt, uint32_t at, uint32_t size_bytes);
void fragrt_move_mark(fragrt_t *rt, const uint8_t *place);
void fragrt_port_shift(uint8_t *place, uint32_t distance);

/* Brings a unit back from the policy's copy of it. Returns its first byte, or NULL if there is
 * none. */
uint8_t *fragrt_recall(fragrt_t *rt, uint32_t number);

/* The port. relocate patches one place in a unit that was copied to `code`. */
void fragrt_port_relocate(fragrt_t *rt, const uint8_t *code, uint8_t *place);
void fragrt_port_loaded(fragrt_t *rt, const uint8_t *code, uint32_t size_bytes);
_Noreturn void fragrt_port_fail(fragrt_error_t error);

#endif
