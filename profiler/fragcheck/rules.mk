COMMANDS += fragcheck
$(BUILD)/bin/fragcheck: LIBS = $(HOST_LIBS)
$(BUILD)/bin/fragcheck: $(call objects,$(wildcard profiler/fragcheck/*.c)) $(EMULATOR_OBJECTS) \
		$(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
