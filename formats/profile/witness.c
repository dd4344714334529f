#include "formats/profile/witness.h"

#include "formats/base/le.h"

const char *const witness_kind_names[SEEN_KINDS] = {
    "in-handler", "masked", "in-driver",         "before-setup",    "handler-entry",
    "called",     "read",   "vector-base-store", "vector-base-load"};

static int compare_groups(const sighting_t *a, const sighting_t *b)
{
    if (a->kind != b->kind)
        return COMPARE(a->kind, b->kind);
    return a->by != b->by ? COMPARE(a->by, b->by) : COMPARE(a->caller, b->caller);
}

static int in_order(const void *left, const void *right)
{
    const sighting_t *a = left;
    const sighting_t *b = right;
    const int order = compare_groups(a, b);
    return order ? order : COMPARE(a->address, b->address);
}

/* The kinds that name one place are joined only if they are equal. */
static bool touch(const sighting_t *first, const sighting_t *next)
{
    const bool is_range = first->kind < SEEN_HANDLER_ENTRY || first->kind == SEEN_READ;
    return compare_groups(first, next) == 0 &&
           next->address - first->address <= (is_range ? first->size_bytes : 0);
}

void witness_tidy(sightings_t *sightings)
{
    SORT(*sightings, in_order);
    size_t count = 0;
    for (size_t i = 0; i < sightings->count; i++) {
        const sighting_t next = sightings->items[i];
        sighting_t *last = count ? &sightings->items[count - 1] : NULL;
        if (last && touch(last, &next))
            last->size_bytes =
                MAX(last->size_bytes, next.address - last->address + next.size_bytes);
        else
            sightings->items[count++] = next;
    }
    sightings->count = count;
}

bytes_t witness_write(const sightings_t *sightings)
{
    bytes_t bytes = {0};
    bytes_append_le(&bytes, sightings->count, sizeof(uint32_t));
    for (size_t i = 0; i < sightings->count; i++) {
        const sighting_t *seen = &sightings->items[i];
        const uint32_t words[] = {seen->kind, seen->address, seen->size_bytes, seen->by,
                                  seen->caller};
        for (size_t k = 0; k < COUNT_OF(words); k++)
            bytes_append_le(&bytes, words[k], sizeof *words);
    }
    return bytes;
}

bool witness_read(const uint8_t *rows, size_t count, sightings_t *sightings)
{
    for (const uint8_t *row = rows; row < rows + count * WITNESS_ROW_BYTES;
         row += WITNESS_ROW_BYTES) {
        const sighting_t seen = {le_get32(row), le_get32(row + 4), le_get32(row + 8),
                                 le_get32(row + 12), le_get32(row + 16)};
        if (seen.kind >= SEEN_KINDS || seen.size_bytes == 0 ||
            seen.size_bytes > UINT32_MAX - seen.address)
            return false;
        PUSH(*sightings, seen);
    }
    return true;
}
