PACKER_LIB := $(BUILD)/lib/packer.a
$(PACKER_LIB): $(call objects,packer/targets.c $(wildcard packer/*/*.[cS]))

# These two carry the built runtimes.
PACKER_CARRIERS := obj/packer/x86_linux/runtimes.o obj/packer/firmware/objects.o

$(BUILD)/obj/packer/x86_linux/runtimes.o: packer/x86_linux/runtimes.S formats/plan/plan_policy_list.h \
		$(LINUX_RUNTIMES)
	@mkdir -p $(@D)
	$(CC) -I. -Wa,-I$(BUILD)/runtime -c $< -o $@

$(BUILD)/obj/packer/firmware/objects.o: packer/firmware/objects.S $(FIRMWARE_OBJECT_LIST) \
		$(FIRMWARE_OBJECTS:%=$(FIRMWARE_OBJECT_FOLDER)/%.o)
	@mkdir -p $(@D)
	$(CC) -DOBJECTS='$(FIRMWARE_OBJECTS:%="%",)' -Wa,-I$(FIRMWARE_OBJECT_FOLDER) -c $< -o $@

COMMANDS += fragpack
$(BUILD)/bin/fragpack: LIBS := $(HOST_LIBS)
$(BUILD)/bin/fragpack: $(call objects,packer/fragpack.c) $(PACKER_LIB) $(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
