# The examples as a user with a full flash has them, with paging.c added. ordinary/CPU/NAME.elf has
# a script with the code first, and picolibc/m3/NAME.elf has that library's own script and start-up.
BUDGET_EXAMPLES := $(addprefix ordinary/,m3/duktape m3/image m3/font m0/image m4f/font m7/font) \
	$(addprefix ordinary/m33/,font scheduler) picolibc/m3/image
device-examples: $(BUDGET_EXAMPLES:%=$(DEVICE_DIR)/%.elf)

# Those that only the benchmark runs too.
.PHONY: budget-examples
budget-examples: device-examples $(addprefix $(DEVICE_DIR)/picolibc/m3/,duktape.elf font.elf) \
	$(addprefix $(DEVICE_DIR)/ordinary/m33/,duktape.elf image.elf)

# $(call budget_libraries,FOLDER,OBJECTS' FOLDER)
define budget_libraries
$(DEVICE_DIR)/$(1)/duktape.elf: $(call device_objects,$(2),libduktape)
$(DEVICE_DIR)/$(1)/duktape.elf: DEVICE_LIBS := -Wl,--wrap=time
$(DEVICE_DIR)/$(1)/image.elf: $(call device_objects,$(2),stb_image stb_image_write)
$(DEVICE_DIR)/$(1)/font.elf: $(call device_objects,$(2),stb_truetype)
endef

# $(call ordinary_rules,CPU,SCRIPT)
define ordinary_rules
$(call budget_libraries,ordinary/$(1),$(1))
$(DEVICE_DIR)/ordinary/$(1)/scheduler.elf: $(call device_objects,$(1),kernel kernel_switch)
$(DEVICE_DIR)/ordinary/$(1)/%.elf: $(call device_objects,$(1),% startup host paging) $(DEVICE_LINK_SCRIPTS)
	$$(call device_link,$(1),$(2))
endef
$(foreach cpu,m0 m3 m4f m7,$(eval $(call ordinary_rules,$(cpu),ordinary.ld)))
$(foreach cpu,m23 m33,$(eval $(call ordinary_rules,$(cpu),an505.ld)))
$(eval $(call ordinary_rules,m55,an547.ld))

PICOLIBC_CC = $(DEVICE_CC) $(CPU_FLAGS_m3) $(subst nano,picolibc,$(DEVICE_CFLAGS))
PICOLIBC_MEMORY := __flash=0 __flash_size=1M __ram=0x20000000 __ram_size=2M __stack_size=256K

$(BUILD)/obj/device/picolibc/%.o: examples/device/%.c
	@mkdir -p $(@D)
	$(PICOLIBC_CC) $(DEVICE_CPPFLAGS) $(WARNINGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/device/picolibc/driver.o: examples/driver.c
	@mkdir -p $(@D)
	$(PICOLIBC_CC) $(DEVICE_CPPFLAGS) -c $< -o $@

$(BUILD)/obj/device/picolibc/libduktape.o: $(DUKTAPE_SOURCE)/duktape.c
	@mkdir -p $(@D)
	$(PICOLIBC_CC) -g1 -c $< -o $@

$(BUILD)/obj/device/picolibc/stb_%.o: $(STB_SOURCE)/stb_%.h
	@mkdir -p $(@D)
	$(PICOLIBC_CC) -g1 -DSTBI_NO_THREAD_LOCALS -DSTB_$(shell echo $* | tr a-z A-Z)_IMPLEMENTATION -x c -c $< -o $@

$(eval $(call budget_libraries,picolibc/m3,picolibc))
$(DEVICE_DIR)/picolibc/m3/%.elf: $(call device_objects,picolibc,% picolibc hosted driver paging)
	@mkdir -p $(@D)
	$(PICOLIBC_CC) --oslib=semihost --crt0=semihost -Wl,--gc-sections,--emit-relocs,--wrap=main \
		$(PICOLIBC_MEMORY:%=-Wl,--defsym=%) $^ $(DEVICE_LIBS) -lm -o $@

$(addprefix tidy/,$(wildcard tests/programs/budget/*.c tests/programs/budget/*/*.c)): TIDY_BASE = $(DEVICE_TIDY_FLAGS) \
	-DSETTINGS_ADDRESS=0x20000
tidy/tests/programs/budget/projects/objects.cpp: TIDY_BASE = $(filter-out -std=%,$(DEVICE_TIDY_FLAGS)) -std=c++17 \
	$(addprefix -isystem ,$(shell $(DEVICE_CC) -xc++ -E -v /dev/null 2>&1 | grep "^ /.*/c++/"))
tidy/tests/programs/armv8m/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS) -mcpu=cortex-m33 -mcmse
tidy/tests/programs/budget/bare/%: TIDY_FLAGS += -DFLASH_AT=0x8000 -DRAM_AT=0x20000000 -DRETRIES=1
