#include "formats/image/image_closing.h"

static uint32_t new_bytes_of(const closing_t *closing, const squeeze_stretch_t *stretch)
{
    return stretch->kind == SQUEEZE_RUNTIME ? closing->runtime_bytes : stretch->new_bytes;
}

static void collide(closing_t *closing, uint32_t stretch, uint32_t end)
{
    const uint32_t address = closing->squeeze->stretches.items[stretch].address;
    if (end <= address)
        return;
    if (closing->excess_bytes == 0)
        closing->blocking_stretch = stretch;
    closing->excess_bytes += end - address;
}

/* A section that an overflowing link wrote over is still where the script wants it. */
static void place_others(closing_t *closing, uint32_t old_end)
{
    const image_squeeze_t *squeeze = closing->squeeze;
    const uint32_t end = closing->end;
    for (uint32_t i = squeeze->flash_count; i < squeeze->stretches.count; i++) {
        const squeeze_stretch_t *stretch = &squeeze->stretches.items[i];
        closing->addresses[i] = stretch->address;
        if (stretch->address < closing->start || stretch->address >= MAX(end, old_end))
            continue;
        collide(closing, i, end);
        closing->end = MAX(closing->end, stretch->address + stretch->new_bytes);
    }
}

closing_t closing_new(const image_squeeze_t *squeeze, uint32_t runtime_bytes)
{
    const squeeze_stretch_t *stretches = squeeze->stretches.items;
    closing_t closing = {.squeeze = squeeze,
                         .addresses = NEW(uint32_t, squeeze->stretches.count),
                         .runtime_bytes = runtime_bytes,
                         .start = stretches[0].address,
                         .end = stretches[0].address};
    for (uint32_t i = 0; i < squeeze->flash_count; i++) {
        const squeeze_stretch_t *stretch = &stretches[i];
        if (stretch->alignment == 0)
            collide(&closing, i, closing.end);
        closing.addresses[i] =
            stretch->alignment == 0
                ? MAX(stretch->address, closing.end)
                : closing.end + ((stretch->remainder - closing.end) & (stretch->alignment - 1));
        if (stretch->kind == SQUEEZE_RUNTIME)
            closing.runtime_address = closing.addresses[i];
        closing.end = closing.addresses[i] + new_bytes_of(&closing, stretch);
    }
    const squeeze_stretch_t *last = &stretches[squeeze->flash_count - 1];
    place_others(&closing, last->address + last->old_bytes);
    return closing;
}

void closing_free(closing_t *closing)
{
    free(closing->addresses);
    closing->addresses = NULL;
}

/* The last stretch that starts at or before `address`, unless that is outside the flash. */
static const squeeze_stretch_t *stretch_at(const closing_t *closing, uint32_t address)
{
    const squeeze_stretch_t *stretches = closing->squeeze->stretches.items;
    const size_t after = memory_count_up_to(&stretches->address, closing->squeeze->flash_count,
                                            sizeof *stretches, address);
    return after > 0 && address - stretches[after - 1].address <= stretches[after - 1].old_bytes
               ? &stretches[after - 1]
               : NULL;
}

static uint32_t inside(const closing_t *closing, const squeeze_stretch_t *stretch, uint32_t address)
{
    const uint32_t start = closing->addresses[stretch - closing->squeeze->stretches.items];
    const uint32_t offset = address - stretch->address;
    if (offset == 0 || stretch->kind == SQUEEZE_KEPT ||
        (stretch->kind == SQUEEZE_GAP && stretch->new_bytes > 0))
        return start + offset;
    return start +
           (offset == stretch->old_bytes ? stretch->new_bytes : MAX(stretch->new_bytes, 2) - 2);
}

uint32_t closing_address(const closing_t *closing, uint32_t address)
{
    const squeeze_stretch_t *stretch = stretch_at(closing, address);
    return stretch ? inside(closing, stretch, address) : address;
}

uint32_t closing_end(const closing_t *closing, uint32_t address)
{
    const squeeze_stretch_t *stretch = stretch_at(closing, address - 1);
    return stretch && address - stretch->address <= stretch->old_bytes
               ? inside(closing, stretch, address)
               : address;
}
