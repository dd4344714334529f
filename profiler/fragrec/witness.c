/* Each block is marked with the contexts that it has run in, which flow.c works out. RAM counts as
 * set up once every byte of every variable in .data and .bss has been stored to, or a rising sweep
 * has covered most of them and reached the last. If that never happens, nothing is said of it.
 *
 * Loads are watched only where the symbols are sure that there are instructions, as constants may
 * follow a function with nothing to mark them. DMA is not seen, and neither is any value. */
#include "profiler/fragrec/witness.h"

#include <string.h>

enum { FIRST_UNTIDY_COUNT = 4096, MOST_STORES_A_BYTE = 4, LEAST_STORES = 1 << 16 };
enum { LEAST_INSTRUCTION_BYTES = 2 };

static const char *const hook_names[WITNESS_HOOKS] = {"fragrt_read",    "fragrt_read_blocking",
                                                      "fragrt_error",   "fragrt_send",
                                                      "fragrt_receive", "fragrt_random"};

static bool is_code(const channel_wishes_t *wishes, uint32_t address)
{
    const uint32_t offset = address - wishes->code.address;
    return offset < wishes->code.size_bytes && (wishes->is_code[offset / 8] >> offset % 8 & 1);
}

static void set_code(channel_wishes_t *wishes, uint64_t start, uint64_t end, bool is_set)
{
    const uint64_t base = wishes->code.address;
    for (uint64_t at = MAX(start, base); at < MIN(end, base + wishes->code.size_bytes); at++) {
        const uint8_t bit = (uint8_t)(1U << (at - base) % 8);
        uint8_t *byte = &wishes->is_code[(at - base) / 8];
        *byte = is_set ? *byte | bit : *byte & (uint8_t)~bit;
    }
}

typedef struct {
    uint32_t address;
    bool starts_code;
} mapping_t;

static int by_address(const void *a, const void *b)
{
    const mapping_t *first = a;
    const mapping_t *second = b;
    return first->address != second->address ? COMPARE(first->address, second->address)
                                             : COMPARE(first->starts_code, second->starts_code);
}

static void watch_code(const firmware_t *firmware, channel_wishes_t *wishes)
{
    const binary_t *binary = firmware->binary;
    const tracing_t *tracing = firmware->isa->tracing;
    const section_t *text = binary_text_section(binary);
    if (!text)
        return;
    const uint32_t base = (uint32_t)text->address & -(uint32_t)CHANNEL_MAX_CODE_BYTES;
    wishes->code.address = base;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const uint64_t end = section->address + section->size_bytes - base;
        if (section->executable && section->address >= base && end <= CHANNEL_MAX_CODE_BYTES)
            wishes->code.size_bytes = MAX(wishes->code.size_bytes, (uint32_t)end);
    }
    VECTOR(mapping_t) mappings = {0};
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const uint32_t address = (uint32_t)symbol->address & ~tracing->code_bit;
        const bool starts_code =
            symbol->name[0] == '$' && symbol->name[1] == tracing->mapping_letter;
        if (starts_code || (symbol->name[0] == '$' && symbol->name[1] == 'd'))
            PUSH(mappings, (mapping_t){(uint32_t)symbol->address, starts_code});
        if (starts_code || (symbol->type == STT_FUNC && symbol->defined))
            set_code(wishes, address, address + MAX(symbol->size_bytes, LEAST_INSTRUCTION_BYTES),
                     true);
    }
    SORT(mappings, by_address);
    for (size_t i = 0; i < mappings.count; i++)
        if (!mappings.items[i].starts_code)
            set_code(wishes, mappings.items[i].address,
                     i + 1 < mappings.count ? mappings.items[i + 1].address : UINT32_MAX, false);
    free(mappings.items);
}

static void watch_section(witness_t *witness, size_t slot, size_t index, const GElf_Shdr *header)
{
    const binary_t *binary = witness->firmware->binary;
    witness_ram_t *ram = &witness->ram[slot];
    if (ram->is_unset || header->sh_size > CHANNEL_MAX_CODE_BYTES)
        return;
    ram->range = (channel_range_t){(uint32_t)header->sh_addr, (uint32_t)header->sh_size};
    ram->is_unset = NEW(bool, header->sh_size + 1);
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const uint64_t start = symbol->address - header->sh_addr;
        for (uint64_t at = start; symbol->section == index && symbol->type <= STT_OBJECT &&
                                  at < header->sh_size && at - start < symbol->size_bytes;
             at++) {
            ram->unset_count += !ram->is_unset[at];
            ram->is_unset[at] = true;
            ram->last_offset = MAX(ram->last_offset, (uint32_t)at);
        }
    }
    ram->variable_bytes = ram->unset_count;
    if (ram->unset_count > 0)
        witness->wishes->stores[slot] = ram->range;
    witness->is_setting_up |= ram->unset_count > 0;
}

static void watch_ram(witness_t *witness)
{
    const binary_t *binary = witness->firmware->binary;
    for (size_t i = 1; i < binary->section_count; i++) {
        GElf_Shdr header;
        if (!gelf_getshdr(elf_getscn(binary->elf, i), &header))
            continue;
        const char *name = elf_strptr(binary->elf, binary->names_index, header.sh_name);
        name = name ? name + (*name == '.') : "";
        const section_t *section = binary_section_at(binary, header.sh_addr);
        const bool is_copied = section && section->index == i &&
                               binary_load_address(binary, section) != section->address;
        if (header.sh_type == SHT_NOBITS && (!strcmp(name, "bss") || !strcmp(name, "zero")))
            watch_section(witness, 0, i, &header);
        else if (is_copied && (!strncmp(name, "data", 4) || !strcmp(name, "relocate")))
            watch_section(witness, 1, i, &header);
    }
}

void witness_begin(witness_t *witness, const firmware_t *firmware, channel_wishes_t *wishes)
{
    const tracing_t *tracing = firmware->isa->tracing;
    *witness =
        (witness_t){.firmware = firmware, .wishes = wishes, .untidy_count = FIRST_UNTIDY_COUNT};
    for (size_t i = 0; i < WITNESS_HOOKS; i++) {
        const symbol_t *symbol = binary_symbol_named(firmware->binary, hook_names[i]);
        witness->hooks[i] = symbol ? (uint32_t)symbol->address & ~tracing->code_bit : UINT32_MAX;
    }
    wishes->watches_accesses = true;
    watch_code(firmware, wishes);
    watch_ram(witness);
    if (tracing->vector_base_register)
        wishes->stores[CHANNEL_REGISTER_RANGE] =
            (channel_range_t){tracing->vector_base_register, 4};
}

static void note(witness_t *witness, sighting_t seen)
{
    sightings_t *sightings = &witness->sightings;
    if (sightings->count >= witness->untidy_count) {
        witness_tidy(sightings);
        witness->untidy_count = MAX(witness->untidy_count, 2 * sightings->count);
    }
    if (sightings->count < WITNESS_MAX_SIGHTINGS && seen.address <= UINT32_MAX - seen.size_bytes)
        PUSH(*sightings, seen);
}

static void get_to_know(const witness_t *witness, translation_t *block)
{
    block->marks |= WITNESS_IS_KNOWN;
    for (size_t i = 0; i < WITNESS_HOOKS; i++)
        block->marks |= block->address == witness->hooks[i] ? WITNESS_STARTS_HOOK : 0;
}

/* An interpreter calls a few functions over and over, so each remembers who called it last. */
static void note_call(witness_t *witness, const translation_t *from, translation_t *callee)
{
    if (callee->last_caller != from->last_address && callee->is_own)
        note(witness, (sighting_t){SEEN_CALLED, callee->address, 1, from->last_address, 0});
    callee->last_caller = from->last_address;
}

void witness_follow(witness_t *witness, const translation_t *ended, translation_t *starting,
                    flow_arrival_t arrival)
{
    const flow_t *flow = &witness->flow;
    if (!ended)
        flow_start(&witness->flow, witness->firmware, starting->address);
    if (!(starting->marks & WITNESS_IS_KNOWN))
        get_to_know(witness, starting);
    if (ended && arrival == FLOW_BY_POINTER)
        note_call(witness, ended, starting);
    if (flow->handler_count > 0 && starting->is_own &&
        !(starting->marks & WITNESS_STARTED_HANDLER) &&
        flow->handlers[flow->handler_count - 1].entry == starting->address) {
        starting->marks |= WITNESS_STARTED_HANDLER;
        note(witness, (sighting_t){SEEN_HANDLER_ENTRY, starting->address, 1, 0, 0});
    }
    if (flow->call_count < witness->hook_calls)
        witness->hook_calls = 0;
    if ((starting->marks & WITNESS_STARTS_HOOK) && witness->hook_calls == 0) {
        witness->hook_calls = flow->call_count;
        witness->hook_handlers = flow->handler_count;
    }
    const bool is_in_hook =
        witness->hook_calls > 0 && flow->handler_count == witness->hook_handlers;
    witness->context =
        (uint8_t)((flow->handler_count > 0) << SEEN_IN_HANDLER |
                  flow_is_masked(flow) << SEEN_MASKED | is_in_hook << SEEN_IN_DRIVER |
                  witness->is_setting_up << SEEN_BEFORE_SETUP);
}

static void end_setup(witness_t *witness, bool succeeded)
{
    witness->is_setting_up = false;
    witness->was_set_up = succeeded;
    witness->context &= (uint8_t) ~(1U << SEEN_BEFORE_SETUP);
    for (size_t i = 0; i < WITNESS_RAM_SECTIONS; i++)
        __atomic_store_n(&witness->wishes->stores[i].size_bytes, 0, __ATOMIC_RELAXED);
}

static void note_store(witness_t *witness, uint32_t address, uint32_t size_bytes)
{
    for (size_t i = 0; i < WITNESS_RAM_SECTIONS && witness->is_setting_up; i++) {
        witness_ram_t *ram = &witness->ram[i];
        const uint32_t start = address - ram->range.address;
        if (start >= ram->range.size_bytes)
            continue;
        for (uint32_t at = start; at < MIN(start + size_bytes, ram->range.size_bytes); at++) {
            if (!ram->is_unset[at] || ram->unset_count == 0)
                continue;
            ram->is_unset[at] = false;
            ram->unset_count--;
            if (at == ram->last_offset && ram->unset_count < ram->variable_bytes / 4)
                ram->unset_count = 0;
        }
        if (witness->ram[0].unset_count == 0 && witness->ram[1].unset_count == 0)
            end_setup(witness, true);
        else if (++ram->store_count >
                 LEAST_STORES + (uint64_t)MOST_STORES_A_BYTE * ram->range.size_bytes)
            end_setup(witness, false);
    }
}

/* A handler reads the number of a system call from its instruction, which is never paged. */
static bool is_system_call(const witness_t *witness, uint32_t address, uint32_t size_bytes)
{
    const flow_t *flow = &witness->flow;
    const translation_t *caller =
        flow->handler_count ? flow->handlers[flow->handler_count - 1].interrupted : NULL;
    return caller && caller->last.flow == TRACED_SYSTEM_CALL &&
           address + size_bytes > caller->last_address && address < caller->end;
}

/* A read that goes on past data, such as a function's literals, is one read. */
static void note_read(witness_t *witness, uint32_t instruction, uint32_t address,
                      uint32_t size_bytes)
{
    enum { MOST_SKIPPED_BYTES = 4096 };
    const flow_t *flow = &witness->flow;
    const firmware_function_t *reader = firmware_function_at(witness->firmware, instruction);
    const sighting_t seen = {
        SEEN_READ, address, size_bytes, reader ? reader->address : instruction,
        flow->call_count > flow_first_call(flow) ? flow->calls[flow->call_count - 1].site : 0};
    if (is_system_call(witness, address, size_bytes))
        return;
    sighting_t *last =
        witness->sightings.count ? &witness->sightings.items[witness->sightings.count - 1] : NULL;
    uint32_t end = last ? last->address + last->size_bytes : 0;
    while (end < address && address - end <= MOST_SKIPPED_BYTES && !is_code(witness->wishes, end))
        end++;
    if (last && last->kind == SEEN_READ && last->by == seen.by && last->caller == seen.caller &&
        address >= last->address && address <= end)
        last->size_bytes = MAX(last->size_bytes, address + size_bytes - last->address);
    else
        note(witness, seen);
}

void witness_event(witness_t *witness, channel_event_t kind, const uint32_t *words)
{
    const uint32_t vector_base = witness->firmware->isa->tracing->vector_base_register;
    const uint32_t seen = kind == CHANNEL_STORED ? SEEN_VECTOR_BASE_STORE : SEEN_VECTOR_BASE_LOAD;
    if (vector_base && words[1] - vector_base < 4)
        note(witness, (sighting_t){seen, words[0], 1, 0, 0});
    else if (kind == CHANNEL_STORED)
        note_store(witness, words[1], words[2]);
    else
        note_read(witness, words[0], words[1], words[2]);
}

static void note_block(void *context, const translation_t *block)
{
    witness_t *witness = context;
    if (!block->is_own || !(block->marks & WITNESS_IS_KNOWN))
        return;
    for (uint32_t kind = 0; kind <= SEEN_BEFORE_SETUP; kind++)
        if ((block->marks >> kind & 1) && (kind != SEEN_BEFORE_SETUP || witness->was_set_up))
            note(witness, (sighting_t){kind, block->address, block->end - block->address, 0, 0});
    if (block->last.effect == TRACED_SETS_VECTORS)
        note(witness, (sighting_t){SEEN_VECTOR_BASE_STORE, block->last_address, 1, 0, 0});
}

void witness_end(witness_t *witness, const stream_t *stream)
{
    stream_each(stream, note_block, witness);
    witness_tidy(&witness->sightings);
}
