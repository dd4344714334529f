# The examples for RV32 on QEMU's virt board, as picolibc/CPU/NAME.elf, with that library's own
# script and start-up code. 0x80400000 is free for fragpack's --ram, and the flash at 0x20000000 for --store.
RISCV_EXAMPLES := rv32/image rv32/scheduler
RISCV_FLAGS_rv32 := -march=rv32imac -mabi=ilp32
RISCV_MEMORY := __flash=0x80000000 __flash_size=1M __ram=0x80200000 __ram_size=2M __stack_size=256K
device-examples: $(RISCV_EXAMPLES:%=$(DEVICE_DIR)/picolibc/%.elf)
budget-examples: $(addprefix $(DEVICE_DIR)/picolibc/rv32/,duktape.elf font.elf)

# The older specification has the CSR instructions in the base set, as the libraries' names do.
RISCV_DEVICE_CC = $(RISCV_CC) $(RISCV_FLAGS_rv32) -misa-spec=2.2 --specs=picolibc.specs -Os -g \
	-ffunction-sections -fdata-sections

$(BUILD)/obj/device/rv32/%.o: examples/device/%.c
	@mkdir -p $(@D)
	$(RISCV_DEVICE_CC) $(DEVICE_CPPFLAGS) $(WARNINGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/device/rv32/%.o: examples/device/%.S
	@mkdir -p $(@D)
	$(RISCV_DEVICE_CC) -c $< -o $@

$(BUILD)/obj/device/rv32/driver.o: examples/driver.c
	@mkdir -p $(@D)
	$(RISCV_DEVICE_CC) $(DEVICE_CPPFLAGS) -c $< -o $@

$(BUILD)/obj/device/rv32/libduktape.o: $(DUKTAPE_SOURCE)/duktape.c
	@mkdir -p $(@D)
	$(RISCV_DEVICE_CC) -g1 -c $< -o $@

$(BUILD)/obj/device/rv32/stb_%.o: $(STB_SOURCE)/stb_%.h
	@mkdir -p $(@D)
	$(RISCV_DEVICE_CC) -g1 -DSTBI_NO_THREAD_LOCALS -DSTB_$(shell echo $* | tr a-z A-Z)_IMPLEMENTATION \
		-x c -c $< -o $@

$(eval $(call budget_libraries,picolibc/rv32,rv32))
$(DEVICE_DIR)/picolibc/rv32/scheduler.elf: $(call device_objects,rv32,riscv_kernel riscv_switch)
$(DEVICE_DIR)/picolibc/rv32/%.elf: $(call device_objects,rv32,% picolibc hosted driver paging)
	@mkdir -p $(@D)
	$(RISCV_DEVICE_CC) --oslib=semihost --crt0=semihost -Wl,--gc-sections,--emit-relocs,--wrap=main \
		$(RISCV_MEMORY:%=-Wl,--defsym=%) $^ $(DEVICE_LIBS) -lm -o $@

RISCV_TIDY_FLAGS = --target=riscv32-unknown-elf -march=rv32imac -std=gnu11 $(DEVICE_CPPFLAGS) \
	-isystem /usr/lib/picolibc/riscv64-unknown-elf/include
tidy/examples/device/riscv_%: TIDY_BASE = $(RISCV_TIDY_FLAGS)
tidy/tests/programs/riscv/%: TIDY_BASE = $(RISCV_TIDY_FLAGS) -Itests/programs/hazards
