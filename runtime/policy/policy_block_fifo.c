/* One ring, cut into `blocks` equal blocks. When a new unit reaches into a block, every old unit
 * that starts there leaves at once. Evictions are then fewer, and links between units that leave
 * together need no undoing. A unit may lie across blocks, so only the ring's end wastes room.
 *
 * New units lie in [0, head), old ones in [tail, top), and `end` is where the cleared blocks end.
 */
#include "runtime/policy/divide.h"
#include "runtime/policy/policy.h"

void FRAGRT_POLICY(block_fifo, reset)(fragrt_policy_t *policy)
{
    fragrt_ring_t *ring = policy->rings;
    ring->head = ring->tail = ring->top = ring->end = 0;
}

static void clear_up_to(fragrt_policy_t *policy, fragrt_ring_t *ring, uint32_t limit)
{
    while (ring->tail < ring->top && ring->tail < limit)
        ring->tail += policy->evict(policy->context, ring->tail);
}

uint32_t FRAGRT_POLICY(block_fifo, place)(fragrt_policy_t *policy, uint32_t size_bytes,
                                          uint32_t blueprint)
{
    (void)blueprint;
    const uint32_t buffer_bytes = policy->layout->buffer_bytes;
    const uint32_t blocks = policy->layout->parameters[BLOCK_FIFO_BLOCKS];
    fragrt_ring_t *ring = policy->rings;
    if (size_bytes > buffer_bytes - ring->head) {
        clear_up_to(policy, ring, buffer_bytes);
        ring->top = ring->head;
        ring->head = ring->tail = ring->end = 0;
    }
    ring->head += size_bytes;
    while (ring->end < ring->head)
        ring->end += fragrt_divide(buffer_bytes + blocks - 1, blocks);
    clear_up_to(policy, ring, ring->end);
    return ring->head - size_bytes;
}
