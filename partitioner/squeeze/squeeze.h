/* What is known about a firmware that is to fit a flash budget. Its paged code will be deleted and
 * the rest closed up, as a relaxing linker does, so every place that holds an address or a distance
 * has to be found. The passes of this folder fill this in with a back end, which knows the
 * instructions and the relocations. Addresses are absolute unless they are called offsets, which
 * count from the program's base. */
#ifndef PARTITIONER_SQUEEZE_SQUEEZE_H
#define PARTITIONER_SQUEEZE_SQUEEZE_H

#include "formats/image/image_squeeze.h"
#include "partitioner/elf/relocations.h"
#include "partitioner/firmware/survey.h"

#define NO_ROUTINE UINT32_MAX
#define NO_REFERENCE UINT32_MAX

/* A section, as it is loaded. */
typedef struct {
    const char *name;
    const uint8_t *bytes; /* NULL if it only reserves flash */
    uint32_t index;       /* in the ELF file */
    uint32_t address, load_address, size_bytes, alignment;
    bool is_text, is_writable;
    bool is_in_flash; /* and so closes up with the rest */
    bool is_fixed;    /* at an address of its own, after a gap */
} loaded_t;

/* What closing up must respect at an address. An alignment of 0 keeps the address itself. */
typedef struct {
    uint32_t address, alignment;
} demand_t;

typedef enum {
    ROLE_CALL,
    ROLE_JUMP,
    ROLE_CASE,    /* an entry of a switch table in the text */
    ROLE_LITERAL, /* an instruction loads from the target */
    ROLE_POINTER, /* the program may keep it, and read or call the target */
    ROLE_PLACE    /* it only says where the target is */
} role_t;

/* A place that holds `value`, which is its target's address or a distance from its anchor, give or
 * take a constant. */
typedef struct {
    uint32_t address; /* of the place, where it runs */
    uint32_t section; /* that holds it, in `sections` */
    uint32_t target, anchor, value;
    uint8_t kind, role;
    uint8_t width;       /* of a literal */
    bool is_short;       /* its kind reaches only a little way */
    bool is_fixed;       /* its target does not move, whatever the address */
    bool is_unnamed;     /* its relocation has a section for its symbol */
    bool is_call;        /* a veneer holds it, only to go there */
    bool is_vector;      /* traps go through it, so it leads to its target's hook if there is one */
    bool leads_to_entry; /* of a table of offsets, and to nothing around that */
    bool is_entry;       /* of such a table, which nothing writes */
    bool is_rewritten;   /* it gets its fix-up even if nothing has moved */
    bool is_landing_pad; /* an unwinder goes there, unless the distance is 0 */
    bool is_script_label; /* its symbol has no type, like those of a link script */
} reference_t;

enum {
    TRAIT_CALLS_INDIRECTLY = 1 << 0,
    TRAIT_JUMPS_INDIRECTLY = 1 << 1, /* other than by a switch table or a return */
    TRAIT_SETS_STACK = 1 << 2,
    TRAIT_SWITCHES_TASKS = 1 << 3,
    TRAIT_READS_FRAME = 1 << 4, /* of an exception */
    TRAIT_USES_FLOATS = 1 << 5,
    TRAIT_READS_RETURN = 1 << 6, /* its return address, other than to return */
    TRAIT_RETURNS = 1 << 7,
    TRAIT_IS_POINTED_AT = 1 << 8,
    TRAIT_MAY_UNWIND = 1 << 9,
    TRAIT_MAY_MISS = 1 << 10,
    TRAIT_IS_GATEWAY = 1 << 16, /* another image calls it, whose tasks the runtime cannot see */
    TRAIT_CALLS_SYSTEM = 1 << 11,
    TRAIT_HAS_LANDING_PADS = 1 << 12,
    TRAIT_SETS_PRIVILEGE = 1 << 17,
    TRAIT_DROPS_PRIVILEGE = 1 << 18
};

typedef enum { WISH_NONE, WISH_PAGED, WISH_CUT /* paged, and no chain goes through it */ } wish_t;

/* A function of the text, with the same number as in the program, or one outside it. */
typedef struct {
    const char *name;
    uint32_t address, end; /* where the next one starts, or its section ends */
    uint32_t code_end;     /* what its symbol covers; `address` if that has no size */
    uint32_t traits;
    u32s_t callees;      /* that it calls or jumps to, in the order of its code */
    u32s_t tails;        /* that it jumps to or runs into */
    const char *held;    /* why it must stay as it is, byte for byte; or NULL */
    const char *reason;  /* why it must never miss; or NULL */
    uint32_t parent;     /* the routine that brought it into that chain */
    uint32_t hook;       /* 1 more than its index among the hooked handlers, or 0 */
    uint32_t seen;       /* a bit for each kind of sighting that a run had of it */
    u32s_t seen_callees; /* through pointers */
    uint8_t wish;
    bool is_unwinder, may_take_names;
} routine_t;

typedef enum {
    VECTOR_RESET,
    VECTOR_PLAIN,     /* never hooked */
    VECTOR_INTERRUPT, /* hooked if code may be evicted before it returns */
    VECTOR_UNKNOWN,   /* as an interrupt, and also hooked if the runtime may raise a trap */
    VECTOR_TRAP       /* always hooked, as the runtime itself may raise it */
} vector_kind_t;

/* The address of a vector that is only the references that say so. */
#define VECTOR_NO_WORD UINT32_MAX

typedef struct {
    uint32_t address, value; /* of its word */
    uint8_t kind;
    uint32_t hook; /* as in a routine */
} vector_t;

/* One set for each byte of the text. */
enum {
    BYTE_HELD = 1 << 0,    /* stays, whatever is paged */
    BYTE_FILLER = 1 << 1,  /* padding, which goes with a neighbour that goes */
    BYTE_GLUED = 1 << 2,   /* the runtime may not come between it and the byte before */
    BYTE_NO_MISS = 1 << 3, /* the block of the instruction that starts here stays in flash */
    BYTE_COVERED = 1 << 4, /* by a symbol with a size */
    BYTE_MASKS = 1 << 5,   /* the instruction that starts here masks interrupts */
    BYTE_UNMASKS = 1 << 6, /* or it may let them in again */
    BYTE_OPENS = 1 << 7    /* and may do so even if they have never been on */
};

/* More flags of a block. One that never runs on ends in a trap, or is padding after a call. */
enum { BLOCK_NEVER_RUNS_ON = 1 << 6, BLOCK_MAY_SKIP_CALL = 1 << 7 };

#define SQUEEZE_RAM_NAME "fragrt_ram"

typedef struct squeeze squeeze_t;

/* What a back end writes a stub into. */
typedef struct {
    const squeeze_t *squeeze;
    bytes_t *bytes;
    squeeze_fixups_t *fixups;
    uint32_t stretch, address;
} stub_place_t;

typedef struct {
    uint8_t word_kind;                           /* the fix-up of a 32-bit word */
    uint8_t entry_stub_bytes, return_stub_bytes; /* and the second may change the return register */
    uint8_t code_alignment;                      /* that kept code must keep */
    bool needs_aligned_stubs;                    /* as kept code is */
    bool hooks_only_vectors;                     /* a hook cannot tell a trap from a call */
    uint32_t crossing_instructions;              /* that a way into or out of a unit takes */
    bool (*fits)(uint32_t kind, uint32_t value);
    /* Appends the way to the paged code that was at the place's address. */
    void (*put_stub)(const stub_place_t *place, bool is_return);
    /* Once it is known what is kept: warns of ways to run paged code that the runtime cannot serve.
     */
    void (*warn)(squeeze_t *squeeze);
} squeeze_isa_t;

/* What follows from which blocks are paged. */
typedef struct {
    bool *is_paged;    /* for each block */
    bool *is_dropped;  /* for each byte of the text */
    bool *takes_names; /* for each function: paged code calls it with a name to return to */
    uint8_t *stubs;    /* for each block */
} selection_t;

enum { STUB_NONE, STUB_RETURN, STUB_ENTRY };

struct squeeze {
    program_t *program;
    survey_t *survey;
    const squeeze_isa_t *isa;
    relocations_t relocations;
    VECTOR(loaded_t) sections; /* by load address */
    u32s_t section_of;         /* for each of the file's: its place in `sections`, or UINT32_MAX */
    uint32_t flash_start, flash_end;
    VECTOR(demand_t) demands;       /* rising */
    VECTOR(reference_t) references; /* by address */
    VECTOR(routine_t) routines;
    VECTOR(range_t) objects; /* absolute: data with a size, rising */
    u32s_t data_starts;      /* where a mapping symbol says that data starts, rising */
    u32s_t labels;           /* where a symbol with no type is, rising */
    u32s_t script_words;     /* that the link script wrote and that are addresses, rising */
    u32s_t unwind_entries;   /* where those of the unwind index are */
    VECTOR(vector_t) vectors;
    u32s_t handlers; /* that are hooked */
    uint32_t reset;  /* the routine */
    uint32_t facts;
    bool has_unwinder;
    uint8_t *bytes;
    VECTOR(block_t) blocks; /* all; the program has only the paged ones once those are chosen */
    bool *must_stay;        /* for each block */
    uint32_t runtime_at;    /* an offset */
    selection_t selection;
    VECTOR(char *) texts; /* reasons that were put together */
};

static inline squeeze_t *squeeze_of(const program_t *program)
{
    return ((const survey_t *)program->isa_data)->squeeze;
}

/* Not below `text_bytes` unless it is in the text. */
static inline uint32_t squeeze_offset(const squeeze_t *squeeze, uint32_t address)
{
    return address - (uint32_t)squeeze->program->base;
}

static inline bool squeeze_has(const squeeze_t *squeeze, uint32_t address, unsigned marks)
{
    return survey_has(squeeze->survey, squeeze_offset(squeeze, address), marks);
}

static inline bool squeeze_is_branch(const reference_t *reference)
{
    return reference->role <= ROLE_CASE;
}

/* A branch with no target is a return, or a jump through a register, that may not be taken. */
static inline bool block_may_return(const block_t *block)
{
    return block->end == END_RETURN || (block->end == END_BRANCH && block->target == UINT32_MAX);
}

/* squeeze.c. The first is a back end's `prepare`, and the second its `release`. */
void squeeze_prepare(binary_t *binary, const survey_isa_t *isa);
void squeeze_release(program_t *program);
squeeze_t *squeeze_new(survey_t *survey, const squeeze_isa_t *isa);

/* NULL, NO_ROUTINE, NO_BLOCK and NO_REFERENCE stand for none. */
const loaded_t *squeeze_section_at(const squeeze_t *squeeze, uint32_t address);
uint32_t squeeze_routine_at(const squeeze_t *squeeze, uint32_t address);
uint32_t squeeze_block_at(const squeeze_t *squeeze, uint32_t address);
uint32_t squeeze_reference_at(const squeeze_t *squeeze, uint32_t address);

/* The entry of a table of offsets that this leads to, or else itself. */
const reference_t *squeeze_through_entry(const squeeze_t *squeeze, const reference_t *reference);

/* Calls `visit` for each pointer that a routine loads or builds, with the place of the instruction.
 */
typedef void pointer_visitor_t(void *context, uint32_t user, const reference_t *pointer);
void squeeze_visit_pointers(const squeeze_t *squeeze, const routine_t *routine,
                            pointer_visitor_t *visit, void *context);

/* The table of the switch that ends a block, or NULL. */
const table_t *squeeze_table_in(const squeeze_t *squeeze, const block_t *block);

/* The index of the first reference whose place is at `address` or after it. */
size_t squeeze_references_from(const squeeze_t *squeeze, uint32_t address);

/* Keeps every function that has a byte in the range, and all their bytes, as one piece. */
void squeeze_hold(squeeze_t *squeeze, uint32_t start, uint32_t end, const char *reason);

/* Each routine's bits go to all that reach it by direct calls, or with `by_tails` by jumps. */
void squeeze_spread(const squeeze_t *squeeze, uint32_t *bits, bool by_tails);

/* Those of the routine's traits, and of all that it reaches by direct calls. The caller frees it.
 */
uint32_t *squeeze_spread_traits(const squeeze_t *squeeze);

void squeeze_free_selection(selection_t *selection);
void squeeze_sort_references(squeeze_t *squeeze);
void squeeze_sort_addresses(u32s_t *addresses);

/* How many of these rising addresses are at most `address`. */
static inline size_t squeeze_count_up_to(const u32s_t *addresses, uint32_t address)
{
    if (addresses->count == 0)
        return 0;
    return memory_count_up_to(addresses->items, addresses->count, sizeof(uint32_t), address);
}

static inline bool squeeze_lists(const u32s_t *addresses, uint32_t address)
{
    const size_t after = squeeze_count_up_to(addresses, address);
    return after > 0 && addresses->items && addresses->items[after - 1] == address;
}

#endif
