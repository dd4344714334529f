PLANCC_LIB := $(BUILD)/lib/plancc.a
$(PLANCC_LIB): $(call objects,$(filter-out %/plancc.c %/plansim.c,$(wildcard plancc/*/*.[cS])))

$(BUILD)/obj/plancc/report/page_text.o: $(wildcard $(addprefix plancc/report/*.,S html js))
	@mkdir -p $(@D)
	$(CC) -c $(filter %.S,$^) -o $@

COMMANDS += plancc plansim
$(BUILD)/bin/plancc $(BUILD)/bin/plansim: LIBS := $(HOST_LIBS)
$(BUILD)/bin/plancc $(BUILD)/bin/plansim: $(BUILD)/bin/%: $(BUILD)/obj/plancc/cli/%.o $(PLANCC_LIB) \
		$(PACKER_LIB) $(PARTITIONER_LIB) $(POLICY_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
