# Each folder's rules.mk adds its commands to COMMANDS and anything else it builds to ALL.
VERSION := 0.1.0
BUILD ?= build
# One spelling, or the header dependencies that were recorded under another would be missed.
override BUILD := $(subst $(CURDIR)/,,$(BUILD))
PREFIX ?= /usr/local
CFLAGS ?= -O2 -g

# WERROR=1 makes warnings fatal; SANITIZE=1 builds the host tools with ASan and UBSan.
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	$(if $(WERROR),-Werror)
SANITIZERS := $(if $(SANITIZE),-fsanitize=address$(shell echo ,)undefined -fno-sanitize-recover=all)
HOST_CPPFLAGS := -std=c11 -D_GNU_SOURCE -I. -DPLANCC_VERSION='"$(VERSION)"'
HOST_CFLAGS = $(HOST_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) $(CFLAGS) $(SANITIZERS) -pthread

objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(1)))

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

include common/rules.mk formats/rules.mk
include $(wildcard $(addsuffix /rules.mk,partitioner profiler runtime server packer plancc debugger examples tests scripts))
include packaging/rules.mk

.PHONY: all clean
all: $(COMMANDS:%=$(BUILD)/bin/%) $(ALL)

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(HOST_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/lib/%.a:
	@mkdir -p $(@D)
	$(RM) $@ && $(AR) rcs $@ $^

# The recipe of every host program: its prerequisites, then its own LIBS.
define link
@mkdir -p $(@D)
$(CC) $(CFLAGS) $(SANITIZERS) $(LDFLAGS) -pthread $(filter %.o %.a,$^) $(LIBS) -lm -o $@
endef

clean:
	$(RM) -r $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
