# The targets that people type. Those that install packages first do the rest in a second make,
# which reads the rules again once the compilers and libraries are there.
JOBS ?= $(shell nproc)
SUBMAKE_FLAGS = --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(JOBS))
DEMO_EXAMPLE ?= jpeg_decode
DEMO_SIZE ?= 2K
DEMO_SERVER_SIZE ?= 2K
DEMO_DEVICE_SIZE ?= 4K
SEEDS ?= 1-2050
# In the order of docs/results.md, which tests/docs.bats holds it to.
BENCHMARKS ?= $(patsubst %,tests/bench/%.sh,budget time rtos board samples device native threads sizes \
	plans schemes compression decoder carry rescue server profiler speed scale)

.PHONY: packages demo demo-device demo-server test soak bench format

# It comes first in `all`, and runs until it has passed once.
all: $(BUILD)/obj/tools-found
$(BUILD)/obj/tools-found:
	@scripts/check-tools '$(CC)' $(HOST_INCLUDES) $(CPPFLAGS)
	@mkdir -p $(@D) && touch $@

packages:
	@scripts/install-packages build

demo:
	@scripts/install-packages demo
	@echo "Building the toolchain and the examples in $(BUILD)"
	@$(MAKE) -s $(SUBMAKE_FLAGS) all examples
	@scripts/demo $(BUILD) $(DEMO_EXAMPLE) $(DEMO_SIZE)

demo-server:
	@scripts/install-packages demo
	@echo "Building the toolchain and the examples in $(BUILD)"
	@$(MAKE) -s $(SUBMAKE_FLAGS) all examples
	@scripts/demo-server $(BUILD) $(DEMO_EXAMPLE) $(DEMO_SERVER_SIZE)

demo-device:
	@scripts/install-packages device
	@echo "Building the toolchain and the firmware in $(BUILD)"
	@$(MAKE) -s $(SUBMAKE_FLAGS) all \
		$(addprefix $(BUILD)/device/,ordinary/m3/duktape.elf m3/duktape.elf duktape.train duktape.ref)
	@scripts/demo-device $(BUILD) $(DEMO_DEVICE_SIZE)

test:
	@scripts/install-packages test
	@BUILD=$(BUILD) JOBS=$(JOBS) tests/run

soak:
	@scripts/install-packages test
	@$(MAKE) -s $(SUBMAKE_FLAGS) all $(SOAK_TOOLS)
	@BUILD=$(BUILD) JOBS=$(JOBS) tests/soak/run $(subst -, ,$(SEEDS))

LAYOUT_SEEDS ?= 1-5000
.PHONY: soak-layouts
soak-layouts:
	@scripts/install-packages test
	@$(MAKE) -s $(SUBMAKE_FLAGS) all $(SOAK_TOOLS)
	@BUILD=$(BUILD) JOBS=$(JOBS) tests/soak/layouts/run $(subst -, ,$(LAYOUT_SEEDS))

bench:
	@scripts/install-packages test
	@$(MAKE) -s $(SUBMAKE_FLAGS) all examples budget-examples board-examples test-tools
	@BUILD=$(abspath $(BUILD)) JOBS=$(JOBS) tests/bench/run $(BENCHMARKS)

format:
	clang-format -i $(FORMATTED_SOURCES)
