# The objects of the Cortex-M runtime. packer/firmware/runtime.c joins the core, a store and a policy,
# so a new store or policy is one more object for each family. FIFO is the default, and its runtimes
# are about 4% smaller when each is compiled whole, so those are.
ARM_CC ?= arm-none-eabi-gcc
CORTEX_M_FAMILIES := armv6m armv7m
CORTEX_M_FLAGS := -mthumb -mno-unaligned-access -DPORT_CODE_BIT=1
FIRMWARE_CC_armv6m = $(ARM_CC) $(CORTEX_M_FLAGS) -mcpu=cortex-m0
FIRMWARE_CC_armv7m = $(ARM_CC) $(CORTEX_M_FLAGS) -mcpu=cortex-m3

# $(call cortex_m_objects,NAME...)
cortex_m_objects = $(foreach family,$(CORTEX_M_FAMILIES),$(1:%=$(FIRMWARE_OBJECT_FOLDER)/$(family)/%.o))

CORTEX_M_PLAIN := plain_mapped plain_read
CORTEX_M_FOLDED := folded_mapped folded_read
CORTEX_M_FIFO := $(CORTEX_M_PLAIN) $(CORTEX_M_FOLDED) fifo_mapped fifo_read fifo_thin
CORTEX_M_STORES := store_mapped store_read
CORTEX_M_POLICIES := loaded $(addprefix policy_,$(filter-out fifo,$(POLICIES)))
CORTEX_M_OBJECTS := $(CORTEX_M_FIFO) core $(CORTEX_M_STORES) $(CORTEX_M_POLICIES)
FIRMWARE_OBJECTS += $(foreach family,$(CORTEX_M_FAMILIES),$(CORTEX_M_OBJECTS:%=$(family)/%))
$(call cortex_m_objects,$(CORTEX_M_OBJECTS)): $(FIRMWARE_HEADERS) runtime/cortex_m/rules.mk
$(call cortex_m_objects,$(CORTEX_M_OBJECTS)): OBJECT_FLAGS = -DFRAGRT_MASKED=1
$(call cortex_m_objects,$(filter-out $(CORTEX_M_PLAIN) $(CORTEX_M_FOLDED),$(CORTEX_M_OBJECTS))): \
	OBJECT_FLAGS += -DFRAGRT_EXPANDS=1
CORTEX_M_UNFOLDING := $(call cortex_m_objects,$(CORTEX_M_FOLDED) fifo_thin core)
$(CORTEX_M_UNFOLDING): OBJECT_FLAGS += -DFRAGRT_UNFOLDS=1
$(filter $(FIRMWARE_OBJECT_FOLDER)/armv6m/%,$(CORTEX_M_UNFOLDING)): runtime/cortex_m/unfold_armv6m.S
$(filter $(FIRMWARE_OBJECT_FOLDER)/armv7m/%,$(CORTEX_M_UNFOLDING)): runtime/cortex_m/unfold_armv7m.S

$(call cortex_m_objects,$(CORTEX_M_FIFO) core): runtime/fragrt.c runtime/firmware/index.c \
	runtime/firmware/resolve.c runtime/firmware/watch.c $(addprefix runtime/cortex_m/,gates.S links.c port.c)
$(call cortex_m_objects,$(filter fifo_%,$(CORTEX_M_FIFO)) core): runtime/expand.c formats/image/codec_expand.c
$(call cortex_m_objects,$(CORTEX_M_FIFO)): runtime/policy/policy_fifo.c
$(call cortex_m_objects,$(CORTEX_M_FIFO)): OBJECT_FLAGS += -DFRAGRT_BARE=1
$(call cortex_m_objects,core): runtime/move.c
$(call cortex_m_objects,core): EXPORTS := fragrt_expand
$(call cortex_m_objects,core $(CORTEX_M_POLICIES)): OBJECT_FLAGS += -DFRAGRT_HOOKS=1 -DFRAGRT_ALIGNMENT=4

$(call cortex_m_objects,$(CORTEX_M_FIFO) $(CORTEX_M_STORES)): runtime/cortex_m/calls.S
$(call cortex_m_objects,$(filter %_mapped %_read,$(CORTEX_M_OBJECTS))): runtime/firmware/store.c
$(call cortex_m_objects,$(filter %_read,$(CORTEX_M_OBJECTS))): OBJECT_FLAGS += -DPORT_READS=1
CORTEX_M_CHECKING := $(call cortex_m_objects,$(CORTEX_M_FOLDED))
$(CORTEX_M_CHECKING): runtime/cortex_m/check.S
$(CORTEX_M_CHECKING): OBJECT_FLAGS += -DPORT_CHECKS
$(call cortex_m_objects,$(CORTEX_M_STORES)): EXPORTS := $(addprefix fragrt_store_,locate describe copy)
$(call cortex_m_objects,fifo_thin): $(CLIENT_SOURCES) runtime/firmware/thin/link.c
$(call cortex_m_objects,fifo_thin): OBJECT_FLAGS += -DPORT_IS_THIN=1

$(call cortex_m_objects,$(CORTEX_M_FIFO) core $(CORTEX_M_STORES)):
	$(firmware_object)

$(foreach name,$(CORTEX_M_POLICIES),$(eval $(call cortex_m_objects,$(name)): runtime/policy/$(name).c))
$(call cortex_m_objects,$(CORTEX_M_POLICIES)):
	@mkdir -p $(@D)
	$(firmware_cc) -c $(filter %.c,$^) -o $@

tidy/runtime/cortex_m/% tidy/runtime/firmware/%: TIDY_FLAGS += --target=arm-none-eabi -mcpu=cortex-m3 \
	-DPORT_CODE_BIT=1 -DFRAGRT_MASKED=1
