/*
 * Makes Lua take the same path in every run. The linker's --wrap sends two calls inside the
 * library here, in place of the two routines that turn addresses into decisions.
 */
#include <stddef.h>
#include <string.h>

void *intern_string(void *lua, const char *text, size_t length) __asm__("luaS_newlstr");
unsigned fixed_seed(const char *text, size_t length, unsigned seed) __asm__("__wrap_luaS_hash");
void *uncached_string(void *lua, const char *text) __asm__("__wrap_luaS_new");

/* The only caller outside the string module makes the hash seed from addresses and the clock. */
unsigned fixed_seed(const char *text, size_t length, unsigned seed)
{
    (void)text;
    (void)length;
    (void)seed;
    return 0x5eed;
}

/* The original first looks in a cache that is indexed by the address of the text. */
void *uncached_string(void *lua, const char *text)
{
    return intern_string(lua, text, strlen(text));
}
