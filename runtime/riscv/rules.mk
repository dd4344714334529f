# The objects of the RV32 runtime. They use only RV32E's registers, so the families differ in
# whether they multiply and are compressed. RV32I's ABI keeps the stack aligned for any driver.
RISCV_CC ?= riscv64-unknown-elf-gcc
RISCV_FAMILIES := rv32e rv32ec rv32em rv32emc
RISCV_MACHINE := -DPORT_MACHINE='"runtime/riscv/machine.h"'
RISCV_FLAGS := -misa-spec=2.2 -mabi=ilp32 -mno-relax -msmall-data-limit=0 -mstrict-align \
	$(addprefix -ffixed-x,16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31)
$(foreach family,$(RISCV_FAMILIES),$(eval FIRMWARE_CC_$(family) = $$(RISCV_CC) $(RISCV_FLAGS) \
	-march=$(family:rv32e%=rv32i%)))

# $(call riscv_objects,NAME...)
riscv_objects = $(foreach family,$(RISCV_FAMILIES),$(1:%=$(FIRMWARE_OBJECT_FOLDER)/$(family)/%.o))

RISCV_STORES := $(basename $(notdir $(wildcard runtime/squeezed/store_*.c)))
RISCV_EXTRAS := $(basename $(notdir $(wildcard runtime/squeezed/extras/*.c)))
RISCV_OBJECTS := squeezed_core $(RISCV_STORES:%=squeezed_%) $(RISCV_EXTRAS:%=extra_%)
FIRMWARE_OBJECTS += $(foreach family,$(RISCV_FAMILIES),$(RISCV_OBJECTS:%=$(family)/%))

$(call riscv_objects,$(RISCV_OBJECTS)): $(FIRMWARE_HEADERS) runtime/riscv/rules.mk
$(call riscv_objects,$(RISCV_OBJECTS)): OBJECT_FLAGS = $(RISCV_MACHINE)
$(call riscv_objects,squeezed_core): $(filter-out runtime/squeezed/store_%,$(wildcard runtime/squeezed/*.c)) \
	runtime/firmware/watch.c runtime/riscv/gates.S runtime/riscv/hooks.S
$(foreach store,$(RISCV_STORES),$(eval $(call riscv_objects,squeezed_$(store)): runtime/squeezed/$(store).c))
$(foreach extra,$(RISCV_EXTRAS),$(eval $(call riscv_objects,extra_$(extra)): runtime/squeezed/extras/$(extra).c))
$(call riscv_objects,extra_sealed): runtime/client/aead.c
$(call riscv_objects,$(RISCV_OBJECTS)):
	$(firmware_object)
