/* What the packers of all targets share. */
#ifndef PACKER_JOB_PACK_H
#define PACKER_JOB_PACK_H

#include "formats/plan/plan.h"
#include "packer/job/thin.h"
#include "partitioner/elf/binary.h"

typedef struct {
    const binary_t *binary;
    const image_t *image;
    const plan_t *plan;
    const char *output_path; /* NULL for a dry run, which needs no addresses and prints nothing */
    const thin_t *thin;      /* NULL unless it is a thin client */
    /* For firmware. The names and prefixes may be NULL. */
    uint32_t ram_address, store_address;
    bool has_ram_address; /* it may have none if the firmware has an array for the runtime */
    const char *resident_names, *raw_prefix, *hex_prefix, *uf2_prefix;
    uint32_t uf2_family; /* 0 for none */
    /* For a flash budget. */
    bool has_second_slot;
    uint32_t second_slot_address;
    const char *key_path; /* NULL unless the store is encrypted */
} pack_job_t;

/* For firmware: stops with an error unless the plan keeps what the job names as resident. */
void pack_check_residents(const pack_job_t *job);

/* Whether FIFO's runtime without the decoder will do. */
static inline bool pack_is_plain(const pack_job_t *job)
{
    return job->plan->layout.policy == PLAN_POLICY_FIFO && job->image->tables.count == 0;
}

/* The most records that can be in the buffer at once. */
uint32_t pack_most_records(const pack_job_t *job);

/* Prints the size of the policy's table, if it has one. */
void pack_print_policy(const plan_layout_t *layout);

/* Prints what stays resident, by reason. */
void pack_print_residents(const image_t *image);

#endif
