# The policies are also built for the host, where the simulator runs them.
POLICIES := $(patsubst runtime/policy_%.c,%,$(wildcard runtime/policy_*.c))
POLICY_LIB := $(BUILD)/lib/policy.a
$(POLICY_LIB): $(call objects,runtime/policies.c runtime/residents.c $(POLICIES:%=runtime/policy_%.c))

# There is a runtime for each policy. All but FIFO's are built with hooks, and with these.
HOOK_SOURCES := runtime/move.c runtime/residents.c

# The runtime goes into users' programs, so CFLAGS and SANITIZE do not apply to it.
RUNTIME_CFLAGS := -std=c11 -I. $(WARNINGS) -ffreestanding -fno-stack-protector \
	-fno-asynchronous-unwind-tables -ffunction-sections -fvisibility=hidden

LINUX_RUNTIMES := $(POLICIES:%=$(BUILD)/runtime/x86_linux-%.bin)
LINUX_RUNTIME_SOURCES := runtime/fragrt.c runtime/index_probed.c \
	runtime/store_mapped.c runtime/expand.c formats/codec_expand.c $(wildcard runtime/x86_linux/*.[cS])
LINUX_RUNTIME_CFLAGS := $(RUNTIME_CFLAGS) -O2 -fPIE -mgeneral-regs-only -mno-red-zone \
	-fcf-protection=none -fno-jump-tables -fno-builtin -DFRAGRT_EXPANDS=1

$(BUILD)/obj/x86_linux/%.o: %
	@mkdir -p $(@D)
	$(CC) $(LINUX_RUNTIME_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/x86_linux_hooks/%.o: %
	@mkdir -p $(@D)
	$(CC) $(LINUX_RUNTIME_CFLAGS) -DFRAGRT_HOOKS=1 -MMD -MP -c $< -o $@

define link_linux_runtime
@mkdir -p $(@D)
$(LD) --gc-sections -e gates --no-warn-rwx-segments -T $^ -o $@
endef

$(BUILD)/runtime/x86_linux-fifo.elf: runtime/x86_linux/runtime.ld \
		$(patsubst %,$(BUILD)/obj/x86_linux/%.o,$(LINUX_RUNTIME_SOURCES) runtime/policy_fifo.c)
	$(link_linux_runtime)

$(BUILD)/runtime/x86_linux-%.elf: runtime/x86_linux/runtime.ld \
		$(addprefix $(BUILD)/obj/x86_linux_hooks/,$(LINUX_RUNTIME_SOURCES:=.o) $(HOOK_SOURCES:=.o) runtime/policy_%.c.o)
	$(link_linux_runtime)

$(BUILD)/runtime/%.bin: $(BUILD)/runtime/%.elf
	objcopy -O binary -j .text $< $@
tidy/runtime/expand.c: TIDY_FLAGS += -DFRAGRT_EXPANDS=1
$(addprefix tidy/,$(HOOK_SOURCES) $(wildcard runtime/policy_*.c)): TIDY_FLAGS += -DFRAGRT_HOOKS=1
tidy/runtime/policies.c: TIDY_BASE = $(HOST_CPPFLAGS)
