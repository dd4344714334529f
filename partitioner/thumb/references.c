/* What each instruction refers to: literals, branch targets, switch tables and their cases, and
 * addresses of code that are taken. A wrong guess here costs only a record; code that is reached
 * by an address that was not foreseen is found through the store's directory. */
#include <string.h>

#include "formats/base/le.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/passes.h"

typedef struct {
    const char *name;
    uint8_t width;
    bool is_signed;
} helper_t;

/* Each is called with the index in r0, and reads the table that follows the call. */
static const helper_t HELPERS[] = {{"__gnu_thumb1_case_uqi", 1, false},
                                   {"__gnu_thumb1_case_sqi", 1, true},
                                   {"__gnu_thumb1_case_uhi", 2, false},
                                   {"__gnu_thumb1_case_shi", 2, true},
                                   {"__gnu_thumb1_case_si", 4, false}};

bool thumb_is_switch_helper(const survey_t *survey, uint32_t address)
{
    const symbol_t *function = survey_function_at(survey, address);
    for (size_t i = 0; function && i < COUNT_OF(HELPERS); i++)
        if (strcmp(function->name, HELPERS[i].name) == 0)
            return function->address == program_absolute(survey->program, address);
    return false;
}

static void mark(survey_t *survey, uint32_t address, uint32_t size_bytes, uint16_t marks)
{
    for (uint32_t i = 0; i < size_bytes; i++)
        if (address + i < survey->program->text_bytes)
            survey->marks[address + i] |= marks;
}

static void note_constant(survey_t *survey, uint32_t user, uint32_t value)
{
    PUSH(survey->constants, (constant_t){program_function_at(survey->program, user), user, value});
}

static void follow_instruction(survey_t *survey, const thumb_instruction_t *in, uint32_t *registers)
{
    const program_t *program = survey->program;
    uint32_t value = 0;
    if (in->kind == THUMB_LITERAL || (in->kind == THUMB_LOAD_PC && in->base == THUMB_PC)) {
        mark(survey, in->target, in->width, MARK_LITERAL);
        value = (uint32_t)program_read(program, program_absolute(program, in->target), in->width);
        note_constant(survey, in->address, value);
    } else if (in->kind == THUMB_JUMP || in->kind == THUMB_BRANCH || in->kind == THUMB_CALL) {
        mark(survey, in->target, 1, MARK_LEADER);
    } else if (thumb_move_immediate(in, registers, &value)) {
        note_constant(survey, in->address, value);
    }
    const bool is_return = in->kind == THUMB_JUMP_REGISTER && in->reg == THUMB_LR;
    if (!is_return && (in->kind == THUMB_JUMP_REGISTER || in->kind == THUMB_LOAD_PC ||
                       in->kind == THUMB_ADD_TO_PC || in->kind == THUMB_TABLE))
        survey->jumps_indirectly[program_function_at(program, in->address)] = true;
}

/* Without literals, ARMv6-M builds an address a byte at a time, in seven instructions. Fewer make
 * the address of a device, or a plain number. */
static void follow_building(survey_t *survey, const thumb_instruction_t *in, thumb_built_t *built)
{
    enum { ADDRESS_STEPS = 7, LEAST_DEVICE = 1 << 28 };
    if (survey_has(survey, in->address, MARK_FUNCTION))
        *built = (thumb_built_t){0};
    const uint32_t reg = thumb_build(in, built);
    if (reg != THUMB_PC &&
        (built->steps[reg] >= ADDRESS_STEPS || built->values[reg] >= LEAST_DEVICE))
        note_constant(survey, in->address, built->values[reg]);
}

/* Position-independent code adds pc to a literal. */
static void follow_distance(survey_t *survey, const thumb_instruction_t *in, uint32_t *literals)
{
    const program_t *program = survey->program;
    if (in->kind == THUMB_LITERAL && in->width == 4 && (in->first & 0xfe00) != 0xec00)
        literals[in->size_bytes == 2 ? in->reg : in->second >> 12] =
            (uint32_t)program_read(program, program_absolute(program, in->target), 4);
    if (in->kind == THUMB_READ_PC && (in->first & 0xff00) == 0x4400 && literals[in->reg]) {
        note_constant(survey, in->address,
                      literals[in->reg] + program_absolute(program, in->address) + 4);
        literals[in->reg] = 0;
    }
}

static uint32_t case_at(const program_t *program, const table_t *table, uint32_t at)
{
    uint32_t entry = (uint32_t)le_get(program->text + at, table->width);
    const uint32_t sign = table->width == 1 ? 0x80 : 0x8000;
    if (table->is_absolute)
        return (entry & ~1U) - (uint32_t)program->base;
    entry = table->is_signed ? (entry ^ sign) - sign : entry;
    return table->origin + (table->width == 4 ? entry : 2 * entry);
}

/* Constants may follow the last function, and they are no part of its table. */
static bool is_past_table(const survey_t *survey, const table_t *table, uint32_t at)
{
    return survey_has(survey, at, MARK_LITERAL) ||
           (at > table->address && !survey_is_in_function(survey, at) &&
            (survey_is_in_function(survey, at - 1) ||
             survey_has(survey, at, MARK_RUN | MARK_NAMED)));
}

/* A table runs to the next code or literal. */
static void add_table(survey_t *survey, table_t table)
{
    const program_t *program = survey->program;
    uint32_t end = table.address;
    for (; survey_has(survey, end + table.width - 1U, MARK_DATA | MARK_UNSURE) &&
           !is_past_table(survey, &table, end);
         end += table.width)
        if (survey_has(survey, case_at(program, &table, end), MARK_START))
            mark(survey, case_at(program, &table, end), 1, MARK_ENTRY);
    if (end == table.address)
        return;
    table.size_bytes = end - table.address;
    mark(survey, table.address, table.size_bytes, MARK_TABLE);
    while (survey->moved_tables.count % table.width != 0)
        PUSH(survey->moved_tables, 0);
    table.moved = (uint32_t)bytes_append(&survey->moved_tables, program->text + table.address,
                                         table.size_bytes);
    PUSH(survey->tables, table);
}

/* GCC loads a 64-bit constant with an adr and a load that overwrites its result. */
static bool loads_constant(const thumb_instruction_t *adr, const thumb_instruction_t *load)
{
    return load->first == (0xe9d0 | adr->reg) && (load->second & 0xff) == 0 &&
           (load->second >> 12 == adr->reg || (load->second >> 8 & 15) == adr->reg);
}

static bool jumps_by_table(const thumb_instruction_t *adr, const thumb_instruction_t *load)
{
    return load->first == (0xf850 | adr->reg) && (load->second & 0xfff0) == 0xf020;
}

static bool is_inside(const survey_t *survey, uint32_t address, const char *function)
{
    const symbol_t *symbol = binary_symbol_named(survey->program->binary, function);
    return symbol &&
           program_absolute(survey->program, address) - symbol->address < symbol->size_bytes;
}

/* libgcc counts zeros with a nameless table after the function. It can move, or else it would hold
 * the end of flash in nearly all ARMv6-M firmware. */
static bool looks_up_byte(const survey_t *survey, const thumb_instruction_t *adr,
                          const thumb_instruction_t *load)
{
    return (load->first & 0xfe38) == (0x5c00 | adr->reg << 3) &&
           (is_inside(survey, adr->address, "__clzsi2") ||
            is_inside(survey, adr->address, "__ctzsi2"));
}

/* Its 64-bit divisions add a literal to the literal's own address, and never read through that. */
static bool is_only_added(const survey_t *survey, const thumb_instruction_t *adr)
{
    return survey_has(survey, adr->target, MARK_LITERAL) &&
           (is_inside(survey, adr->address, "__aeabi_ldivmod") ||
            is_inside(survey, adr->address, "__aeabi_uldivmod"));
}

/* clang's switch on ARMv6-M: add r, pc; ldrb or ldrh r, [r, #4]; lsls r, r, #1; add pc, r; table.
 */
static void follow_inline_switch(survey_t *survey, const thumb_instruction_t *in)
{
    const program_t *program = survey->program;
    const uint32_t reg = in->reg;
    const uint32_t both = reg << 3 | reg;
    const uint64_t code = program_read(program, program_absolute(program, in->address), 8);
    const uint32_t load = code >> 16 & 0xffff;
    if (reg > 7 || in->first != (0x4478 | reg) ||
        (load != (0x7900 | both) && load != (0x8880 | both)) ||
        code >> 32 != ((0x4487 | reg << 3) << 16 | 0x0040 | both))
        return;
    add_table(survey, (table_t){.user = in->address,
                                .address = in->address + 8,
                                .origin = in->address + 10,
                                .width = load & 0x8000 ? 2 : 1});
}

static void follow_adr(survey_t *survey, const thumb_instruction_t *adr)
{
    const uint32_t next = adr->address + adr->size_bytes;
    const bool is_pair =
        survey_has(survey, next, MARK_START) && !survey_has(survey, next, MARK_LEADER);
    const thumb_instruction_t load =
        is_pair ? thumb_decode(survey->program, next) : (thumb_instruction_t){0};
    if (loads_constant(adr, &load)) {
        mark(survey, adr->target, 8, MARK_LITERAL);
        mark(survey, adr->address, adr->size_bytes + 1U, MARK_FUSED);
    } else if (jumps_by_table(adr, &load)) {
        add_table(survey, (table_t){.user = adr->address,
                                    .address = adr->target,
                                    .width = 4,
                                    .is_absolute = true});
    } else if (looks_up_byte(survey, adr, &load)) {
        add_table(survey, (table_t){.user = adr->address,
                                    .address = adr->target,
                                    .width = 1,
                                    .origin = IMAGE_MAX_TEXT_BYTES});
    } else if (!is_only_added(survey, adr)) {
        mark(survey, adr->target, 1, MARK_NAMED);
        if (survey_has(survey, adr->target & ~1U, MARK_START))
            mark(survey, adr->target & ~1U, 1, MARK_ENTRY);
        note_constant(survey, adr->address, program_absolute(survey->program, adr->target));
    }
}

static void follow_tables(survey_t *survey)
{
    const program_t *program = survey->program;
    const symbol_t *helpers[COUNT_OF(HELPERS)];
    for (size_t i = 0; i < COUNT_OF(HELPERS); i++)
        helpers[i] = binary_symbol_named(program->binary, HELPERS[i].name);
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (!survey_has(survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        table_t table = {.user = at, .address = at + 4, .origin = at + 4, .width = in.width};
        if (in.kind == THUMB_ADR)
            follow_adr(survey, &in);
        else if (in.kind == THUMB_READ_PC)
            follow_inline_switch(survey, &in);
        else if (in.kind == THUMB_TABLE && in.base == THUMB_PC)
            add_table(survey, table);
        for (size_t i = 0; in.kind == THUMB_CALL && i < COUNT_OF(HELPERS); i++) {
            if (!helpers[i] || helpers[i]->address != program_absolute(program, in.target))
                continue;
            table.width = HELPERS[i].width;
            table.is_signed = HELPERS[i].is_signed;
            if (table.width == 4)
                table.origin = table.address += program_absolute(program, table.address) & 2;
            add_table(survey, table);
        }
    }
}

/* Small numbers look like addresses in flash at 0, so a label counts only in a function that has a
 * computed jump. */
static void follow_pointer(survey_t *survey, uint32_t value)
{
    const uint32_t address = (value & ~1U) - (uint32_t)survey->program->base;
    if (survey_has(survey, address, MARK_UNSURE))
        survey->marks[address] |= MARK_NAMED;
    const uint32_t byte = value - (uint32_t)survey->program->base;
    if (survey_has(survey, byte, MARK_LABEL) ||
        (survey_has(survey, byte, MARK_DATA) &&
         !survey_has(survey, byte, MARK_LITERAL | MARK_TABLE) &&
         !survey_is_in_function(survey, byte)))
        survey->marks[byte] |= MARK_NAMED;
    if (survey_has(survey, address, MARK_START) &&
        (survey_has(survey, address, MARK_FUNCTION)
             ? value & 1
             : survey->jumps_indirectly[program_function_at(survey->program, address)]))
        survey->marks[address] |= MARK_ENTRY;
}

static void follow_pointers(survey_t *survey)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < survey->constants.count; i++)
        follow_pointer(survey, survey->constants.items[i].value);
    for (size_t i = 0; i < program->binary->sections.count; i++) {
        const section_t *section = &program->binary->sections.items[i];
        for (uint64_t at = -section->address % 4; at + 4 <= section->size_bytes; at += 4)
            if (!section->executable ||
                survey_has(survey, (uint32_t)(section->address + at - program->base), MARK_DATA))
                follow_pointer(survey, le_get32(section->bytes + at));
    }
}

static int by_user(const void *a, const void *b)
{
    return COMPARE(((const constant_t *)a)->user, ((const constant_t *)b)->user);
}

void thumb_follow_references(survey_t *survey)
{
    const program_t *program = survey->program;
    uint32_t registers[16] = {0};
    uint32_t literals[16] = {0};
    thumb_built_t built = {0};
    survey->jumps_indirectly = NEW(bool, program->functions.count);
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (!survey_has(survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        follow_instruction(survey, &in, registers);
        follow_distance(survey, &in, literals);
        if (!thumb_is_wide(survey))
            follow_building(survey, &in, &built);
    }
    follow_tables(survey);
    SORT(survey->constants, by_user);
    follow_pointers(survey);
}
