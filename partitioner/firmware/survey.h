/* What is known about a firmware's text, in terms that fit any instruction set. The passes of this
 * folder fill it in, and ask the back end about instructions through a `survey_isa_t`. Addresses
 * are offsets from the program's base unless they are called absolute. */
#ifndef PARTITIONER_FIRMWARE_SURVEY_H
#define PARTITIONER_FIRMWARE_SURVEY_H

#include "partitioner/program.h"

/* One set of marks for each byte of the text. */
enum {
    MARK_CODE = 1 << 0,
    MARK_DATA = 1 << 1,
    MARK_UNSURE = 1 << 2, /* after a function's end: taken both as code and as data */
    MARK_START = 1 << 3,  /* of an instruction */
    MARK_BOUND = 1 << 4,  /* to the instruction before it */
    MARK_LEADER = 1 << 5, /* a direct branch leads here */
    MARK_ENTRY = 1 << 6,  /* may be reached by address */
    MARK_LITERAL = 1 << 7,
    MARK_TABLE = 1 << 8,     /* part of a switch table that moves */
    MARK_NAMED = 1 << 9,     /* data that a symbol or an adr points at */
    MARK_FUSED = 1 << 10,    /* an adr, or the load after it, that together are a literal load */
    MARK_VTOR = 1 << 11,     /* an access that may be of VTOR */
    MARK_RUN = 1 << 12,      /* a mapping symbol is here */
    MARK_FUNCTION = 1 << 13, /* starts here */
    MARK_LABEL = 1 << 14,    /* a local symbol with no type, which may be only a literal's name */
    MARK_READ = 1 << 15      /* code that the program reads, which so stays at its address too */
};

typedef struct {
    uint32_t user; /* the instruction that it belongs to */
    uint32_t address, size_bytes;
    uint32_t moved;  /* its offset among the moved tables */
    uint32_t origin; /* what its entries are added to */
    uint8_t width;
    bool is_signed, is_absolute;
    bool is_constant; /* it is data like any other, and stays whatever is paged */
    bool is_inner;    /* under a flash budget, it goes into its unit */
} table_t;

/* A value that a function loads or builds, and which may be an address. */
typedef struct {
    uint32_t function, user, value;
} constant_t;

typedef struct {
    uint32_t address, size_bytes;
} range_t;

/* A word that the program is seen to store. Both are absolute. */
typedef struct {
    uint32_t address, value;
} assignment_t;

/* Code outside the text holds the address of `target` at the absolute address `place`, or the
 * distance to it. The back end gives `kind` its meaning. */
typedef struct {
    uint32_t place, kind, target;
} way_in_t;

/* A symbol with a size. */
typedef struct {
    uint32_t address; /* absolute */
    const symbol_t *symbol;
} extent_t;
typedef VECTOR(extent_t) extents_t;

/* Two stores are neighbours if no branch and at most this many instructions lie between them. */
enum { SURVEY_MOST_BETWEEN_STORES = 8 };

typedef struct survey survey_t;

/* What one instruction does to the flow of control. */
typedef struct {
    uint32_t target; /* if `has_target` */
    uint8_t size_bytes;
    uint8_t bound_count; /* instructions after it that cannot be parted from it */
    bool has_target;     /* it is a direct jump, branch or call */
    bool runs_on;        /* to the next one, other than by a return */
    bool is_call;
    bool is_no_op;      /* of a kind that pads code */
    bool stores;        /* to memory other than the stack */
    bool makes_address; /* if it is relocated; only a back end with no `trace_pointers` says so */
    bool leaves_indirectly; /* it is a call or a jump through a pointer */
} step_t;

/* Instructions that must be in one block: a single one, or one and those that are bound to it. */
typedef struct {
    uint32_t end, body_end;
    uint32_t cost_bytes; /* in a unit, with its literals */
    bool ends_block;
    uint8_t block_end, block_flags; /* if it is a block's last */
    uint32_t target;
    const char *reason; /* to be resident by itself */
} bundle_t;

typedef struct {
    uint32_t code_bit;     /* that a pointer to code has set */
    char mapping_letter;   /* of the mapping symbol that starts code */
    bool may_lack_mapping; /* some assemblers write none */
    step_t (*step)(const program_t *program, uint32_t address);
    bundle_t (*bundle)(const survey_t *survey, uint32_t address);
    bool (*is_fill)(uint16_t halfword);       /* that assemblers or linkers pad with */
    void (*trace_pointers)(survey_t *survey); /* fills in the survey's `pointers` */
} survey_isa_t;

struct survey {
    program_t *program;
    void *squeeze; /* under a flash budget, what else is known; or NULL */
    const survey_isa_t *isa;
    uint32_t features; /* of the processor; the back end gives them their meaning */
    uint16_t *marks;
    VECTOR(table_t) tables;       /* by user */
    VECTOR(constant_t) constants; /* by function */
    bool *jumps_indirectly;       /* for each function */
    const char **reasons;         /* for each function: why it stays resident, or NULL */
    bool *is_urgent;              /* for each function: it is resident for speed, or for a driver */
    u32s_t open_functions;        /* those of them that may call paged code */
    VECTOR(block_t) resident_blocks;
    VECTOR(range_t) kept; /* data that stays at its address */
    bytes_t moved_tables;
    uint32_t flash_start;               /* absolute: of the moved tables, which the gates follow */
    uint32_t vectors, vector_count;     /* absolute */
    bool loads_vtor, stores_vtor;       /* the register that says where the vectors are */
    u32s_t cache_cleaners;              /* functions */
    u32s_t odd_vtor_stores;             /* that cannot be replaced */
    extents_t objects, sized_functions; /* rising */
    VECTOR(range_t) device_stores; /* from one store to a device to the last of its neighbours */
    VECTOR(way_in_t) ways_in;
    /* Where pointers go, which is worked out when it is first needed. */
    struct {
        bool are_traced;
        VECTOR(constant_t) uses; /* addresses of data that a function works out; by function */
        VECTOR(assignment_t) assignments; /* of pointers; by address */
        u32s_t known_calls;               /* through a register that holds a constant; rising */
    } pointers;
};

/* Leaves as executable only the sections that run from the flash that .text is in. */
void survey_prepare(binary_t *binary, const survey_isa_t *isa);

/* The survey becomes the program's `isa_data`. */
survey_t *survey_new(program_t *program, const survey_isa_t *isa, uint32_t features);
void survey_release(program_t *program);

/* Whether a function is resident, with all that it calls. */
bool survey_is_closed(const survey_t *survey, uint32_t function);

/* The object that holds an absolute address, and the function that holds an offset, which
 * may lie outside the text; or NULL. Then a name for an offset, to put in a message. */
const symbol_t *survey_object_at(const survey_t *survey, uint32_t absolute);
const symbol_t *survey_function_at(const survey_t *survey, uint32_t address);
const char *survey_name_at(const survey_t *survey, uint32_t address);

static inline bool survey_is_in_function(const survey_t *survey, uint32_t address)
{
    return survey_function_at(survey, address) != NULL;
}

/* The index of a function's first constant. */
static inline size_t survey_first_constant(const survey_t *survey, uint32_t function)
{
    return function ? COUNT_UP_TO(survey->constants, function, function - 1) : 0;
}

/* The table of the instruction at `user`, or NULL. */
const table_t *survey_table_of(const survey_t *survey, uint32_t user);

static inline bool survey_has(const survey_t *survey, uint32_t address, unsigned marks)
{
    return address < survey->program->text_bytes && (survey->marks[address] & marks);
}

#endif
