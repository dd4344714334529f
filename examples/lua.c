/* Runs a Lua script with the libraries that need no operating system. */
#include "examples/driver.h"

#include <lua5.4/lauxlib.h>
#include <lua5.4/lua.h>
#include <lua5.4/lualib.h>

static const luaL_Reg libraries[] = {
    {LUA_GNAME, luaopen_base},       {LUA_COLIBNAME, luaopen_coroutine},
    {LUA_TABLIBNAME, luaopen_table}, {LUA_STRLIBNAME, luaopen_string},
    {LUA_MATHLIBNAME, luaopen_math}, {LUA_UTF8LIBNAME, luaopen_utf8},
};

int main(int argc, char **argv)
{
    Input script = driver_read_input(argc, argv);
    lua_State *lua = luaL_newstate();
    if (!lua)
        driver_fail("out of memory");
    for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++) {
        luaL_requiref(lua, libraries[i].name, libraries[i].func, 1);
        lua_pop(lua, 1);
    }
    if (luaL_loadbuffer(lua, (const char *)script.data, script.size_bytes, "=script") != LUA_OK ||
        lua_pcall(lua, 0, 0, 0) != LUA_OK)
        driver_fail(lua_tostring(lua, -1));
    lua_close(lua);
    return 0;
}
