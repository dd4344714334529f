# Puts planning and packing into a GNU make build of firmware. Set these, then include it:
#
#   PLANCC_FIRMWARE    the ELF files that your rules link, each NAME.elf
#   PLANCC_CB          the code buffer's size
#   PLANCC_FLASH       the flash to fit, or min; without it all code is paged
#   PLANCC_RAM         where the runtime's tables and the buffer go, unless FRAGRT_RAM declares them
#   PLANCC_STORE       where the store is
#   PLANCC_TRAIN       a QEMU command that boots $<, recorded after each link; or
#   PLANCC_PROFILES    profiles that you keep, of this build or an earlier one; or neither
#   PLANCC_DEPENDS     other files that should cause a new recording and plan
#   PLANCC_CHECK       a QEMU command that boots $<, under which the image must run as $< does
#   PLANCC_RECORD_OPTIONS, PLANCC_PLAN_OPTIONS, PLANCC_PACK_OPTIONS, PLANCC_CHECK_OPTIONS
#                      more options for fragrec, plancc, fragpack and fragcheck
#
# The goal plancc-images makes NAME.device.elf, and NAME.flash and NAME.store as .bin and .hex.
# plancc-clean removes them. PLANCC_CPPFLAGS finds fragrt.h. With a budget, the firmware's LDFLAGS
# get PLANCC_LDFLAGS; a rule that links without LDFLAGS must name those itself. The commands come
# from PATH.

$(foreach name,FIRMWARE CB $(if $(PLANCC_FLASH),,RAM) STORE,\
	$(if $(PLANCC_$(name)),,$(error set PLANCC_$(name) before including plancc.mk)))
$(if $(filter-out %.elf,$(PLANCC_FIRMWARE)),$(error PLANCC_FIRMWARE: each name must end in .elf))

PLANCC_CPPFLAGS := -I"$(shell dirname "$$(command -v plancc)")/../include/plancc"

ifneq ($(PLANCC_FLASH),)
# The second lets GNU ld write a firmware that overflows its flash.
PLANCC_LDFLAGS ?= -Wl,--emit-relocs -Wl,--noinhibit-exec
$(PLANCC_FIRMWARE): private override LDFLAGS += $(PLANCC_LDFLAGS)
endif

plancc_goal := $(.DEFAULT_GOAL)
plancc_names := $(PLANCC_FIRMWARE:.elf=)
plancc_recording := $(if $(value PLANCC_TRAIN),%.prof)
# The settings are in the makefile that make read first.
plancc_inputs := $(wildcard $(firstword $(MAKEFILE_LIST))) $(PLANCC_DEPENDS)

.PHONY: plancc-images plancc-clean
plancc-images: $(plancc_names:=.device.elf) $(if $(value PLANCC_CHECK),$(plancc_names:=.checked))

ifneq ($(plancc_recording),)
# A run that fails still leaves a profile, which the next make must not take for a good one.
$(plancc_names:=.prof): %.prof: %.elf $(plancc_inputs)
	fragrec $(PLANCC_RECORD_OPTIONS) -o $@ $< -- $(PLANCC_TRAIN) || { rm -f $@; exit 1; }
endif

$(plancc_names:=.plan): %.plan: %.elf $(plancc_recording) $(PLANCC_PROFILES) $(plancc_inputs)
	plancc $(PLANCC_FLASH:%=--flash %) --cb $(PLANCC_CB) $(PLANCC_PLAN_OPTIONS) --binary $< \
		$(plancc_recording:%.prof=$*.prof) $(PLANCC_PROFILES) -o $@

$(plancc_names:=.device.elf): %.device.elf: %.elf %.plan
	fragpack $< $*.plan $(PLANCC_RAM:%=--ram %) --store $(PLANCC_STORE) $(PLANCC_PACK_OPTIONS) \
		--bin $* --hex $* -o $@

$(plancc_names:=.checked): %.checked: %.elf %.device.elf
	fragcheck $(PLANCC_CHECK_OPTIONS) $< $*.device.elf -- $(PLANCC_CHECK)
	@touch $@

plancc-clean:
	rm -f $(foreach kind,device.elf flash.bin flash.hex store.bin store.hex plan img checked \
		$(if $(plancc_recording),prof prof.program),$(plancc_names:=.$(kind)))

.DEFAULT_GOAL := $(plancc_goal)
