SERVER_LIB := $(BUILD)/lib/server.a
SERVER_LIBS := -lcoap-3-notls -lsodium -lcjson
$(SERVER_LIB): $(call objects,$(filter-out %/fragserve.c,$(wildcard server/*.c)))

COMMANDS += fragserve
$(BUILD)/bin/fragserve: LIBS := $(SERVER_LIBS)
$(BUILD)/bin/fragserve: $(call objects,server/fragserve.c) $(SERVER_LIB) $(FORMATS_LIB) $(COMMON_LIB)
	$(link)
