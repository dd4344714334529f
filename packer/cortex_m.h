/* What the parts of the Cortex-M packer share. runtime/cortex_m/setup.h shows the layout. */
#ifndef PACKER_CORTEX_M_H
#define PACKER_CORTEX_M_H

#include "formats/image/image_remains.h"
#include "packer/device.h"
#include "packer/pack.h"
#include "partitioner/thumb/passes.h"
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
    const survey_t *survey;
    cortex_m_runtime_t runtime;
    cortex_m_setup_t setup;
    bytes_t flash; /* all that is added, from the survey's flash_start */
    bytes_t store;
    device_t device;
    uint32_t resident_bytes, entry_bytes, vector_bytes; /* parts of `flash` */
    uint32_t entry_rows;
    uint32_t ram_bytes, chains, chain_bytes;
} firmware_t;

/* cortex_m_runtime.c */
cortex_m_runtime_t cortex_m_runtime_open(const pack_job_t *job, bool is_v7, bool reads,
                                         uint32_t code_address, uint32_t variables_address);
uint32_t cortex_m_runtime_symbol(const cortex_m_runtime_t *runtime, const char *name);
uint32_t cortex_m_runtime_counts(const cortex_m_runtime_t *runtime);
void cortex_m_runtime_close(cortex_m_runtime_t *runtime);

static inline uint32_t label(const firmware_t *firmware, const char *name)
{
    return cortex_m_runtime_symbol(&firmware->runtime, name);
}

static inline uint32_t flash_end(const firmware_t *firmware)
{
    return firmware->survey->flash_start + (uint32_t)firmware->flash.count;
}

/* Returns the address of the bytes. */
static inline uint32_t add_to_flash(firmware_t *firmware, const void *bytes, size_t size_bytes)
{
    const uint32_t address = flash_end(firmware);
    bytes_append(&firmware->flash, bytes, size_bytes);
    return address;
}

static inline uint8_t *in_flash(const firmware_t *firmware, uint32_t address)
{
    return firmware->flash.items + (address - firmware->survey->flash_start);
}

/* The word at an address of the firmware, in the file that is being made. */
static inline uint8_t *in_file(const firmware_t *firmware, uint64_t address)
{
    const binary_t *binary = firmware->program->binary;
    const uint8_t *word = binary_bytes_at(binary, address, 4);
    return word ? firmware->device.file.items + (word - binary->file.items) : NULL;
}

/* cortex_m_residents.c */
void cortex_m_add_residents(firmware_t *firmware);

/* cortex_m_vectors.c */
void cortex_m_redirect_vectors(firmware_t *firmware);

/* cortex_m_store.c: also fills in the setup's fields about the store. */
bytes_t cortex_m_store(const pack_job_t *job, cortex_m_setup_t *setup);

/* cortex_m_map.c: each check stops with an error. */
void cortex_m_check_text_is_last(const firmware_t *firmware);
void cortex_m_lay_out(firmware_t *firmware);
void cortex_m_print_map(const firmware_t *firmware);

#endif
