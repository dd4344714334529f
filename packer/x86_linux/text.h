/* What takes the place of paged code in the program's text: breakpoint bytes, doors and pads. */
#ifndef PACKER_X86_LINUX_TEXT_H
#define PACKER_X86_LINUX_TEXT_H

#include "packer/job/pack.h"

/* Changes `file`, a copy of the binary's, and appends the doors' stubs to the code segment. */
void text_rewrite(bytes_t *file, bytes_t *code, const pack_job_t *job);

/* Fills the paged code in `file` with breakpoint bytes, and appends the recipe of the rest
 * (runtime/x86_linux/recipe.h), given that the file will lack the text from `left_out` on. Returns
 * the size of the stubs that the recipe makes. */
uint64_t text_append_recipe(bytes_t *recipe, bytes_t *file, const pack_job_t *job,
                            uint32_t left_out);

#endif
