# Builds the scheduler firmware and fits it into 20K of flash, with an installed plancc.
DEVICE := ../device
CC := arm-none-eabi-gcc
CFLAGS := -mthumb -mcpu=cortex-m3 --specs=nano.specs -Os -g -ffunction-sections
CPPFLAGS = -I../.. $(PLANCC_CPPFLAGS)
LDFLAGS := --specs=rdimon.specs -nostartfiles -L$(DEVICE) -Tmps2.ld \
	-Wl,--gc-sections,--no-warn-rwx-segments
OBJECTS := scheduler.o kernel.o kernel_switch.o startup.o host.o ram.o
VPATH := $(DEVICE)

.PHONY: all clean
all: plancc-images

fw.elf: $(OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lm -o $@

%.o: %.S
	$(CC) $(CFLAGS) -c $< -o $@

clean: plancc-clean
	$(RM) fw.elf $(OBJECTS)

PLANCC_FIRMWARE := fw.elf
PLANCC_FLASH := 20K
PLANCC_CB := 4K
PLANCC_STORE := 0x21000000
PLANCC_DEPENDS := $(DEVICE)/inputs/scheduler.train
PLANCC_TRAIN = $(DEVICE)/qemu m3 $< $(PLANCC_DEPENDS) -icount shift=6,sleep=off
PLANCC_CHECK = $(DEVICE)/qemu m3 $< $(DEVICE)/inputs/scheduler.ref -icount shift=6,sleep=off
PLANCC_PLAN_OPTIONS := --cost spi-flash --effort 1
include plancc.mk
