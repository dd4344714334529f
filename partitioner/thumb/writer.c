/* Instructions, literals and branches. Literals wait in a pool until the encoder has it written. */
#include "partitioner/thumb/writer.h"

#include "formats/base/le.h"
#include "formats/image/thumb_gates.h"

void thumb_put16(writer_t *writer, uint32_t code)
{
    bytes_append_le(&writer->draft->code, code, 2);
    writer->runs_on = true;
}

void thumb_put32(writer_t *writer, uint32_t first, uint32_t second)
{
    thumb_put16(writer, first);
    thumb_put16(writer, second);
}

void thumb_put_padding(writer_t *writer)
{
    bytes_align(&writer->draft->code, 4);
}

/* The 16-bit add and mov, which take any registers and keep the flags. */
void thumb_put_high(writer_t *writer, uint32_t opcode, uint32_t destination, uint32_t source)
{
    thumb_put16(writer, opcode | (destination & 8) << 4 | source << 3 | (destination & 7));
}

static bool are_alike(const literal_t *first, const literal_t *second)
{
    return first->value == second->value && first->size_bytes == second->size_bytes &&
           first->is_relocated == second->is_relocated;
}

static void use_literal(writer_t *writer, literal_t literal)
{
    uint32_t index = 0;
    while (index < writer->pool.count && !are_alike(&writer->pool.items[index], &literal))
        index++;
    if (index == writer->pool.count) {
        PUSH(writer->pool, literal);
        writer->pool_bytes += literal.size_bytes;
    }
    PUSH(writer->uses, (literal_use_t){here(writer), index});
}

void thumb_use_literal(writer_t *writer, uint64_t value, uint32_t size_bytes)
{
    use_literal(writer, (literal_t){.value = value, .size_bytes = MAX(size_bytes, 4)});
}

void thumb_aim_load(writer_t *writer, uint32_t load, uint32_t data)
{
    uint8_t *code = writer->draft->code.items + load;
    const uint32_t distance = data - ((load + 4) & ~3U);
    const uint16_t first = le_get16(code);
    if (first < 0xe800) {
        code[0] = (uint8_t)(distance / 4);
        return;
    }
    code[0] |= 0x80;
    if (first >= 0xf800)
        le_put(code + 2, (le_get16(code + 2) & 0xf000U) | distance, 2);
    else
        code[2] = (uint8_t)(distance / 4);
}

static void put_load(writer_t *writer, uint32_t reg, uint32_t value, bool is_relocated)
{
    use_literal(writer, (literal_t){.value = value, .size_bytes = 4, .is_relocated = is_relocated});
    if (reg < 8)
        thumb_put16(writer, 0x4800 | reg << 8);
    else
        thumb_put32(writer, 0xf8df, reg << 12);
}

void thumb_put_load(writer_t *writer, uint32_t reg, uint32_t value)
{
    put_load(writer, reg, value, false);
}

void thumb_put_relocated_load(writer_t *writer, uint32_t reg, uint32_t addend)
{
    put_load(writer, reg, addend, true);
}

void thumb_put_pool(writer_t *writer)
{
    thumb_put_padding(writer);
    for (size_t i = 0; i < writer->pool.count; i++) {
        literal_t *literal = &writer->pool.items[i];
        literal->at = here(writer);
        if (literal->is_relocated)
            PUSH(writer->draft->relocations, literal->at);
        bytes_append_le(&writer->draft->code, literal->value, literal->size_bytes);
    }
    for (size_t i = 0; i < writer->uses.count; i++) {
        const literal_use_t *use = &writer->uses.items[i];
        thumb_aim_load(writer, use->at, writer->pool.items[use->literal].at);
    }
    writer->pool.count = writer->uses.count = writer->pool_bytes = 0;
}

branch_t thumb_put_branch(writer_t *writer, uint32_t condition, uint32_t reg, bool is_wide)
{
    const branch_t branch = {here(writer), (uint8_t)condition, (uint8_t)reg, is_wide};
    bytes_append(&writer->draft->code, NULL, is_wide ? 4 : 2);
    writer->runs_on = condition != THUMB_ALWAYS;
    return branch;
}

bool thumb_branch_reaches(const branch_t *branch, uint32_t to)
{
    const uint32_t distance = to - (branch->at + 4);
    if (branch->condition >= THUMB_IF_ZERO)
        return distance < 128;
    const uint32_t reach = branch->is_wide                     ? 1 << 20
                           : branch->condition == THUMB_ALWAYS ? 2048
                                                               : 256;
    return distance + reach < 2 * reach;
}

uint32_t thumb_long_branch(uint32_t distance, bool links)
{
    return (0xf000 | (distance >> 12 & 0x7ff)) |
           ((links ? 0xf800 : 0xb800) | (distance >> 1 & 0x7ff)) << 16;
}

void thumb_aim_branch(writer_t *writer, const branch_t *branch, uint32_t to)
{
    const uint32_t distance = to - (branch->at + 4);
    const uint32_t condition = branch->condition;
    uint32_t code;
    if (condition >= THUMB_IF_ZERO)
        code = 0xb100 | (condition & 1) << 11 | (distance & 0x40) << 3 | (distance & 0x3e) << 2 |
               branch->reg;
    else if (!branch->is_wide && condition == THUMB_ALWAYS)
        code = 0xe000 | (distance >> 1 & 0x7ff);
    else if (!branch->is_wide)
        code = 0xd000 | condition << 8 | (distance >> 1 & 0xff);
    else if (condition == THUMB_ALWAYS)
        code = thumb_long_branch(distance, false);
    else
        code =
            0xf000 | (distance >> 10 & 0x400) | condition << 6 | (distance >> 12 & 0x3f) |
            (0x8000 | (distance >> 5 & 0x2000) | (distance >> 8 & 0x800) | (distance >> 1 & 0x7ff))
                << 16;
    le_put(writer->draft->code.items + branch->at, code, branch->is_wide ? 4 : 2);
}
