/* Symbols as people wrote them. */
#ifndef PARTITIONER_ELF_DEMANGLE_H
#define PARTITIONER_ELF_DEMANGLE_H

/* A C++ symbol's source name, or a copy of any other. The caller frees it. */
char *demangle(const char *symbol);

#endif
