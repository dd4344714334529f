# Installing, and the Debian package. Whatever is in COMMANDS gets a manual page and completion.
MANUALS = $(COMMANDS:%=$(BUILD)/man/%.1)

.PHONY: install uninstall deb

# Only some shells expand the tilde in PREFIX=~/.local.
ifneq ($(filter ~/%,$(firstword $(PREFIX))),)
override PREFIX := $(HOME)$(patsubst ~/%,/%,$(PREFIX))
endif

$(BUILD)/man/%.1: $(BUILD)/bin/% packaging/manual.awk
	@mkdir -p $(@D)
	$< --help > $(@:.1=.txt)
	awk -v name=$* -v version=$(VERSION) -v commands='$(sort $(COMMANDS))' \
		-f packaging/manual.awk $(@:.1=.txt) > $@

# Built with the rest, so that `sudo make install` leaves nothing of root's in the build folder.
ALL += $(MANUALS)

# $(call each_installed,ACTION) calls ACTION with a mode, a folder under PREFIX, and its files.
define each_installed
$(call $(1),755,bin,$(COMMANDS:%=$(BUILD)/bin/%))
$(call $(1),644,include,packaging/plancc.mk)
$(call $(1),644,include/plancc,runtime/include/fragrt.h)
$(call $(1),644,share/cmake/plancc,packaging/plancc-config.cmake)
$(call $(1),644,share/doc/plancc,README.md)
$(call $(1),644,share/doc/plancc/docs,$(wildcard docs/*.*))
$(call $(1),644,share/man/man1,$(MANUALS))
endef

# $(call installed,PATH): quoted for the shell.
installed = '$(subst ','\'',$(DESTDIR)$(PREFIX))/$(1)'
put_files = install -D -m $(1) -t $(call installed,$(2)) $(3)
remove_files = $(RM) $(foreach file,$(notdir $(3)),$(call installed,$(2)/$(file)))
COMPLETIONS := share/bash-completion/completions
OWN_FOLDERS := include/plancc share/cmake/plancc share/doc/plancc/docs share/doc/plancc share/plancc

install: all install-profiler
	$(call each_installed,put_files)
	for command in $(COMMANDS); do \
		install -D -m 644 packaging/completion.bash $(call installed,$(COMPLETIONS))/$$command || exit; done

uninstall: uninstall-profiler
	$(call each_installed,remove_files)
	$(call remove_files,,$(COMPLETIONS),$(COMMANDS))
	rmdir $(foreach folder,$(OWN_FOLDERS),$(call installed,$(folder))) 2>/dev/null || true

deb:
	@scripts/install-packages deb
	@$(MAKE) -s $(SUBMAKE_FLAGS) all
	@$(RM) -r $(BUILD)/deb
	@$(MAKE) -s --no-print-directory install PREFIX=/usr DESTDIR=$(BUILD)/deb/debian/plancc >/dev/null
	@packaging/build-deb $(BUILD)/deb $(VERSION) $(BUILD)
