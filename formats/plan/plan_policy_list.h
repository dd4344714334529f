/* The list of policies, for C and for assembly. A row has a policy's constant and the name of its
 * runtime/policy/policy_NAME.c; formats/plan/plan_policy.c describes it. Its place in the list is
 * its number in a plan file, so add at the end. */
#ifndef FORMATS_PLAN_PLAN_POLICY_LIST_H
#define FORMATS_PLAN_PLAN_POLICY_LIST_H

/* clang-format off */
#define PLAN_POLICIES(ROW) \
    ROW(FIFO, fifo) \
    ROW(LRU, lru) \
    ROW(GENERATIONAL, generational) \
    ROW(FLUSH, flush) \
    ROW(BLOCK_FIFO, block_fifo) \
    ROW(COLLECT, collect) \
    ROW(BYPASS, bypass) \
    ROW(PIN, pin)
/* clang-format on */

#endif
