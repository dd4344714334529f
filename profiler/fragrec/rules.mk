# The fragrec command, whose parts fragcheck uses too. Its plugin runs inside QEMU, so the
# sanitizers do not apply to that.
COMMANDS += fragrec
FRAGREC_PLUGIN := $(BUILD)/obj/profiler/fragrec/plugin.so

$(FRAGREC_PLUGIN): profiler/fragrec/plugin.c
	@mkdir -p $(@D)
	$(CC) $(HOST_CPPFLAGS) $(WARNINGS) -O2 -fPIC -shared -MMD -MP $< -o $@

$(FRAGREC_PLUGIN:.so=_bytes.o): profiler/fragrec/plugin_bytes.S $(FRAGREC_PLUGIN)
	$(CC) -DPLUGIN_FILE='"$(FRAGREC_PLUGIN)"' -c $< -o $@

EMULATOR_OBJECTS := $(call objects,$(filter-out %/plugin.c %/fragrec.c,$(wildcard profiler/fragrec/*.[cS])))

$(BUILD)/bin/fragrec: LIBS = $(HOST_LIBS)
$(BUILD)/bin/fragrec: $(call objects,profiler/fragrec/fragrec.c) $(EMULATOR_OBJECTS) \
		$(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
