PACKER_LIB := $(BUILD)/lib/packer.a
$(PACKER_LIB): $(call objects,$(filter-out %/fragpack.c,$(wildcard packer/*.[cS])))

$(BUILD)/obj/packer/runtimes.o: packer/runtimes.S formats/plan/plan_policy_list.h $(LINUX_RUNTIMES) \
		$(CORTEX_M_RUNTIMES)
	@mkdir -p $(@D)
	$(CC) -I. -Wa,-I$(BUILD)/runtime -c $< -o $@

COMMANDS += fragpack
$(BUILD)/bin/fragpack: LIBS := $(HOST_LIBS)
$(BUILD)/bin/fragpack: $(call objects,packer/fragpack.c) $(PACKER_LIB) $(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
