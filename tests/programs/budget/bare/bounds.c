/* Addresses are compared with the end of the text, and no code is read. */
#include "bare.h"

APART static bool note(bool holds)
{
    return cold(holds) == cold(1);
}

bool passes(void)
{
    const char *volatile place = (const char *)(uintptr_t)note;
    const bool is_inside = note(__builtin_expect(place > image_start, 1) && place < text_end);
    return note(place > image_start + 2 && place + 2 < text_end && place + 4 < text_end) &&
           is_inside;
}
