/* The QEMU plugin: reports each block as it is translated, and again whenever it runs.
 *
 * A fault, or a device access under -icount, leaves a block before its end. So every instruction
 * adds one to a counter, and the next block to start reports a count that fell short.
 *
 * Output comes from a call of the host or a store to a device. After either, the next block to
 * start looks at how far QEMU's output and errors have got, which are then files. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "profiler/fragrec/channel.h"
#include "profiler/fragrec/qemu_api.h"

#pragma weak qemu_plugin_register_vcpu_insn_exec_inline

int qemu_plugin_version;

enum { PAGE_BITS = 10, KNOWN_PAGES = 256 };

static channel_t *channel;
static int pipe_end;
static uint32_t block_count, running_instructions;
static bool qemu_copies_bytes, may_have_written;
static uint32_t writer, written_bytes[2];
static uint32_t memory_pages[KNOWN_PAGES]; /* 1 more than the number of each that is no device */

/* QEMU reads the version once the plugin is loaded. No one version suits both 7.2 and 9.0. */
__attribute__((constructor)) static void choose_version(void)
{
    qemu_plugin_version = qemu_plugin_register_vcpu_insn_exec_inline ? 1 : 2;
}

static void send_batch(void)
{
    for (size_t done = 0; done < sizeof channel->batch;) {
        const ssize_t written =
            write(pipe_end, (const char *)channel->batch + done, sizeof channel->batch - done);
        if (written < 0 && errno != EINTR)
            _exit(1); /* fragrec is gone */
        done += written < 0 ? 0 : (size_t)written;
    }
}

static void send_word(uint32_t word)
{
    const uint64_t count = channel->word_count + 1;
    channel->batch[(count - 1) % CHANNEL_BATCH_WORDS] = word;
    __atomic_store_n(&channel->word_count, count, __ATOMIC_RELEASE);
    if (count % CHANNEL_BATCH_WORDS == 0)
        send_batch();
}

static void send_item(channel_kind_t kind, uint32_t value)
{
    send_word((uint32_t)kind << CHANNEL_VALUE_BITS | value);
}

static void send_event(channel_event_t kind, uint32_t first, uint32_t second, uint32_t third)
{
    send_item(CHANNEL_EVENT, kind);
    send_word(first);
    send_word(second);
    send_word(third);
}

static void look_at_output(void)
{
    const uint32_t output_bytes = (uint32_t)lseek(STDOUT_FILENO, 0, SEEK_CUR);
    const uint32_t error_bytes = (uint32_t)lseek(STDERR_FILENO, 0, SEEK_CUR);
    if (output_bytes != written_bytes[0] || error_bytes != written_bytes[1])
        send_event(CHANNEL_WROTE, writer, output_bytes, error_bytes);
    written_bytes[0] = output_bytes;
    written_bytes[1] = error_bytes;
    may_have_written = false;
}

static void on_host_call(unsigned cpu, void *context)
{
    (void)cpu;
    may_have_written = true;
    writer = (uint32_t)(uintptr_t)context;
}

static void on_access_for_output(unsigned cpu, uint32_t access, uint64_t address, void *context)
{
    const uint32_t page = (uint32_t)address >> PAGE_BITS;
    if (memory_pages[page % KNOWN_PAGES] == page + 1 || !qemu_plugin_mem_is_store(access))
        return;
    const qemu_place_t *place = qemu_plugin_get_hwaddr(access, address);
    if (place && !qemu_plugin_hwaddr_is_io(place))
        memory_pages[page % KNOWN_PAGES] = page + 1;
    else
        on_host_call(cpu, context);
}

static bool holds(const channel_range_t *range, uint64_t address)
{
    return (uint32_t)address - range->address < range->size_bytes;
}

static void on_watched_access(unsigned cpu, uint32_t access, uint64_t address, void *context)
{
    (void)cpu;
    const channel_wishes_t *wishes = &channel->wishes;
    const uint32_t offset = (uint32_t)address - wishes->code.address;
    const bool is_code =
        offset < wishes->code.size_bytes && (wishes->is_code[offset / 8] >> offset % 8 & 1);
    if (!is_code && !holds(&wishes->stores[0], address) && !holds(&wishes->stores[1], address) &&
        !holds(&wishes->stores[2], address))
        return;
    const bool is_store = qemu_plugin_mem_is_store(access);
    if (is_store != is_code || holds(&wishes->stores[CHANNEL_REGISTER_RANGE], address))
        send_event(is_store ? CHANNEL_STORED : CHANNEL_LOADED, (uint32_t)(uintptr_t)context,
                   (uint32_t)address, 1U << qemu_plugin_mem_size_shift(access));
}

/* The context holds the block's number, and above that its count of instructions. */
static void on_run(unsigned cpu, void *context)
{
    (void)cpu;
    if (channel->begun != running_instructions)
        send_item(CHANNEL_CUT, (uint32_t)channel->begun);
    if (may_have_written)
        look_at_output();
    running_instructions = (uint32_t)((uintptr_t)context >> 32);
    send_item(CHANNEL_RUN, (uint32_t)(uintptr_t)context);
    channel->begun = 0;
}

static void on_instruction(unsigned cpu, void *context)
{
    (void)cpu, (void)context;
    channel->begun++;
}

/* Later versions add inline only to QEMU's own memory, which is lost if it aborts. */
static void count_runs_of(qemu_instruction_t *instruction)
{
    if (qemu_plugin_version == 1)
        qemu_plugin_register_vcpu_insn_exec_inline(instruction, QEMU_INLINE_ADD, &channel->begun,
                                                   1);
    else
        qemu_plugin_register_vcpu_insn_exec_cb(instruction, on_instruction, QEMU_READS_NO_REGISTERS,
                                               NULL);
}

/* At the end of a page, the size includes a look at the next instruction. */
static uint32_t bits_of(const qemu_instruction_t *instruction)
{
    const size_t size_bytes = qemu_plugin_insn_size(instruction);
    uint32_t bits = 0;
    const uintptr_t result = qemu_plugin_insn_data(instruction, &bits, sizeof bits);
    if (!qemu_copies_bytes)
        memcpy(&bits, (const void *)result, size_bytes < sizeof bits ? size_bytes : sizeof bits);
    return bits;
}

static void watch(qemu_instruction_t *instruction, uint32_t bits)
{
    const channel_wishes_t *wishes = &channel->wishes;
    void *address = (void *)(uintptr_t)qemu_plugin_insn_vaddr(instruction);
    if (wishes->watches_output && (bits & wishes->host_call.mask) == wishes->host_call.bits)
        qemu_plugin_register_vcpu_insn_exec_cb(instruction, on_host_call, QEMU_READS_NO_REGISTERS,
                                               address);
    for (size_t i = 0; i < CHANNEL_PATTERNS && wishes->unwatched[i].mask; i++)
        if ((bits & wishes->unwatched[i].mask) == wishes->unwatched[i].bits)
            return;
    if (wishes->watches_output || wishes->watches_accesses)
        qemu_plugin_register_vcpu_mem_cb(
            instruction, wishes->watches_output ? on_access_for_output : on_watched_access,
            QEMU_READS_NO_REGISTERS, QEMU_LOADS_AND_STORES, address);
}

/* Every load is followed by a translation of what it brought. QEMU 7.2 lets a plugin read no
 * memory, but says where it keeps an instruction, and the counts are at a known distance from
 * there. */
static void send_counts(const qemu_instruction_t *instruction)
{
    const uint32_t address = (uint32_t)qemu_plugin_insn_vaddr(instruction);
    uint32_t counts[2];
    if (!holds(&channel->wishes.buffer, address))
        return;
    char *code = qemu_plugin_insn_haddr(instruction);
    const struct iovec to = {counts, sizeof counts};
    const struct iovec from = {code + (int32_t)(channel->wishes.counts - address), sizeof counts};
    static uint32_t sent[2];
    if (code && process_vm_readv(getpid(), &to, 1, &from, 1, 0) == sizeof counts &&
        memcmp(sent, counts, sizeof counts) != 0) {
        memcpy(sent, counts, sizeof counts);
        send_event(CHANNEL_COUNTED, counts[0], counts[1], 0);
    }
}

static void on_translate(uint64_t plugin, qemu_block_t *block)
{
    (void)plugin;
    const size_t count = qemu_plugin_tb_n_insns(block);
    if (count == 0)
        return;
    send_counts(qemu_plugin_tb_get_insn(block, 0));
    send_item(CHANNEL_BLOCK, (uint32_t)count);
    send_word((uint32_t)qemu_plugin_insn_vaddr(qemu_plugin_tb_get_insn(block, 0)));
    for (size_t i = 0; i < count; i++) {
        qemu_instruction_t *instruction = qemu_plugin_tb_get_insn(block, i);
        const uint32_t bits = bits_of(instruction);
        send_word(bits);
        watch(instruction, bits);
        count_runs_of(instruction);
    }
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_run, QEMU_READS_NO_REGISTERS,
                                         (void *)(count << 32 | block_count++));
}

static int descriptor_in(const char *argument)
{
    const int file = (int)strtol(argument + strcspn(argument, "0123456789"), NULL, 10);
    fcntl(file, F_SETFD, FD_CLOEXEC);
    return file;
}

/* The arguments are memory=FD and pipe=FD. */
int qemu_plugin_install(uint64_t plugin, const qemu_machine_t *machine, int argc, char **argv)
{
    if (argc != 2 || !machine->is_system || machine->cpu_count > 1) {
        fputs("only a board with one processor can be followed\n", stderr);
        return 1;
    }
    channel =
        mmap(NULL, sizeof *channel, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_in(argv[0]), 0);
    pipe_end = descriptor_in(argv[1]);
    qemu_copies_bytes = machine->version >= 3;
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, on_translate);
    return channel == MAP_FAILED;
}
