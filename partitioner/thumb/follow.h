/* Follows a value from the register that holds it, along every path and through the stack, until it
 * is overwritten. Sums and masks are applied on the way. */
#ifndef PARTITIONER_THUMB_FOLLOW_H
#define PARTITIONER_THUMB_FOLLOW_H

#include "partitioner/thumb/passes.h"

/* A register's value just before an instruction. */
typedef struct {
    uint32_t at, value;
    uint8_t reg;
    uint8_t depth; /* in calls from where the value was made */
} held_t;

typedef struct follower follower_t;
struct follower {
    survey_t *survey;
    void *context;
    void (*visit)(const follower_t *follower, const thumb_instruction_t *in, held_t held);
    uint8_t most_depth;
    bool is_sure;         /* an instruction that may overwrite the register ends the path */
    bool follows_indexes; /* adding another register is taken to add nothing */
    bool follows_returns;
};

/* Both return whether the value may have gone where it was not followed, in its first function. */
bool thumb_follow_register(const follower_t *follower, held_t held);
bool thumb_follow_constant(const follower_t *follower, const constant_t *constant);

#endif
