FORMATS_LIB := $(BUILD)/lib/formats.a
$(FORMATS_LIB): $(call objects,$(filter-out formats/fragdump%,$(wildcard formats/*.c)))
