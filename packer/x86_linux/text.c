#include "packer/x86_linux/text.h"

#include <string.h>

#include "common/fail.h"
#include "packer/x86_linux/doors.h"
#include "packer/x86_linux/varint.h"

static const uint8_t *original_at(const pack_job_t *job, uint32_t address, uint32_t size_bytes)
{
    const uint8_t *bytes = binary_bytes_at(job->binary, job->image->base + address, size_bytes);
    if (!bytes)
        fail("%s: its image names code that it does not have; run plancc again", job->binary->path);
    return bytes;
}

static uint8_t *text_at(bytes_t *file, const pack_job_t *job, uint32_t address, uint32_t size_bytes)
{
    return file->items + (original_at(job, address, size_bytes) - job->binary->file.items);
}

static void erase_pieces(bytes_t *file, const pack_job_t *job)
{
    for (size_t i = 0; i < job->image->pieces.count; i++) {
        const image_piece_t *piece = &job->image->pieces.items[i];
        memset(text_at(file, job, piece->address, piece->size_bytes), X86_OP_BREAKPOINT,
               piece->size_bytes);
    }
}

static doors_t list_doors(const pack_job_t *job)
{
    for (size_t i = 0; i < job->image->doors.count; i++) {
        original_at(job, job->image->doors.items[i].address, X86_SHORT_BRANCH_BYTES);
        original_at(job, job->image->doors.items[i].hop, X86_BRANCH_BYTES);
    }
    return doors_list(job->image, job->binary);
}

static uint64_t stub_bytes(const doors_t *doors)
{
    uint64_t size_bytes = 0;
    for (size_t i = 0; i < doors->count; i++)
        size_bytes += recipe_stub_bytes(doors->items[i].kind);
    return size_bytes;
}

void text_rewrite(bytes_t *file, bytes_t *code, const pack_job_t *job)
{
    erase_pieces(file, job);
    const doors_t doors = list_doors(job);
    const size_t stubs = bytes_append(code, NULL, stub_bytes(&doors));
    recipe_writer_t writer = {job->image->base - job->image->gate_address, stubs,
                              code->items + stubs};
    for (size_t i = 0; i < doors.count; i++) {
        const recipe_door_t *door = &doors.items[i];
        recipe_put_door(&writer, door, text_at(file, job, door->address, 1),
                        door->kind == RECIPE_PAD ? NULL : text_at(file, job, door->operand, 1));
    }
    free(doors.items);
}

/* Most of these are padding, of which an assembler has one form for each size. The text is all in
 * one segment. */
static void append_kept_bytes(bytes_t *recipe, const pack_job_t *job, uint32_t left_out)
{
    const image_t *image = job->image;
    const uint8_t *text = original_at(job, 0, 1);
    const uint8_t *last[RECIPE_REMEMBERED_BYTES] = {0};
    uint32_t done = 0;
    uint32_t start = left_out;
    for (size_t i = 0; i <= image->pieces.count; i++) {
        const image_piece_t *piece = i < image->pieces.count ? &image->pieces.items[i] : NULL;
        const uint32_t end = piece ? piece->address : image->text_bytes;
        if (end > start) {
            const uint32_t size_bytes = end - start;
            const bool is_short = size_bytes < RECIPE_REMEMBERED_BYTES;
            const bool repeats = is_short && last[size_bytes] &&
                                 memcmp(last[size_bytes], text + start, size_bytes) == 0;
            varint_append(recipe, (start - done) << RECIPE_KIND_BITS |
                                      (repeats ? RECIPE_SAME_BYTES : RECIPE_BYTES));
            varint_append(recipe, size_bytes);
            bytes_append(recipe, text + start, repeats ? 0 : size_bytes);
            if (is_short)
                last[size_bytes] = text + start;
            done = end;
        }
        if (piece)
            start = MAX(start, piece->address + piece->size_bytes);
    }
    varint_append(recipe, RECIPE_END);
}

uint64_t text_append_recipe(bytes_t *recipe, bytes_t *file, const pack_job_t *job,
                            uint32_t left_out)
{
    erase_pieces(file, job);
    append_kept_bytes(recipe, job, left_out);
    const doors_t doors = list_doors(job);
    for (size_t i = 0; i < doors.count; i++) {
        const recipe_door_t *door = &doors.items[i];
        uint32_t distance = door->address - (i ? door[-1].address : 0);
        if (door->kind != RECIPE_PAD && door->operand != door->address) {
            varint_append(recipe, distance << RECIPE_KIND_BITS | RECIPE_HOP);
            varint_append_difference(recipe, door->operand - door->address);
            distance = 0;
        }
        varint_append(recipe, distance << RECIPE_KIND_BITS | door->kind);
        if (door->kind == RECIPE_PAD)
            varint_append(recipe, door->operand);
    }
    varint_append(recipe, RECIPE_END);
    const uint64_t size_bytes = stub_bytes(&doors);
    free(doors.items);
    return size_bytes;
}
