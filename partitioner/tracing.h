/* What a back end tells those who watch firmware run under QEMU, which shows them instructions and
 * the addresses of accesses, but no register. */
#ifndef PARTITIONER_TRACING_H
#define PARTITIONER_TRACING_H

#include "partitioner/elf/binary.h"

/* Any of them may also go on to the next instruction, as any may be conditional. */
typedef enum {
    TRACED_ON,
    TRACED_JUMP,
    TRACED_CALL,
    TRACED_CALL_INDIRECT,
    TRACED_JUMP_INDIRECT,
    TRACED_RETURN,     /* from a function, or from a handler if that looks the same */
    TRACED_RESUME,     /* from a handler */
    TRACED_SYSTEM_CALL /* enters a handler on purpose */
} traced_flow_t;

typedef enum {
    TRACED_NO_EFFECT,
    TRACED_SAVES_MASK, /* reads it, as if to restore it later */
    TRACED_MASKS,
    TRACED_UNMASKS,
    TRACED_RESTORES_MASK, /* writes a value that cannot be seen, which is most likely a saved one */
    TRACED_TOGGLES_MASK,  /* the same, where such a write is also the usual way to mask */
    TRACED_SETS_TASK_STACK, /* so a handler will resume another task */
    TRACED_SETS_VECTORS
} traced_effect_t;

enum { TRACED_MASK_COUNT = 3 };

typedef struct {
    uint32_t target; /* of a direct jump or call; of a plain instruction, the next */
    uint8_t flow, effect;
    uint8_t mask; /* which; the first holds off every interrupt that can be masked */
} traced_t;

/* An instruction matches if its first bytes, as a word, have these bits under the mask. */
typedef struct {
    uint32_t mask, bits;
} traced_pattern_t;

typedef struct {
    /* The instruction at `index` of a straight run, which is at `address`. Each is a word that
     * starts with its bytes. */
    traced_t (*trace)(const uint32_t *instructions, uint32_t index, uint32_t address);
    /* Optional: adds handlers that the firmware's first table names. */
    void (*list_handlers)(const binary_t *binary, u32s_t *handlers);
    /* Optional: whether one round of a loop, which is these instructions, changes nothing for the
     * next. */
    bool (*only_waits)(const uint8_t *code, size_t size_bytes);
    traced_pattern_t host_call; /* asks QEMU for semihosting */
    /* Those that access only the stack or their own literals. The last has a mask of 0. */
    const traced_pattern_t *private_accesses;
    uint32_t vector_base_register; /* its address, or 0 if it is not in memory */
    uint32_t code_bit;
    bool starts_masked;
    char mapping_letter; /* of the mapping symbol that starts code */
} tracing_t;

#endif
