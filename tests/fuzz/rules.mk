# A harness NAME.c becomes NAME-replay in any build, and NAME-fuzzer in the one that `make fuzz` makes
# with clang. Each is linked from only the sources that it needs.
FUZZ_ALL := profile image codec plan cost elf lines dwarf map program pack misses tally request reply
FUZZERS ?= $(FUZZ_ALL)
FUZZ_SECONDS ?= 60

FUZZ_SAMPLES := -DFUZZ_SAMPLES='"$(CURDIR)/tests/samples/v1/"'
FUZZ_BASE := tests/fuzz/files.c common/input.c common/memory.c formats/base/container.c formats/base/crc32.c
FUZZ_IMAGE := $(filter-out %_directory.c,$(wildcard formats/image/*.c)) formats/base/envelope.c \
	formats/base/sha256.c
FUZZ_SIMULATOR := tests/fuzz/simulate.c plancc/sim/buffer.c plancc/sim/links.c runtime/policy/policies.c \
	runtime/policy/loaded.c $(wildcard runtime/policy/policy_*.c)
fuzz_profile := formats/profile/profile.c formats/profile/profile_unpack.c partitioner/group/trace.c common/progress.c \
	$(FUZZ_IMAGE) plancc/sim/router.c
fuzz_image := $(FUZZ_IMAGE) $(FUZZ_SIMULATOR) plancc/sim/router.c
fuzz_codec := $(FUZZ_IMAGE)
fuzz_cost := plancc/sim/cost.c plancc/sim/cost_text.c common/text.c
fuzz_plan := $(FUZZ_IMAGE) $(FUZZ_SIMULATOR) formats/plan/plan.c formats/plan/plan_policy.c $(fuzz_cost)
fuzz_elf := partitioner/elf/binary.c partitioner/elf/frames.c formats/base/sha256.c
fuzz_lines := partitioner/elf/line_program.c
fuzz_dwarf := $(wildcard packer/dwarf/*.c) partitioner/elf/binary.c formats/image/image_closing.c \
	formats/base/sha256.c common/warn.c common/progress.c
$(BUILD)/tests/fuzz/dwarf-%: LIBS = -lelf
$(BUILD)/tests/fuzz/elf-%: LIBS = -lelf
$(BUILD)/tests/fuzz/lines-%: LIBS = -lelf
fuzz_map := plancc/placement/placement_map.c plancc/placement/placement_sections.c
fuzz_program := tests/fuzz/packing.c
fuzz_pack := tests/fuzz/packing.c
# These take whole libraries.
FUZZ_WHOLE := $(foreach name,map program pack,$(addprefix $(BUILD)/tests/fuzz/$(name),-fuzzer -replay))
$(FUZZ_WHOLE): LIBS = $(HOST_LIBS)
fuzz_misses := formats/profile/misses.c formats/base/envelope.c
fuzz_tally := formats/profile/tally.c
fuzz_request := formats/plan/adaptive.c $(addprefix server/,service.c clients.c catalog.c log.c) \
	formats/wire/message.c formats/image/image_directory.c common/options.c common/output.c \
	common/warn.c common/progress.c
fuzz_reply := $(wildcard runtime/client/*.c) formats/wire/message.c runtime/policy/policies.c runtime/policy/loaded.c \
	$(wildcard runtime/policy/policy_*.c)
$(BUILD)/tests/fuzz/request-%: LIBS = -lsodium
$(BUILD)/tests/fuzz/reply-%: LIBS = -lsodium

$(foreach name,$(FUZZ_ALL),$(eval $(addprefix $(BUILD)/tests/fuzz/$(name),-fuzzer -replay): \
	$(call objects,tests/fuzz/$(name).c $(FUZZ_BASE) $(fuzz_$(name)))))

$(FUZZ_WHOLE): $(PACKER_LIB) $(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
$(BUILD)/obj/tests/fuzz/%.o: HOST_CPPFLAGS += $(FUZZ_SAMPLES)
tidy/tests/fuzz/%: TIDY_FLAGS += $(FUZZ_SAMPLES)

test-programs: $(FUZZ_ALL:%=$(BUILD)/tests/fuzz/%-replay)
$(BUILD)/tests/fuzz/%-replay: $(call objects,tests/fuzz/replay.c common/fail.c common/output.c \
		common/progress.c)
	$(link)

$(BUILD)/tests/fuzz/%-fuzzer: LDFLAGS += -fsanitize=fuzzer
$(BUILD)/tests/fuzz/%-fuzzer: $(call objects,tests/fuzz/engine.c common/output.c)
	$(link)

# Coverage of the checksums and of the harnesses' own checks would only cost time.
$(call objects,formats/base/crc32.c formats/base/sha256.c $(wildcard tests/fuzz/*.c)): override FUZZ_COVERAGE :=
# The partitioner adds 0 to the NULL of an empty array, which only clang counts as an overflow.
$(PARTITIONER_OBJECTS): HOST_CFLAGS += $(if $(FUZZ_COVERAGE),-fno-sanitize=pointer-overflow)
HOST_CFLAGS += $(FUZZ_COVERAGE)

.PHONY: fuzz fuzzers
# The runtime is not for clang, so its files come from the ordinary build.
fuzzers: all
	@mkdir -p $(BUILD)/fuzz && cd $(BUILD) && cp --parents $(PACKER_CARRIERS) fuzz
	@$(MAKE) -s $(PACKER_CARRIERS:%=-o $(BUILD)/fuzz/%) BUILD=$(BUILD)/fuzz CC=clang SANITIZE=1 CFLAGS='-O1 -g' \
		FUZZ_COVERAGE=-fsanitize=fuzzer-no-link $(FUZZERS:%=$(BUILD)/fuzz/tests/fuzz/%-fuzzer)

fuzz: fuzzers
	@BUILD=$(BUILD) tests/fuzz/run $(FUZZ_SECONDS) $(FUZZERS)
