/* The place that one kind of fix-up fills, in any ISA: its size, and the values that it can hold.
 */
#ifndef FORMATS_IMAGE_FIXUP_FIELD_H
#define FORMATS_IMAGE_FIXUP_FIELD_H

#include <stdbool.h>
#include <stdint.h>

/* A step of 0 lets any value in. */
typedef struct {
    uint8_t size_bytes, step;
    int32_t least, most;
} fixup_field_t;

static inline bool fixup_field_holds(const fixup_field_t *field, uint32_t value)
{
    return field->step == 0 || (value % field->step == 0 && (int32_t)value >= field->least &&
                                (int32_t)value <= field->most);
}

#endif
