/* A shared library whose handler turns a signal into an exception, as Ada's run-time library does.
 */
#include <csignal>

extern "C" void throw_on(int number, void (*before)());
extern "C" void throw_now();

static void (*call_before)();

static void on_signal(int number)
{
    if (call_before)
        call_before();
    throw number;
}

/* Also gives the calling thread an alternate stack. */
void throw_on(int number, void (*before)())
{
    static thread_local char memory[1 << 16];
    const stack_t stack = {memory, 0, sizeof memory};
    sigaltstack(&stack, nullptr);
    struct sigaction action = {};
    action.sa_handler = on_signal;
    action.sa_flags = SA_ONSTACK | SA_NODEFER;
    sigaction(number, &action, nullptr);
    call_before = before;
}

void throw_now()
{
    throw 0;
}
