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
LINUX_RUNTIME_CFLAGS := $(RUNTIME_CFLAGS) -O2 -fPIE -mgeneral-regs-only -mno-red-zone \
	-fcf-protection=none -fno-jump-tables -fno-builtin -DFRAGRT_EXPANDS=1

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
tidy/runtime/policies.c: TIDY_BASE = $(HOST_CPPFLAGS)

# One Cortex-M runtime for each architecture, store and policy. The packer moves it by its
# relocations. FIFO's are optimised as a whole, and the default one has no decoder. The others share
# all but their policy's object.
ARM_CC ?= arm-none-eabi-gcc
CORTEX_M_KINDS := v6_mapped v6_read v7_mapped v7_read
CORTEX_M_DEFAULTS := $(CORTEX_M_KINDS:%=$(BUILD)/runtime/cortex_m_%.elf)
CORTEX_M_THIN := $(patsubst %,$(BUILD)/runtime/cortex_m_%.elf,v6_thin v7_thin)
CORTEX_M_RUNTIMES := $(CORTEX_M_DEFAULTS) $(CORTEX_M_THIN) \
	$(foreach policy,$(POLICIES),$(CORTEX_M_KINDS:%=$(BUILD)/runtime/cortex_m_%-$(policy).elf))
CORTEX_M_SOURCES := runtime/fragrt.c $(wildcard runtime/cortex_m/*.[cS])
CORTEX_M_HEADERS := $(wildcard runtime/*.h runtime/*/*.h runtime/*/*.inc formats/*/*.h)
CORTEX_M_DECODER := runtime/expand.c formats/image/codec_expand.c
CORTEX_M_HOOKS := -DFRAGRT_HOOKS=1 -DFRAGRT_EXPANDS=1 -DFRAGRT_ALIGNMENT=4
CORTEX_M_LDFLAGS := -Wl,--gc-sections,--emit-relocs,--nmagic -T runtime/cortex_m/runtime.ld

# $(call cortex_m_cc,KIND)
cortex_m_cc = $(ARM_CC) $(RUNTIME_CFLAGS) -mthumb -mcpu=$(if $(filter v6%,$(1)),cortex-m0,cortex-m3) \
	$(if $(filter %read,$(1)),-DPORT_READS) -DFRAGRT_MASKED=1 -Os -fno-jump-tables -fno-strict-aliasing \
	-fno-move-loop-invariants -fno-tree-loop-distribute-patterns -mno-unaligned-access -nostdlib

$(CORTEX_M_DEFAULTS): $(BUILD)/runtime/cortex_m_%.elf: runtime/cortex_m/runtime.ld \
		$(CORTEX_M_SOURCES) runtime/policy/policy_fifo.c $(CORTEX_M_HEADERS)
	@mkdir -p $(@D)
	$(call cortex_m_cc,$*) -DFRAGRT_BARE=1 -flto -flto-partition=one $(CORTEX_M_LDFLAGS) $(filter %.c %.S,$^) -o $@

$(CORTEX_M_DEFAULTS:.elf=-fifo.elf): $(BUILD)/runtime/cortex_m_%-fifo.elf: runtime/cortex_m/runtime.ld \
		$(CORTEX_M_SOURCES) $(CORTEX_M_DECODER) runtime/policy/policy_fifo.c $(CORTEX_M_HEADERS)
	@mkdir -p $(@D)
	$(call cortex_m_cc,$*) -DFRAGRT_EXPANDS=1 -DFRAGRT_BARE=1 -flto -flto-partition=one $(CORTEX_M_LDFLAGS) \
		$(filter %.c %.S,$^) -o $@

$(CORTEX_M_THIN): $(BUILD)/runtime/cortex_m_%.elf: runtime/cortex_m/runtime.ld runtime/policy/policy_fifo.c \
		$(filter-out %/store.c,$(CORTEX_M_SOURCES)) $(CORTEX_M_DECODER) $(CLIENT_SOURCES) \
		$(CORTEX_M_HEADERS) $(wildcard runtime/client/*.h runtime/cortex_m/thin/*)
	@mkdir -p $(@D)
	$(call cortex_m_cc,$*) -DFRAGRT_EXPANDS=1 -DFRAGRT_BARE=1 -flto -flto-partition=one $(CORTEX_M_LDFLAGS) \
		$(filter %.c %.S,$^) -o $@

$(BUILD)/obj/cortex_m/%.o: $(CORTEX_M_SOURCES) $(CORTEX_M_DECODER) $(HOOK_SOURCES) $(CORTEX_M_HEADERS)
	@mkdir -p $(@D)
	$(call cortex_m_cc,$*) $(CORTEX_M_HOOKS) -r $(filter %.c %.S,$^) -o $@

# $(call cortex_m_rule,KIND)
define cortex_m_rule
$(BUILD)/runtime/cortex_m_$(1)-%.elf: runtime/policy/policy_%.c $(BUILD)/obj/cortex_m/$(1).o runtime/cortex_m/runtime.ld
	@mkdir -p $$(@D)
	$(call cortex_m_cc,$(1)) $(CORTEX_M_HOOKS) $(CORTEX_M_LDFLAGS) $$(filter %.c %.o,$$^) -lgcc -o $$@
endef
$(foreach kind,$(CORTEX_M_KINDS),$(eval $(call cortex_m_rule,$(kind))))

tidy/runtime/cortex_m/%: TIDY_FLAGS += --target=arm-none-eabi -mcpu=cortex-m3
