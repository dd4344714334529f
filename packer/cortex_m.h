/* What the parts of the Cortex-M packer share. runtime/cortex_m/setup.h shows the layout. */
#ifndef PACKER_CORTEX_M_H
#define PACKER_CORTEX_M_H

#include "packer/device.h"
#include "packer/pack.h"
#include "partitioner/thumb/survey.h"
#include "runtime/cortex_m/setup.h"
#include "runtime/cortex_m/thin/setup.h"

/* One of the built runtimes, moved to where it will run. */
typedef struct {
    bytes_t file, code;
    Elf *elf;
    uint32_t code_address, variables_address, variables_bytes;
} cortex_m_runtime_t;

typedef struct {
    const pack_job_t *job;
    program_t *program;
    const thumb_survey_t *survey;
    cortex_m_runtime_t runtime;
    cortex_m_setup_t setup;
    bytes_t flash; /* all that is added, from the survey's flash_start */
    bytes_t store;
    device_t device;
    uint32_t resident_bytes, entry_bytes, vector_bytes; /* parts of `flash` */
    uint32_t ram_bytes;
} firmware_t;

/* cortex_m_runtime.c */
cortex_m_runtime_t cortex_m_runtime_open(const pack_job_t *job, bool is_v7, bool reads,
                                         uint32_t code_address, uint32_t variables_address);
uint32_t cortex_m_runtime_symbol(const cortex_m_runtime_t *runtime, const char *name);
uint32_t cortex_m_runtime_counts(const cortex_m_runtime_t *runtime);
void cortex_m_runtime_close(cortex_m_runtime_t *runtime);

/* cortex_m_store.c: also fills in the setup's fields about the store. */
bytes_t cortex_m_store(const pack_job_t *job, cortex_m_setup_t *setup);

/* cortex_m_map.c: each check stops with an error. */
void cortex_m_check_text_is_last(const firmware_t *firmware);
void cortex_m_lay_out(firmware_t *firmware);
void cortex_m_print_map(const firmware_t *firmware);

#endif
