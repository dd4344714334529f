/* What the parts of fragdump share: the request, and safe printing. */
#ifndef DEBUGGER_FRAGDUMP_H
#define DEBUGGER_FRAGDUMP_H

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stdint.h>

#include "formats/base/sha256.h"

typedef struct {
    const char *path;
    bool json, events, units;
    const char *at, *binary_path, *memory_path, *ram; /* NULL if not given */
} dump_request_t;

/* A summary is built once, as an object, and shown in either form. */
cJSON *dump_begin(const char *kind, uint32_t version);
cJSON *dump_add_row(cJSON *array);
void dump_add_count(cJSON *object, const char *key, uint64_t count);
void dump_add_address(cJSON *object, const char *key, uint64_t address);
void dump_add_hash(cJSON *object, const char *key, const uint8_t hash[SHA256_BYTES]);

/* Prints the object as JSON, or else as "key value" lines and a table for each array. Frees it. */
void dump_finish(cJSON *object, bool json);

#endif
