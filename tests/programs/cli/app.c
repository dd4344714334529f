/* A small program for the tests of the commands. With no argument it only greets; with one, it
 * also prints a sum that takes more than 1 KB of code. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define STEP(n) x = (x ^ x >> 7) * (0x9e3779b97f4a7c15U + (n)) + (n);
#define FOUR(n) STEP(n) STEP((n) + 1) STEP((n) + 2) STEP((n) + 3)
#define SIXTEEN(n) FOUR(n) FOUR((n) + 4) FOUR((n) + 8) FOUR((n) + 12)

/* The constant reads "MARKMARK" in a file. */
__attribute__((noipa)) static unsigned long marked(unsigned long x)
{
    return x * 0x4b52414d4b52414dU;
}

__attribute__((noipa)) static unsigned long mix(unsigned long x)
{
    SIXTEEN(0) SIXTEEN(16) SIXTEEN(32) return x;
}

__attribute__((noipa)) static long raw_getpid(void)
{
    long result = SYS_getpid;
    __asm__ volatile("syscall" : "+a"(result) : : "rcx", "r11");
    return result;
}

/* A second argument is a shell command to run in a child that has first done much paging. */
int main(int argc, char **argv)
{
    puts("hello");
    fflush(stdout);
    if (argc < 2)
        return 0;
    unsigned long x = marked(raw_getpid() == getpid());
    for (long rounds = strtol(argv[1], NULL, 10); rounds > 0; rounds--)
        x = mix(x);
    printf("%lx\n", x);
    fflush(stdout);
    if (argc > 2 && fork() == 0) {
        for (int i = 0; i < 1000; i++)
            mix(x);
        execl("/bin/sh", "sh", "-c", argv[2], (char *)NULL);
    }
    wait(NULL);
    return 0;
}
