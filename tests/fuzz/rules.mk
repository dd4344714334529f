# A harness NAME.c becomes NAME-replay in any build, and NAME-fuzzer in the one that `make fuzz` makes
# with clang.
FUZZ_ALL := profile image codec plan cost elf lines dwarf map program budget budget_codec pack names misses tally \
	gmon swo addresses packed request reply
FUZZERS ?= $(FUZZ_ALL)
FUZZ_SECONDS ?= 60

FUZZ_SAMPLES := -DFUZZ_SAMPLES='"$(CURDIR)/tests/samples/v1/"'
fuzz_programs = $(foreach name,$(1),$(addprefix $(BUILD)/tests/fuzz/$(name),-fuzzer -replay))
$(foreach name,$(FUZZ_ALL),$(eval $(call fuzz_programs,$(name)): $(call objects,tests/fuzz/$(name).c)))
$(call fuzz_programs,reply): $(call objects,runtime/client/store.c)
$(call fuzz_programs,$(FUZZ_ALL)): $(BUILD)/lib/fuzz.a $(HOST_ARCHIVES)
$(call fuzz_programs,$(FUZZ_ALL)): LIBS = $(HOST_LIBS)
$(BUILD)/lib/fuzz.a: $(call objects,$(addprefix tests/fuzz/,packing.c sampling.c simulate.c files.c))

$(BUILD)/obj/tests/fuzz/%.o: HOST_CPPFLAGS += $(FUZZ_SAMPLES)
tidy/tests/fuzz/%: TIDY_FLAGS += $(FUZZ_SAMPLES)

test-programs: $(FUZZ_ALL:%=$(BUILD)/tests/fuzz/%-replay)
$(BUILD)/tests/fuzz/%-replay: $(call objects,tests/fuzz/replay.c)
	$(link)

$(BUILD)/tests/fuzz/%-fuzzer: override LDFLAGS += -fsanitize=fuzzer
$(BUILD)/tests/fuzz/%-fuzzer: $(call objects,tests/fuzz/engine.c)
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
