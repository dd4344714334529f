/* The slow and obvious reference: `step PROGRAM` single-steps a native run and writes the address
 * of every instruction to standard error, less the distance that the loader moved the program. */
#include <elf.h>
#include <err.h>
#include <stdio.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

static uint64_t entry_in_file(const char *path)
{
    Elf64_Ehdr header;
    FILE *file = fopen(path, "rb");
    if (file == NULL || fread(&header, sizeof header, 1, file) != 1)
        err(1, "%s", path);
    fclose(file);
    return header.e_entry;
}

static uint64_t entry_in_memory(pid_t process)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/auxv", process);
    FILE *file = fopen(path, "rb");
    Elf64_auxv_t item = {0};
    while (item.a_type != AT_ENTRY)
        if (file == NULL || fread(&item, sizeof item, 1, file) != 1)
            err(1, "%s", path);
    fclose(file);
    return item.a_un.a_val;
}

/* The dynamic linker's start is most of a short run, and none of the program's. */
static void run_to(pid_t child, uint64_t entry)
{
    struct user_regs_struct registers;
    int status;
    const long word = ptrace(PTRACE_PEEKTEXT, child, entry, NULL);
    if (ptrace(PTRACE_POKETEXT, child, entry, (word & ~0xffL) | 0xcc) != 0 ||
        ptrace(PTRACE_CONT, child, NULL, NULL) != 0 || waitpid(child, &status, 0) < 0 ||
        ptrace(PTRACE_GETREGS, child, NULL, &registers) != 0)
        err(1, "cannot reach the entry point");
    registers.rip = entry;
    if (ptrace(PTRACE_POKETEXT, child, entry, word) != 0 ||
        ptrace(PTRACE_SETREGS, child, NULL, &registers) != 0)
        err(1, "cannot restore the entry point");
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return 2;
    const pid_t child = fork();
    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0)
            execv(argv[1], argv + 1);
        err(1, "%s", argv[1]);
    }
    int status;
    if (waitpid(child, &status, 0) != child || !WIFSTOPPED(status))
        return 1;
    const uint64_t bias = entry_in_memory(child) - entry_in_file(argv[1]);
    run_to(child, entry_in_memory(child));
    setvbuf(stderr, NULL, _IOFBF, BUFSIZ);
    while (WIFSTOPPED(status) && WSTOPSIG(status) == SIGTRAP) {
        struct user_regs_struct registers;
        if (ptrace(PTRACE_GETREGS, child, NULL, &registers) != 0 ||
            ptrace(PTRACE_SINGLESTEP, child, NULL, NULL) != 0 || waitpid(child, &status, 0) < 0)
            err(1, "cannot step");
        fprintf(stderr, "%llx\n", registers.rip - bias);
    }
    return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}
