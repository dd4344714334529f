/* A shared library whose handlers do what the runtime cannot serve. */
#include <csignal>
#include <ucontext.h>

extern "C" void inject_on_trap(void (*function)());
extern "C" void throw_on_fault();
extern "C" void throw_on_way_back();

enum { TRAP_FLAG = 0x100 };

static void (*injected)();

static void handle(int number, void (*handler)(int, siginfo_t *, void *))
{
    struct sigaction action = {};
    action.sa_sigaction = handler;
    action.sa_flags = SA_SIGINFO | SA_NODEFER;
    sigaction(number, &action, nullptr);
}

static greg_t *registers_of(void *context)
{
    return static_cast<ucontext_t *>(context)->uc_mcontext.gregs;
}

void inject_on_trap(void (*function)())
{
    injected = function;
    handle(SIGTRAP, [](int, siginfo_t *, void *context) {
        greg_t *registers = registers_of(context);
        registers[REG_RSP] -= sizeof(greg_t);
        *reinterpret_cast<greg_t *>(registers[REG_RSP]) = registers[REG_RIP];
        registers[REG_RIP] = reinterpret_cast<greg_t>(injected);
    });
}

void throw_on_fault()
{
    handle(SIGSEGV, [](int number, siginfo_t *, void *) { throw number; });
}

/* Steps from here on, and throws a few instructions after the return. */
void throw_on_way_back()
{
    static int steps;
    handle(SIGTRAP, [](int number, siginfo_t *, void *) {
        if (++steps == 10)
            throw number;
    });
    __asm__ volatile("pushfq; orq %0, (%%rsp); popfq" ::"i"(TRAP_FLAG) : "memory");
}
