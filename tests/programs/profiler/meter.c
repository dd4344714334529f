/* A QEMU plugin for tests/bench/device.sh: counts the runs of each instruction in flash, and of all
 * others together. At exit it writes "ADDRESS COUNT" lines to meter.txt, the others under -1. */
#include <inttypes.h>
#include <stdio.h>

#include "profiler/fragrec/qemu_api.h"

enum { FLASH_HALFWORDS = 1 << 19 };

const int qemu_plugin_version = QEMU_API_VERSION;

static uint64_t in_flash[FLASH_HALFWORDS], elsewhere;

static void on_translate(uint64_t plugin, qemu_block_t *block)
{
    (void)plugin;
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); i++) {
        qemu_instruction_t *instruction = qemu_plugin_tb_get_insn(block, i);
        const uint64_t index = qemu_plugin_insn_vaddr(instruction) / 2;
        qemu_plugin_register_vcpu_insn_exec_inline(
            instruction, QEMU_INLINE_ADD, index < FLASH_HALFWORDS ? &in_flash[index] : &elsewhere,
            1);
    }
}

static void write_counts(uint64_t plugin, void *context)
{
    (void)plugin, (void)context;
    FILE *file = fopen("meter.txt", "w");
    if (!file)
        return;
    fprintf(file, "-1 %" PRIu64 "\n", elsewhere);
    for (int i = 0; i < FLASH_HALFWORDS; i++)
        if (in_flash[i] > 0)
            fprintf(file, "%d %" PRIu64 "\n", 2 * i, in_flash[i]);
    fclose(file);
}

int qemu_plugin_install(uint64_t plugin, const qemu_machine_t *machine, int argc, char **argv)
{
    (void)machine, (void)argc, (void)argv;
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, on_translate);
    qemu_plugin_register_atexit_cb(plugin, write_counts, NULL);
    return 0;
}
