/* The part of QEMU's plugin interface that is used here. Debian ships no header. This is version 1;
 * the comments say how versions 2 to 6 differ. Version 7 changes every callback. */
#ifndef PROFILER_FRAGREC_QEMU_API_H
#define PROFILER_FRAGREC_QEMU_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { QEMU_API_VERSION = 1, QEMU_READS_NO_REGISTERS = 0, QEMU_INLINE_ADD = 0 };
enum { QEMU_LOADS_AND_STORES = 3 };

typedef struct qemu_block qemu_block_t;
typedef struct qemu_instruction qemu_instruction_t;
typedef struct qemu_place qemu_place_t;

typedef struct {
    const char *target_name;
    int oldest_version, version;
    bool is_system;
    int cpu_count, max_cpu_count;
} qemu_machine_t;

typedef void qemu_on_translate_t(uint64_t plugin, qemu_block_t *block);
typedef void qemu_on_run_t(unsigned cpu, void *context);
typedef void qemu_on_access_t(unsigned cpu, uint32_t access, uint64_t address, void *context);
typedef void qemu_on_exit_t(uint64_t plugin, void *context);

/* A plugin defines this, which returns 0 for success, and the int qemu_plugin_version. */
int qemu_plugin_install(uint64_t plugin, const qemu_machine_t *machine, int argc, char **argv);

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t plugin, qemu_on_translate_t *callback);
void qemu_plugin_register_atexit_cb(uint64_t plugin, qemu_on_exit_t *callback, void *context);

/* These are valid only in a qemu_on_access_t. */
bool qemu_plugin_mem_is_store(uint32_t access);
unsigned qemu_plugin_mem_size_shift(uint32_t access);
qemu_place_t *qemu_plugin_get_hwaddr(uint32_t access, uint64_t address);
bool qemu_plugin_hwaddr_is_io(const qemu_place_t *place);

/* The rest is valid only while a block is being translated. */
void qemu_plugin_register_vcpu_tb_exec_cb(qemu_block_t *block, qemu_on_run_t *callback, int flags,
                                          void *context);
void qemu_plugin_register_vcpu_insn_exec_cb(qemu_instruction_t *instruction,
                                            qemu_on_run_t *callback, int flags, void *context);
void qemu_plugin_register_vcpu_mem_cb(qemu_instruction_t *instruction, qemu_on_access_t *callback,
                                      int flags, int kinds, void *context);
size_t qemu_plugin_tb_n_insns(const qemu_block_t *block);
qemu_instruction_t *qemu_plugin_tb_get_insn(const qemu_block_t *block, size_t index);
uint64_t qemu_plugin_insn_vaddr(const qemu_instruction_t *instruction);
void *qemu_plugin_insn_haddr(const qemu_instruction_t *instruction); /* in QEMU's own memory */
size_t qemu_plugin_insn_size(const qemu_instruction_t *instruction);

/* Gone from version 2 on. */
void qemu_plugin_register_vcpu_insn_exec_inline(qemu_instruction_t *instruction, int operation,
                                                void *counter, uint64_t amount);

/* Before version 3 it ignores the last two arguments and returns the bytes' address. Since then it
 * copies them, and returns how many. */
uintptr_t qemu_plugin_insn_data(const qemu_instruction_t *instruction, void *out,
                                size_t room_bytes);

#endif
