# The objects of the runtime for a flash budget: its core, and one for each kind of store.
SQUEEZED_STORES := store_mapped store_read store_blocking
SQUEEZED_EXTRAS := $(basename $(notdir $(wildcard runtime/squeezed/extras/*.c)))
SQUEEZED_HANDLERS := squeezed_interrupts squeezed_frames
SQUEEZED_OBJECTS := squeezed_core $(SQUEEZED_HANDLERS) $(SQUEEZED_HANDLERS:%=%_v8) \
	$(SQUEEZED_STORES:%=squeezed_%) $(SQUEEZED_EXTRAS:%=extra_%)
SQUEEZED_MACHINE := -DPORT_MACHINE='"runtime/cortex_m/squeezed/machine.h"'
# These passes cost the stack 24 bytes and the code 70.
SQUEEZED_TUNING := -fno-forward-propagate -fno-thread-jumps -fno-ivopts -fno-ipa-pure-const
FIRMWARE_OBJECTS += $(foreach family,$(CORTEX_M_FAMILIES),$(SQUEEZED_OBJECTS:%=$(family)/%))

$(call cortex_m_objects,$(SQUEEZED_OBJECTS)): $(FIRMWARE_HEADERS) runtime/cortex_m/squeezed/rules.mk
$(call cortex_m_objects,$(SQUEEZED_OBJECTS)): OBJECT_FLAGS = $(SQUEEZED_MACHINE) $(SQUEEZED_TUNING) -fstack-usage
$(call cortex_m_objects,squeezed_core): runtime/squeezed/buffer.c runtime/squeezed/miss.c runtime/firmware/watch.c \
	$(addprefix runtime/cortex_m/squeezed/,gates.S hooks.S) runtime/squeezed/preload.c
$(call cortex_m_objects,squeezed_interrupts squeezed_interrupts_v8): runtime/cortex_m/squeezed/interrupts.S
$(call cortex_m_objects,squeezed_interrupts_v8): runtime/cortex_m/squeezed/armv8m.S
$(call cortex_m_objects,squeezed_frames squeezed_frames_v8): runtime/cortex_m/squeezed/frames.c
$(call cortex_m_objects,$(SQUEEZED_HANDLERS:%=%_v8)): OBJECT_FLAGS += -DPORT_IS_V8
$(foreach store,$(SQUEEZED_STORES),$(eval $(call cortex_m_objects,squeezed_$(store)): runtime/squeezed/$(store).c))
$(foreach extra,$(SQUEEZED_EXTRAS),$(eval $(call cortex_m_objects,extra_$(extra)): runtime/squeezed/extras/$(extra).c))
$(call cortex_m_objects,extra_sealed): runtime/client/aead.c
$(call cortex_m_objects,extra_sealed): SQUEEZED_TUNING := # it slows the cipher by a quarter
$(call cortex_m_objects,$(SQUEEZED_OBJECTS)):
	$(firmware_object)

tidy/runtime/squeezed/%: TIDY_FLAGS += --target=arm-none-eabi -mcpu=cortex-m3
tidy/runtime/squeezed/% tidy/runtime/cortex_m/squeezed/%: TIDY_FLAGS += $(SQUEEZED_MACHINE)
tidy/runtime/cortex_m/squeezed/%: TIDY_FLAGS += -DPORT_IS_V8
