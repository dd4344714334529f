/* A function with a table of call sites, and stand-ins for the unwinder that it names. */
void personality(void) __asm__("__gcc_personality_v0");
int guarded(int (*step)(int *));

void personality(void)
{
}

__asm__(".global __aeabi_unwind_cpp_pr0, __aeabi_unwind_cpp_pr1, _Unwind_Resume\n"
        ".thumb_set __aeabi_unwind_cpp_pr0, __gcc_personality_v0\n"
        ".thumb_set __aeabi_unwind_cpp_pr1, __gcc_personality_v0\n"
        ".thumb_set _Unwind_Resume, __gcc_personality_v0");

static volatile int last;

static void release(const int *value)
{
    last = *value;
}

int guarded(int (*step)(int *))
{
    __attribute__((cleanup(release))) int value = 1;
    return step(&value) + step(&value);
}
