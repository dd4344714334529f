# The policies are also built for the host, where the simulator runs them.
POLICY_LIB := $(BUILD)/lib/policy.a
$(POLICY_LIB): $(call objects,runtime/policies.c $(wildcard runtime/policy_*.c))

# The runtime goes into users' programs, so CFLAGS and SANITIZE do not apply to it.
RUNTIME_CFLAGS := -std=c11 -I. $(WARNINGS) -ffreestanding -fno-stack-protector \
	-fno-asynchronous-unwind-tables -ffunction-sections -fvisibility=hidden

LINUX_RUNTIME := $(BUILD)/runtime/x86_linux.bin
LINUX_RUNTIME_SOURCES := runtime/fragrt.c runtime/index_probed.c runtime/policy_fifo.c \
	runtime/store_mapped.c runtime/expand.c formats/codec_expand.c $(wildcard runtime/x86_linux/*.[cS])
LINUX_RUNTIME_CFLAGS := $(RUNTIME_CFLAGS) -O2 -fPIE -mgeneral-regs-only -mno-red-zone \
	-fcf-protection=none -fno-jump-tables -fno-builtin -DFRAGRT_EXPANDS=1

$(BUILD)/obj/x86_linux/%.o: %
	@mkdir -p $(@D)
	$(CC) $(LINUX_RUNTIME_CFLAGS) -MMD -MP -c $< -o $@

$(LINUX_RUNTIME:.bin=.elf): runtime/x86_linux/runtime.ld $(LINUX_RUNTIME_SOURCES:%=$(BUILD)/obj/x86_linux/%.o)
	@mkdir -p $(@D)
	$(LD) --gc-sections -e gates --no-warn-rwx-segments -T $^ -o $@

$(BUILD)/runtime/%.bin: $(BUILD)/runtime/%.elf
	objcopy -O binary -j .text $< $@
tidy/runtime/expand.c: TIDY_FLAGS += -DFRAGRT_EXPANDS=1
