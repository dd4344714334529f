/* What every plancc file starts with: eight bytes that give its kind, then a 32-bit version.
 * The constants are freestanding; the functions are for host tools. */
#ifndef FORMATS_BASE_CONTAINER_H
#define FORMATS_BASE_CONTAINER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FORMAT_PROFILE_MAGIC "FRAGPROF"
#define FORMAT_IMAGE_MAGIC "FRAGIMAG"
#define FORMAT_PLAN_MAGIC "FRAGPLAN"
#define FORMAT_MISSES_MAGIC "FRAGMISS"
#define FORMAT_TALLY_MAGIC "FRAGTALY"

enum { FORMAT_MAGIC_BYTES = 8, FORMAT_PREFIX_BYTES = 12 };

typedef enum {
    FORMAT_PROFILE,
    FORMAT_IMAGE,
    FORMAT_PLAN,
    FORMAT_MISSES,
    FORMAT_TALLY,
    FORMAT_UNKNOWN
} format_kind_t;
typedef enum { FORMAT_ISA_X86_64 = 1, FORMAT_ISA_THUMB = 2, FORMAT_ISA_RV32 = 3 } format_isa_t;

format_kind_t format_kind_of(const uint8_t *data, size_t size_bytes);

/* Returns the file's version, or stops with an error if it is of another kind, too short to
 * tell, or newer than `newest_version`. */
uint32_t format_expect(const char *path, const uint8_t *data, size_t size_bytes, format_kind_t kind,
                       uint32_t newest_version);

/* For an output that is named after another, which the user may not expect. Stops with an error if
 * a file of some other kind is there. */
void format_refuse_stranger(const char *path, format_kind_t kind, const char *named_after);

/* Stops with "PATH: damaged KIND (DETAIL); make it again with TOOL". */
_Noreturn void format_damaged(const char *path, format_kind_t kind, const char *detail);

/* NULL for a number that names no ISA. */
const char *format_isa_name(uint32_t isa);

/* Whether an ISA's programs are firmware, and the bit that its pointers to code have set. */
bool format_isa_is_firmware(format_isa_t isa);
uint32_t format_isa_code_bit(format_isa_t isa);

#endif
