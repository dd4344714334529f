/* Runs the input as JavaScript in Duktape, with one function added: print. */
#include <duktape.h>
#include <stdio.h>
#include <time.h>

#include "examples/device/board.h"

time_t __wrap_time(time_t *now);

/* Duktape seeds its sort from the clock. A clock that stands still makes runs repeatable. */
time_t __wrap_time(time_t *now)
{
    if (now)
        *now = 0;
    return 0;
}

static duk_ret_t print(duk_context *context)
{
    const duk_idx_t count = duk_get_top(context);
    for (duk_idx_t i = 0; i < count; i++)
        printf("%s%s", i > 0 ? " " : "", duk_safe_to_string(context, i));
    putchar('\n');
    return 0;
}

int main(int argc, char **argv)
{
    (void)argc;
    size_t size_bytes;
    const char *script = board_read_file(argv[1], &size_bytes);
    duk_context *context = duk_create_heap_default();
    if (!context)
        return 1;
    duk_push_c_function(context, print, DUK_VARARGS);
    duk_put_global_string(context, "print");
    if (duk_peval_lstring(context, script, size_bytes) == 0)
        return 0;
    fprintf(stderr, "%s: %s\n", argv[1], duk_safe_to_string(context, -1));
    return 1;
}
