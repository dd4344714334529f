# Two versions of the product that updates itself, as product/N.elf. For the benchmark,
# logged/m3/NAME.elf is an ordinary example with log.c added.
device-examples: $(DEVICE_DIR)/product/1.elf $(DEVICE_DIR)/product/2.elf

.PHONY: board-examples
board-examples: device-examples $(addprefix $(DEVICE_DIR)/logged/m3/,duktape.elf image.elf font.elf)

$(call device_objects,m3,product-1 product-2): $(call device_objects,m3,product-%): examples/device/product.c
	@mkdir -p $(@D)
	$(DEVICE_CC) $(CPU_FLAGS_m3) $(DEVICE_CFLAGS) $(DEVICE_CPPFLAGS) $(WARNINGS) -DVERSION=$* -MMD -MP -c $< -o $@

$(DEVICE_DIR)/product/%.elf: $(call device_objects,m3,product-% startup host) $(DEVICE_LINK_SCRIPTS)
	$(call device_link,m3,ordinary.ld)

$(eval $(call budget_libraries,logged/m3,m3))
$(DEVICE_DIR)/logged/m3/%.elf: $(call device_objects,m3,% startup host paging log) $(DEVICE_LINK_SCRIPTS)
	$(call device_link,m3,ordinary.ld)

tidy/tests/programs/board/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS) -DREADS -DBLOCKS
tidy/tests/programs/board/rv32.c: TIDY_BASE = $(RISCV_TIDY_FLAGS)
