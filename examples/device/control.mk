# The control example, as control/CPU.elf. control/polled.elf is the M3's with a driver that polls.
device-examples: $(addprefix $(DEVICE_DIR)/,$(patsubst %,control/%.elf,m0 m3 m4f m33 polled) control.train control.ref)

tidy/tests/programs/rtos/%: TIDY_BASE = $(DEVICE_TIDY_FLAGS) -DBLOCKS -DPOLLS

CONTROL_SOURCES := $(addprefix examples/device/,control.c bus.c kernel.c kernel_switch.S startup.c host.c)
CPU_FLAGS_polled := $(CPU_FLAGS_m3) -DBUS_POLLS

$(DEVICE_DIR)/control/%.elf: $(CONTROL_SOURCES) $(wildcard examples/device/*.h) runtime/include/fragrt.h \
		$(DEVICE_LINK_SCRIPTS)
	@mkdir -p $(@D)
	$(DEVICE_CC) $(CPU_FLAGS_$*) $(DEVICE_CFLAGS) $(DEVICE_CPPFLAGS) $(WARNINGS) -DBOARD_HAS_TIMER \
		$(DEVICE_LDFLAGS) -T $(if $(filter m33,$*),an505,ordinary).ld $(CONTROL_SOURCES) -lm -o $@
