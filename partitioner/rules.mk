LLVM_PREFIX ?= /usr/lib/llvm-14
HOST_INCLUDES := -isystem $(LLVM_PREFIX)/include -isystem /usr/include/libdwarf
# Only these parts of LLVM, statically: loading the shared library takes three quarters of a start.
LLVM_PARTS := X86Disassembler X86Desc X86Info MCDisassembler MC DebugInfoCodeView BinaryFormat \
	Support Demangle
HOST_LIBS := -L$(LLVM_PREFIX)/lib -Wl,--as-needed $(LLVM_PARTS:%=-lLLVM%) -lz -ltinfo -ldwarf -lelf -lcjson -lstdc++

PARTITIONER_OBJECTS := $(call objects,$(filter-out %/fragpart.c,$(wildcard partitioner/*.c partitioner/*/*.c)))
PARTITIONER_LIB := $(BUILD)/lib/partitioner.a
$(PARTITIONER_LIB): $(PARTITIONER_OBJECTS)
$(PARTITIONER_OBJECTS): HOST_CPPFLAGS += $(HOST_INCLUDES)

COMMANDS += fragpart
$(BUILD)/bin/fragpart: LIBS := $(HOST_LIBS)
$(BUILD)/bin/fragpart: $(call objects,partitioner/cli/fragpart.c) $(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
