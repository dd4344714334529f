FORMATS_LIB := $(BUILD)/lib/formats.a
$(FORMATS_LIB): $(call objects,$(filter-out formats/fragdump%,$(wildcard formats/*.c)))

COMMANDS += fragdump
$(BUILD)/bin/fragdump: LIBS = -lcjson
$(BUILD)/bin/fragdump: $(call objects,$(wildcard formats/fragdump*.c)) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
