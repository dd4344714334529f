# The example firmware, as CPU/NAME.elf with the inputs NAME.train and NAME.ref. Any example can be
# made for any of the processors; `make device-examples` makes those that the tests run.
DEVICE_DIR := $(BUILD)/device
DEVICE_EXAMPLES := m3/duktape m3/image m0/image m4f/font m7/font \
	m0/scheduler m3/scheduler m4f/scheduler lm3s/sdcard

DEVICE_CC ?= arm-none-eabi-gcc
CPU_FLAGS_m0 := -mcpu=cortex-m0
CPU_FLAGS_m3 := -mcpu=cortex-m3
CPU_FLAGS_m4f := -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16
CPU_FLAGS_m7 := -mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16
CPU_FLAGS_m23 := -mcpu=cortex-m23
CPU_FLAGS_m33 := -mcpu=cortex-m33 -mfloat-abi=hard
CPU_FLAGS_m55 := -mcpu=cortex-m55 -mfloat-abi=hard
DUKTAPE_SOURCE ?= /usr/share/duktape
STB_SOURCE ?= /usr/include/stb
DEVICE_CPPFLAGS := -I. -Iruntime/include -isystem $(DUKTAPE_SOURCE) -isystem $(STB_SOURCE)
DEVICE_CFLAGS := -mthumb --specs=nano.specs -Os -g -ffunction-sections -fdata-sections
DEVICE_LDFLAGS := --specs=rdimon.specs -nostartfiles -Lexamples/device -Wl,--gc-sections \
	-Wl,--no-warn-rwx-segments -Wl,--emit-relocs
DEVICE_LINK_SCRIPTS := $(wildcard examples/device/*.ld)

.PHONY: device-examples
device-examples: $(DEVICE_EXAMPLES:%=$(DEVICE_DIR)/%.elf) \
	$(foreach kind,train ref,$(patsubst %,$(DEVICE_DIR)/%.$(kind),$(sort $(notdir $(DEVICE_EXAMPLES)))))

# $(call device_objects,CPU,NAMES)
device_objects = $(patsubst %,$(BUILD)/obj/device/$(1)/%.o,$(2))

# $(call device_rules,CPU)
define device_rules
$(BUILD)/obj/device/$(1)/%.o: examples/device/%.c
	@mkdir -p $$(@D)
	$(DEVICE_CC) $(CPU_FLAGS_$(1)) $(DEVICE_CFLAGS) $(DEVICE_CPPFLAGS) $(WARNINGS) -MMD -MP -c $$< -o $$@

$(BUILD)/obj/device/$(1)/%.o: examples/device/%.S
	@mkdir -p $$(@D)
	$(DEVICE_CC) $(CPU_FLAGS_$(1)) $(DEVICE_CFLAGS) -c $$< -o $$@

$(BUILD)/obj/device/$(1)/libduktape.o: $(DUKTAPE_SOURCE)/duktape.c
	@mkdir -p $$(@D)
	$(DEVICE_CC) $(CPU_FLAGS_$(1)) $(DEVICE_CFLAGS) -g1 -c $$< -o $$@

$(BUILD)/obj/device/$(1)/stb_%.o: $(STB_SOURCE)/stb_%.h
	@mkdir -p $$(@D)
	$(DEVICE_CC) $(CPU_FLAGS_$(1)) $(DEVICE_CFLAGS) -g1 -DSTBI_NO_THREAD_LOCALS \
		-DSTB_$$(shell echo $$* | tr a-z A-Z)_IMPLEMENTATION -x c -c $$< -o $$@

$(DEVICE_DIR)/$(1)/duktape.elf: $(call device_objects,$(1),libduktape)
$(DEVICE_DIR)/$(1)/duktape.elf: DEVICE_LIBS := -Wl,--wrap=time
$(DEVICE_DIR)/$(1)/image.elf: $(call device_objects,$(1),stb_image stb_image_write)
$(DEVICE_DIR)/$(1)/font.elf: $(call device_objects,$(1),stb_truetype)
$(DEVICE_DIR)/$(1)/scheduler.elf: $(call device_objects,$(1),kernel kernel_switch)
$(DEVICE_DIR)/$(1)/%.elf: $(call device_objects,$(1),% startup host) $(DEVICE_LINK_SCRIPTS)
	$$(call device_link,$(1),mps2.ld)
endef

# $(call device_link,CPU,SCRIPT)
define device_link
@mkdir -p $(@D)
$(DEVICE_CC) $(CPU_FLAGS_$(1)) $(DEVICE_CFLAGS) $(DEVICE_LDFLAGS) -T $(2) $(filter %.o,$^) \
	$(DEVICE_LIBS) -lm -o $@
endef

$(foreach cpu,m0 m3 m4f m7 m23 m33 m55,$(eval $(call device_rules,$(cpu))))

# The image example again, with the driver that makes the SD card its store.
$(DEVICE_DIR)/lm3s/sdcard.elf: $(DEVICE_LINK_SCRIPTS) \
		$(call device_objects,m3,sdcard image stb_image stb_image_write startup host)
	$(call device_link,m3,lm3s6965.ld)

include examples/device/budget.mk examples/device/riscv.mk examples/device/product.mk examples/device/control.mk

# The same sources as programs for this computer, whose profiles are carried over to the firmware.
DEVICE_HOSTED := duktape image font
HOSTED_CFLAGS := -Os -g
device-examples: $(DEVICE_HOSTED:%=$(DEVICE_DIR)/hosted/%)

$(BUILD)/obj/device/hosted/%.o: examples/device/%.c
	@mkdir -p $(@D)
	$(CC) $(HOSTED_CFLAGS) $(DEVICE_CPPFLAGS) $(WARNINGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/device/hosted/libduktape.o: $(DUKTAPE_SOURCE)/duktape.c
	@mkdir -p $(@D)
	$(CC) $(HOSTED_CFLAGS) -g1 -c $< -o $@

$(BUILD)/obj/device/hosted/stb_%.o: $(STB_SOURCE)/stb_%.h
	@mkdir -p $(@D)
	$(CC) $(HOSTED_CFLAGS) -g1 -DSTBI_NO_THREAD_LOCALS -DSTBI_NO_SIMD \
		-DSTB_$(shell echo $* | tr a-z A-Z)_IMPLEMENTATION -x c -c $< -o $@

$(DEVICE_DIR)/hosted/duktape: $(call device_objects,hosted,libduktape)
$(DEVICE_DIR)/hosted/duktape: DEVICE_LIBS := -Wl,--wrap=time
$(DEVICE_DIR)/hosted/image: $(call device_objects,hosted,stb_image stb_image_write)
$(DEVICE_DIR)/hosted/font: $(call device_objects,hosted,stb_truetype)
$(DEVICE_HOSTED:%=$(DEVICE_DIR)/hosted/%): $(DEVICE_DIR)/hosted/%: $(call device_objects,hosted,% hosted) \
		$(call objects,examples/driver.c)
	@mkdir -p $(@D)
	$(CC) $^ $(DEVICE_LIBS) -lm -o $@

$(DEVICE_DIR)/%: examples/device/inputs/%
	@mkdir -p $(@D)
	cp $< $@

# $(call device_picture,FILE,KIND,WIDTH HEIGHT,FORMATS)
define device_picture
$(DEVICE_DIR)/$(1): $(EXAMPLE_DIR)/generate examples/device/rules.mk
	@mkdir -p $$(@D)
	{ echo '$(3) $(4)' && $$< $(2) $(3); } > $$@
endef

$(eval $(call device_picture,image.train,landscape,16 16,jpeg75 png))
$(eval $(call device_picture,image.ref,landscape,15 7,png jpeg95 tga bmp))
$(eval $(call device_picture,sdcard.train,landscape,8 8,jpeg75 bmp))
$(eval $(call device_picture,sdcard.ref,landscape,7 6,jpeg95 tga))

DEVICE_TIDY_FLAGS = --target=arm-none-eabi -mcpu=cortex-m3 -std=gnu11 $(DEVICE_CPPFLAGS) \
	-isystem $(dir $(shell $(DEVICE_CC) -print-file-name=libc.a))../include
tidy/examples/device/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS)
tidy/tests/programs/kinds/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS)
tidy/tests/programs/device/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS)
tidy/tests/soak/layouts/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS) -DFORM=2 -DSTORE_COPY=0
tidy/examples/firmware-build/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS)
