# The fragprof command, and the Valgrind tool that it runs.
COMMANDS += fragprof

# Where the distribution's Valgrind keeps its own tools.
VALGRIND_TOOLS ?= /usr/libexec/valgrind
valgrind_says = $(shell pkg-config $(1) valgrind)
FRAGPROF_TOOL := fragprof-amd64-linux
# A folder works as VALGRIND_LIB if it has these beside the tool. The last is for comparisons.
VALGRIND_LINKS := vgpreload_core-amd64-linux.so default.supp none-amd64-linux
ALL += $(addprefix $(BUILD)/valgrind/,$(FRAGPROF_TOOL) $(VALGRIND_LINKS))

$(BUILD)/obj/profiler/fragprof.o: HOST_CPPFLAGS += -DFRAGPROF_TOOL_FILE='"$(FRAGPROF_TOOL)"'
$(BUILD)/bin/fragprof: $(call objects,profiler/fragprof.c) $(COMMON_LIB) \
		| $(addprefix $(BUILD)/valgrind/,$(FRAGPROF_TOOL) $(VALGRIND_LINKS))
	$(link)

# The tool runs without a C library, so it takes neither the user's CFLAGS nor the sanitizers.
# Without aligned loops, the encoder's time moved by a sixth with where the linker put it.
TOOL_SOURCES := $(wildcard profiler/tool/*.c) formats/profile/profile_encoder.c formats/base/crc32.c \
	formats/base/sha256.c
TOOL_CPPFLAGS = $(HOST_CPPFLAGS) -isystem $(call valgrind_says,--variable=includedir) \
	-DVGA_amd64=1 -DVGO_linux=1 -DVGP_amd64_linux=1 -DVGPV_amd64_linux_vanilla=1
TOOL_CFLAGS = $(TOOL_CPPFLAGS) $(WARNINGS) -O2 -g -fno-strict-aliasing -fno-builtin \
	-fno-stack-protector -fno-pie -falign-loops=64

$(BUILD)/obj/tool/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(TOOL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/valgrind/$(FRAGPROF_TOOL): $(call objects,$(addprefix tool/,$(TOOL_SOURCES)))
	@mkdir -p $(@D)
	$(CC) -static -no-pie -nodefaultlibs -nostartfiles -u _start -Wl,--build-id=none \
		-Wl,-Ttext-segment=$(call valgrind_says,--variable=valt_load_address) \
		-Wl,--wrap=vgModuleLocal_read_debuginfo_dwarf3 \
		$^ $(call valgrind_says,--libs) -lgcc-sup-amd64-linux -o $@

$(addprefix $(BUILD)/valgrind/,$(VALGRIND_LINKS)):
	@mkdir -p $(@D)
	ln -sf $(VALGRIND_TOOLS)/$(@F) $@

# Plain `valgrind --tool=fragprof` looks only in Valgrind's own folder, so a copy goes there too if
# the installing user may write to it.
INSTALLED_TOOLS = $(DESTDIR)$(PREFIX)/libexec/plancc/valgrind
SYSTEM_TOOLS = $(DESTDIR)$(VALGRIND_TOOLS)

.PHONY: install-profiler uninstall-profiler
install-profiler: $(BUILD)/bin/fragprof $(BUILD)/valgrind/$(FRAGPROF_TOOL)
	install -D $(BUILD)/bin/fragprof "$(DESTDIR)$(PREFIX)/bin/fragprof"
	install -D $(BUILD)/valgrind/$(FRAGPROF_TOOL) "$(INSTALLED_TOOLS)/$(FRAGPROF_TOOL)"
	ln -sf $(addprefix $(VALGRIND_TOOLS)/,$(VALGRIND_LINKS)) "$(INSTALLED_TOOLS)/"
	@if mkdir -p "$(SYSTEM_TOOLS)" 2>/dev/null && [ -w "$(SYSTEM_TOOLS)" ]; then \
		install -v $(BUILD)/valgrind/$(FRAGPROF_TOOL) "$(SYSTEM_TOOLS)/"; \
	else \
		echo "$(SYSTEM_TOOLS) is not writable: the fragprof command works, but plain" \
			"'valgrind --tool=fragprof' needs 'sudo make install'"; \
	fi

uninstall-profiler:
	$(RM) "$(DESTDIR)$(PREFIX)/bin/fragprof"
	$(RM) -r "$(INSTALLED_TOOLS)"
	if [ -w "$(SYSTEM_TOOLS)" ]; then $(RM) "$(SYSTEM_TOOLS)/$(FRAGPROF_TOOL)"; fi
	rmdir "$(DESTDIR)$(PREFIX)/libexec/plancc" 2>/dev/null || true

include profiler/fragrec/rules.mk profiler/fragcheck/rules.mk
