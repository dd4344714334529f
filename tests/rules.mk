# The unit tests, the tools that suites use, and the linters. tests/run drives them, and the bats suites.
TEST_TOOLS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/tools/*.c))
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/*_test.c))
HOST_ARCHIVES := $(PLANCC_LIB) $(PACKER_LIB) $(PARTITIONER_LIB) $(SERVER_LIB) $(CLIENT_LIB) $(POLICY_LIB) \
	$(FORMATS_LIB) $(COMMON_LIB)

.PHONY: test-programs test-tools
test-programs: test-tools $(UNIT_TESTS)
test-tools: $(TEST_TOOLS)

$(BUILD)/obj/tests/%.o: HOST_CPPFLAGS += $(HOST_INCLUDES)
$(UNIT_TESTS) $(TEST_TOOLS): LIBS = $(HOST_LIBS)
$(UNIT_TESTS) $(TEST_TOOLS): $(BUILD)/%: $(BUILD)/obj/%.o $(HOST_ARCHIVES)
	$(link)

SOAK_TOOLS := $(BUILD)/tests/soak/generate $(BUILD)/tests/tools/scramble
test-tools: $(SOAK_TOOLS)
$(BUILD)/tests/soak/generate: $(BUILD)/obj/tests/soak/generate.o $(COMMON_LIB)
	$(link)

# LLVM is a second opinion on the instructions of x86-64 and of RV32.
LLVM_PREFIX ?= $(shell llvm-config --prefix)
$(BUILD)/obj/tests/unit/%_decode_test.o: HOST_CPPFLAGS += -isystem $(LLVM_PREFIX)/include
tidy/tests/unit/%_decode_test.c: TIDY_FLAGS += -isystem $(LLVM_PREFIX)/include
$(BUILD)/tests/unit/x86_decode_test $(BUILD)/tests/unit/riscv_decode_test: LIBS += -L$(LLVM_PREFIX)/lib -lLLVM

# Every top-level folder is linted unless it is a build folder, which has obj/ in it.
SOURCE_FOLDERS = .ci $(filter-out build/ $(dir $(wildcard */obj)),$(wildcard */))
sources_named = $(sort $(foreach name,$(1),$(shell find $(SOURCE_FOLDERS) -name '$(name)')))
TIDIED_SOURCES = $(call sources_named,*.c *.cpp)
FORMATTED_SOURCES = $(call sources_named,*.c *.cpp *.h)
SHELL_SOURCES = $(sort $(call sources_named,*.sh *.bash *.bats) \
	$(shell grep -rlE '^.!/.*\b(ba)?sh$$' $(SOURCE_FOLDERS)))

.PHONY: lint lint-circles lint-failures lint-format lint-shell lint-tidy always
lint: lint-circles lint-failures lint-format lint-shell lint-tidy

# What each folder may use; docs/contributing.md has the same table. A back end is private to the partitioner.
comma := ,
BACK_ENDS = $(patsubst %/backend.c,-%$(comma),$(wildcard partitioner/*/backend.c))
PARTITIONER = $(subst $(comma) ,$(comma),$(BACK_ENDS))partitioner
LAYERS = common \
	formats:common \
	runtime:formats \
	server:common,formats \
	partitioner:common,formats \
	profiler:common,formats,$(PARTITIONER) \
	plancc:common,formats,$(PARTITIONER),runtime/policy,packer \
	packer:common,formats,$(PARTITIONER),runtime \
	debugger:common,formats,$(PARTITIONER),runtime

lint-circles: all
	scripts/find-circles $(BUILD)/obj $(LAYERS)

# The completion script runs in the user's shell, with the user's options.
lint-failures:
	scripts/find-lost-failures $(filter-out packaging/completion.bash,$(SHELL_SOURCES))

lint-format:
	clang-format --dry-run --Werror $(FORMATTED_SOURCES)

lint-shell:
	shellcheck --external-sources --source-path=SCRIPTDIR $(SHELL_SOURCES)

lint-tidy: $(TIDIED_SOURCES:%=tidy/%)

# `make tidy/FILE` checks one file. A rules.mk may add to TIDY_FLAGS for its own files.
TIDY_BASE = $(HOST_CPPFLAGS) $(HOST_INCLUDES)
tidy/runtime/%: TIDY_BASE = $(HOST_CPPFLAGS) -ffreestanding
tidy/profiler/tool/%: TIDY_BASE = $(TOOL_CPPFLAGS)
tidy/profiler/fragprof.c: TIDY_FLAGS += -DFRAGPROF_TOOL_FILE='"$(FRAGPROF_TOOL)"'
tidy/%.cpp: TIDY_BASE = -std=c++17

# At its default of 225000 steps a function, the analyzer takes most of the linters' time.
TIDY_DEPTH ?= 15000

tidy/%: always
	clang-tidy --quiet $* -- $(TIDY_BASE) $(TIDY_FLAGS) -fno-caret-diagnostics \
		-Xclang -analyzer-config -Xclang max-nodes=$(TIDY_DEPTH)

include tests/fuzz/rules.mk
