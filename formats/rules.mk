FORMATS_LIB := $(BUILD)/lib/formats.a
$(FORMATS_LIB): $(call objects,$(wildcard formats/*/*.c))
