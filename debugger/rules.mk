COMMANDS += fragdump
$(BUILD)/bin/fragdump: LIBS := -lcjson -ldwarf -lelf -lstdc++
$(BUILD)/bin/fragdump: $(call objects,$(wildcard debugger/*.c)) $(PARTITIONER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)

GDB_SCRIPTS := $(wildcard debugger/*.py)

.PHONY: install-debugger uninstall-debugger
install: install-debugger
install-debugger:
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/plancc" $(GDB_SCRIPTS)

uninstall: uninstall-debugger
uninstall-debugger:
	$(RM) $(GDB_SCRIPTS:debugger/%="$(DESTDIR)$(PREFIX)/share/plancc/%")
