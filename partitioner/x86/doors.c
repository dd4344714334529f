/* Finds room, in the text that paging frees, for the doors through which libraries, the kernel and
 * resident code come in. A door takes five bytes, or two if five are free nearby. A block whose
 * door fits nowhere stays in place, and then what it leads to needs doors; so placing is repeated
 * until nothing changes. */
#include "formats/image/x86_gates.h"
#include "partitioner/x86/passes.h"

/* After this many rounds a whole function stays at once, so that a chain of blocks ends. */
enum { PATIENT_ROUNDS = 12 };

static const char NO_ROOM[] = "no room for an entry jump";

static bool is_free(const survey_t *survey, uint32_t address)
{
    return (survey->marks[address] & (MARK_TEXT | MARK_KEPT | MARK_CLAIMED)) == MARK_TEXT;
}

static uint32_t room_at(const survey_t *survey, uint32_t address)
{
    uint32_t room = 0;
    while (room < X86_BRANCH_BYTES && is_free(survey, address + room))
        room++;
    return room;
}

static void claim(survey_t *survey, uint32_t address, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes; i++)
        survey->marks[address + i] |= MARK_CLAIMED;
}

static void keep_block(survey_t *survey, const block_t *block, bool patient)
{
    if (!patient || block->end == END_JUMP_INDIRECT) {
        survey_keep_function(survey, block->address, NO_ROOM);
        return;
    }
    survey_keep(survey, block->address, block->size_bytes, NO_ROOM);
    if (block_has_target(block))
        survey_mark(survey, block->target, MARK_DOOR | MARK_ENTRY);
    if (block_falls(block))
        survey_mark(survey, block->address + block->size_bytes, MARK_DOOR | MARK_ENTRY);
}

/* A door cannot split a lock prefix from its instruction. */
static bool is_entered_past_lock(const survey_t *survey, const block_t *block)
{
    for (uint32_t at = block->address + 1; at < block->address + block->size_bytes; at++)
        if ((survey->marks[at] & (MARK_DOOR | MARK_START)) == MARK_DOOR &&
            survey_is_boundary(survey, at))
            return true;
    return false;
}

/* Works backwards, so that each door sees the one after it. Returns whether all found room. */
static bool place_doors(survey_t *survey, bool patient)
{
    program_t *program = survey->program;
    bool settled = true;
    for (size_t i = program->blocks.count; i-- > 0;) {
        const block_t *block = &program->blocks.items[i];
        const uint16_t marks = survey->marks[block->address];
        if (marks & MARK_KEPT)
            continue;
        const uint32_t room = marks & MARK_DOOR ? room_at(survey, block->address) : 0;
        if (is_entered_past_lock(survey, block) ||
            ((marks & MARK_DOOR) && room < X86_SHORT_BRANCH_BYTES)) {
            keep_block(survey, block, patient);
            settled = false;
        } else if (marks & MARK_DOOR) {
            const bool fits = room == X86_BRANCH_BYTES;
            const bool calls = fits && !(block->flags & BLOCK_RED_ZONE);
            claim(survey, block->address, fits ? X86_BRANCH_BYTES : X86_SHORT_BRANCH_BYTES);
            PUSH(program->doors, (image_door_t){.address = block->address,
                                                .hop = fits ? block->address : UINT32_MAX,
                                                .kind = calls ? X86_DOOR_CALL : X86_DOOR_STUB});
        }
    }
    return settled;
}

static bool place_hops(survey_t *survey, bool patient)
{
    program_t *program = survey->program;
    bool settled = true;
    for (size_t i = program->doors.count; i-- > 0;) {
        image_door_t *door = &program->doors.items[i];
        const int64_t from = (int64_t)door->address + X86_SHORT_BRANCH_BYTES;
        const int64_t last = MIN(from + INT8_MAX, survey->size_bytes);
        for (int64_t at = MAX(from + INT8_MIN, 0); door->hop == UINT32_MAX && at <= last; at++) {
            if (room_at(survey, (uint32_t)at) == X86_BRANCH_BYTES) {
                door->hop = (uint32_t)at;
                claim(survey, door->hop, X86_BRANCH_BYTES);
            }
        }
        if (door->hop == UINT32_MAX) {
            keep_block(survey, &program->blocks.items[program_block_at(program, door->address)],
                       patient);
            settled = false;
        }
    }
    return settled;
}

static void drop_kept_blocks(survey_t *survey)
{
    program_t *program = survey->program;
    size_t count = 0;
    uint32_t previous_end = 0;
    for (size_t i = 0; i < program->blocks.count; i++) {
        block_t block = program->blocks.items[i];
        if (survey->marks[block.address] & MARK_KEPT)
            continue;
        uint32_t at = block.address;
        while (at > previous_end &&
               (survey->marks[at - 1] & (MARK_PADDING | MARK_KEPT)) == MARK_PADDING)
            at--;
        block.flags |= at == previous_end && at < block.address ? BLOCK_AFTER_PADDING : 0;
        block.flags |= survey->marks[block.address] & MARK_ENTRY ? BLOCK_ENTRY : 0;
        previous_end = block.address + block.size_bytes;
        program->blocks.items[count++] = block;
    }
    program->blocks.count = count;
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const image_door_t *)a)->address, ((const image_door_t *)b)->address);
}

void x86_place_doors(survey_t *survey)
{
    for (int round = 0;; round++) {
        const bool patient = round < PATIENT_ROUNDS;
        survey->program->doors.count = 0;
        for (uint32_t address = 0; address < survey->size_bytes; address++)
            survey->marks[address] &= (uint16_t)~MARK_CLAIMED;
        if (place_doors(survey, patient) && place_hops(survey, patient))
            break;
    }
    SORT(survey->program->doors, by_address);
    drop_kept_blocks(survey);
}
