COMMON_LIB := $(BUILD)/lib/common.a
$(COMMON_LIB): $(call objects,$(wildcard common/*.c))
