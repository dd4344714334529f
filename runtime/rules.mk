# The policies are also built for the host, where the simulator runs them.
POLICIES := $(patsubst runtime/policy/policy_%.c,%,$(wildcard runtime/policy/policy_*.c))
POLICY_LIB := $(BUILD)/lib/policy.a
$(POLICY_LIB): $(call objects,runtime/policy/policies.c runtime/policy/loaded.c $(POLICIES:%=runtime/policy/policy_%.c))

# There is a runtime for each policy. All but FIFO's are built with hooks, and with these.
HOOK_SOURCES := runtime/move.c runtime/policy/loaded.c

# The runtime goes into users' programs, so CFLAGS and SANITIZE do not apply to it.
RUNTIME_CFLAGS := -std=c11 -I. $(WARNINGS) -ffreestanding -fno-stack-protector \
	-fno-asynchronous-unwind-tables -ffunction-sections -fvisibility=hidden

LINUX_RUNTIMES := $(patsubst %,$(BUILD)/runtime/x86_linux-%.bin,$(POLICIES) plain $(POLICIES:%=thin-%))
LINUX_RUNTIME_SOURCES := runtime/fragrt.c runtime/index_probed.c \
	runtime/store_mapped.c runtime/expand.c formats/image/codec_expand.c $(wildcard runtime/x86_linux/*.[cS])
LINUX_RUNTIME_CFLAGS = $(RUNTIME_CFLAGS) -O2 -fPIE -mgeneral-regs-only -mno-red-zone \
	-fcf-protection=none -fno-jump-tables -fno-builtin -DFRAGRT_EXPANDS=1

# What a miss spends little time in is made small, as every packed program carries it.
LINUX_COLD_SOURCES := $(addprefix runtime/x86_linux/,context.c debug.c injections.c links.c paired.c \
	signals.c stats.c text.c threads.c unwind.c thin/%.c) runtime/client/datagram.c runtime/client/exchange.c \
	runtime/client/store.c formats/wire/message.c
LINUX_RUNTIME_CFLAGS += -fno-align-jumps -fno-align-functions $(if $(filter $(LINUX_COLD_SOURCES),$<),-Os)

$(BUILD)/obj/x86_linux/%.o: %
	@mkdir -p $(@D)
	$(CC) $(LINUX_RUNTIME_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/x86_linux_hooks/%.o: %
	@mkdir -p $(@D)
	$(CC) $(LINUX_RUNTIME_CFLAGS) -DFRAGRT_HOOKS=1 -MMD -MP -c $< -o $@

# The plain runtime is FIFO's without the decoder.
$(BUILD)/obj/x86_linux_plain/%.o: %
	@mkdir -p $(@D)
	$(CC) $(filter-out -DFRAGRT_EXPANDS=1,$(LINUX_RUNTIME_CFLAGS)) -MMD -MP -c $< -o $@

define link_linux_runtime
@mkdir -p $(@D)
$(LD) --gc-sections -e gates --no-warn-rwx-segments -T $^ -o $@
endef

$(BUILD)/runtime/x86_linux-fifo.elf: runtime/x86_linux/runtime.ld \
		$(patsubst %,$(BUILD)/obj/x86_linux/%.o,$(LINUX_RUNTIME_SOURCES) runtime/policy/policy_fifo.c)
	$(link_linux_runtime)

$(BUILD)/runtime/x86_linux-plain.elf: runtime/x86_linux/runtime.ld \
		$(patsubst %,$(BUILD)/obj/x86_linux_plain/%.o,$(filter-out %expand.c,$(LINUX_RUNTIME_SOURCES)) runtime/policy/policy_fifo.c)
	$(link_linux_runtime)

$(BUILD)/runtime/x86_linux-%.elf: runtime/x86_linux/runtime.ld \
		$(addprefix $(BUILD)/obj/x86_linux_hooks/,$(LINUX_RUNTIME_SOURCES:=.o) $(HOOK_SOURCES:=.o) runtime/policy/policy_%.c.o)
	$(link_linux_runtime)

# A thin client has the network in place of the store.
CLIENT_SOURCES := $(wildcard runtime/client/*.c) formats/wire/message.c
CLIENT_LIB := $(BUILD)/lib/client.a
$(CLIENT_LIB): $(call objects,$(filter-out %/store.c,$(wildcard runtime/client/*.c))) # for the tests
LINUX_THIN_OBJECTS := $(addsuffix .o,$(filter-out %/store_mapped.c,$(LINUX_RUNTIME_SOURCES)) \
	$(CLIENT_SOURCES) $(wildcard runtime/x86_linux/thin/*.c))

$(BUILD)/runtime/x86_linux-thin-fifo.elf: runtime/x86_linux/runtime.ld \
		$(addprefix $(BUILD)/obj/x86_linux/,$(LINUX_THIN_OBJECTS) runtime/policy/policy_fifo.c.o)
	$(link_linux_runtime)

$(BUILD)/runtime/x86_linux-thin-%.elf: runtime/x86_linux/runtime.ld \
		$(addprefix $(BUILD)/obj/x86_linux_hooks/,$(LINUX_THIN_OBJECTS) $(HOOK_SOURCES:=.o) runtime/policy/policy_%.c.o)
	$(link_linux_runtime)

$(BUILD)/runtime/%.bin: $(BUILD)/runtime/%.elf
	objcopy -O binary -j .text $< $@
tidy/runtime/expand.c: TIDY_FLAGS += -DFRAGRT_EXPANDS=1 -DFRAGRT_HOOKS=1
$(addprefix tidy/,$(HOOK_SOURCES) $(wildcard runtime/policy/policy_*.c)): TIDY_FLAGS += -DFRAGRT_HOOKS=1

# A firmware's runtime is linked by fragpack, from objects that it carries. To add one, give
# $(FIRMWARE_OBJECT_FOLDER)/FAMILY/NAME.o a rule, and add FAMILY/NAME to FIRMWARE_OBJECTS.
FIRMWARE_OBJECT_FOLDER := $(BUILD)/runtime/objects
FIRMWARE_HEADERS := $(wildcard runtime/*.h runtime/*/*.h runtime/*/*/*.h runtime/*/*.inc \
	runtime/*/*/*.inc formats/*/*.h)
FIRMWARE_CFLAGS := $(RUNTIME_CFLAGS) -Os -fno-jump-tables -fno-strict-aliasing \
	-fno-move-loop-invariants -fno-tree-loop-distribute-patterns -nostdlib

# The recipe of such an object, whose folder names its compiler: FIRMWARE_CC_family. Its C files are
# compiled as one with OBJECT_FLAGS, so that all may be inlined or dropped but what is marked `used`
# or listed in EXPORTS. Its assembly is then joined to that.
firmware_cc = $(FIRMWARE_CC_$(notdir $(@D))) $(FIRMWARE_CFLAGS) $(OBJECT_FLAGS)
define firmware_object
@mkdir -p $(@D)
{ printf '#include "%s"\n' stdint.h $(filter %.c,$^); $(foreach name,$(EXPORTS), \
	echo '__typeof__($(name)) $(name) __attribute__((used));';) } | \
	$(firmware_cc) -fwhole-program -r $(filter %.S,$^) -x c - -o $@
endef

include $(wildcard runtime/*/rules.mk runtime/*/*/rules.mk)

# A family whose compiler is missing is left out of fragpack.
families_of = $(sort $(patsubst %/,%,$(dir $(1))))
compiler_of = $(firstword $(FIRMWARE_CC_$(1)))
MISSING_FAMILIES := $(foreach family,$(call families_of,$(FIRMWARE_OBJECTS)), \
	$(if $(shell command -v $(call compiler_of,$(family))),,$(family)))
FIRMWARE_OBJECTS := $(filter-out $(MISSING_FAMILIES:%=%/%),$(FIRMWARE_OBJECTS))

# The list changes when a compiler comes or goes, and only then is this file written.
FIRMWARE_OBJECT_LIST := $(FIRMWARE_OBJECT_FOLDER)/list
ifneq ($(file <$(FIRMWARE_OBJECT_LIST)),objects: $(strip $(FIRMWARE_OBJECTS)))
.PHONY: $(FIRMWARE_OBJECT_LIST)
endif
$(FIRMWARE_OBJECT_LIST): | $(BUILD)/obj/tools-found
	@mkdir -p $(@D) && echo 'objects: $(strip $(FIRMWARE_OBJECTS))' > $@

.PHONY: missing-families
all: missing-families
missing-families:
	@$(foreach family,$(MISSING_FAMILIES),echo "Leaving out $(family) firmware, as" \
		"$(call compiler_of,$(family)) is missing; on Debian, run 'make packages'" >&2;)
