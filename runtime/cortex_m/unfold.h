/* What the two files of assembly that unfold a unit need of formats/image/fold.h. */
#ifndef RUNTIME_CORTEX_M_UNFOLD_H
#define RUNTIME_CORTEX_M_UNFOLD_H

#include "formats/image/thumb_gates.h"

#define TABLES_EXIT_BYTES 2
#define TABLES_ENTRY_KEY 4
#define TABLES_EXIT_GATE 8
#define UNIT_KEY 0xe0000000 /* IMAGE_WIDE_UNIT_KEY */
#define NEAR 16             /* FOLD_NEAR */

/* To shift a control left by, so that one of its bits is the carry and the one below the sign. */
#define TEST_KIND 31
#define TEST_INNER_CALL 25
#define TEST_PADDED 17

#endif
