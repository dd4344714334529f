HOST_INCLUDES := -isystem /usr/include/libdwarf
HOST_LIBS := -Wl,--as-needed -lZydis -ldwarf -lelf -lcjson -lsodium -lstdc++

PARTITIONER_OBJECTS := $(call objects,$(filter-out %/fragpart.c,$(wildcard partitioner/*.c partitioner/*/*.c)))
PARTITIONER_LIB := $(BUILD)/lib/partitioner.a
$(PARTITIONER_LIB): $(PARTITIONER_OBJECTS)
$(PARTITIONER_OBJECTS): HOST_CPPFLAGS += $(HOST_INCLUDES)

COMMANDS += fragpart
$(BUILD)/bin/fragpart: LIBS := $(HOST_LIBS)
$(BUILD)/bin/fragpart: $(call objects,partitioner/cli/fragpart.c) $(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
