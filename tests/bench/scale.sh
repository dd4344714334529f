#!/usr/bin/env bash
# Prints the CPU time and peak memory of each command on a usual job, and on one ten times as large.
# Both are synthetic: the program is many copies of one object, and the run is invented. SCALE_MB and
# SCALE_MILLIONS give the usual job's text and fragments. The last row is the worst kind of job, in
# which all of the text runs: SCALE_FUNCTIONS small functions, called in random order.
set -euo pipefail
shopt -s inherit_errexit

cd "$(dirname "$0")/../.."
BUILD=$(realpath "${BUILD:-build}")
export PATH=$BUILD/bin:$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Functions of 64 bytes that branch, loop and call the one before: 128 KB in all.
gcc -c -x assembler - -o part.o <<'END'
    .macro function
    .balign 64
    .type f\@, @function
f\@:
2:  push %rbx
    mov %rdi, %rbx
1:  imul $12345, %rbx, %rax
    test $1, %al
    jz 3f
    lea 1000(%rax, %rbx), %rdi
    call 2b - 64
3:  add $70000, %rax
    cmp %rax, %rsi
    jb 4f
    movabs $0x123456789abc, %rcx
    xor %rcx, %rax
4:  dec %rbx
    jnz 1b
    pop %rbx
    ret
    .size f\@, . - f\@
    .endm
    .balign 64
    ret
    .rept 2047
    function
    .endr
    .section .note.GNU-stack, "", @progbits
END
echo 'int main(void) { return 0; }' | gcc -c -xc - -o main.o

# measure COMMAND...: adds its name, CPU time and peak memory to the file "usage".
measure() {
    /usr/bin/time -a -o usage -f "$1 %U %S %M" "$@" >/dev/null
}

# run_job TIMES
run_job() {
    local parts=()
    while ((${#parts[@]} < 8 * ${SCALE_MB:-2} * $1)); do
        parts+=(part.o)
    done
    gcc main.o "${parts[@]}" -o app
    measure fragpart app --units fragment -o fragments.img
    "$BUILD/tests/tools/invent_run" fragments.img "$PWD/app" \
        $((${SCALE_MILLIONS:-100} * 1000000 * $1)) >app.prof
    measure plancc --cb 4K app.prof -o app.plan
    measure plansim app.plan app.prof
    measure fragpack app app.plan -o app.packed
}

# plan_random_calls FUNCTIONS: each is called 20 times on average.
plan_random_calls() {
    gcc -c -x assembler - -o many.o <<END
    .macro function
    .type f\@, @function
f\@:
    imul \$2 * \@ + 70001, %rdi, %rax
    test \$8, %al
    jz 1f
    xor \$\@ + 70000, %rax
    ror \$7, %rax
1:  add \$\@ + 70000, %rax
    ror \$13, %rax
    ret
    .size f\@, . - f\@
    .pushsection .data.rel.ro, "aw"
    .quad f\@
    .popsection
    .endm
    .pushsection .data.rel.ro, "aw"
    .globl table
table:
    .popsection
    .rept $1
    function
    .endr
    .section .note.GNU-stack, "", @progbits
END
    gcc -O2 many.o -xc - -o many <<END
#include <stdlib.h>
extern long (*const table[])(long);
int main(void)
{
    for (long i = 0, value = 0; i < 20 * $1; i++)
        value = table[rand() % $1](value + i);
}
END
    fragprof -o many.prof ./many
    /usr/bin/time -a -o usage -f "plancc-random %U %S %M" plancc --cb 4K many.prof -o many.plan >/dev/null
}

run_job 1
run_job 10
plan_random_calls "${SCALE_FUNCTIONS:-12000}"
plan_random_calls $((10 * ${SCALE_FUNCTIONS:-12000}))
echo "Synthetic jobs: ${SCALE_MB:-2} MB of text and ${SCALE_MILLIONS:-100} million fragments, then" \
    "ten times both. One run each."
echo
echo "| Command | CPU seconds | At ten times | Ratio | Peak MB | At ten times | Ratio |"
echo "|---|---|---|---|---|---|---|"
awk '{ time = $2 + $3; size = $4 / 1024 }
    !($1 in times) { times[$1] = time > 0 ? time : 0.01; sizes[$1] = size; next }
    { printf "| %s | %.2f | %.2f | %.1f | %.0f | %.0f | %.1f |\n", $1, times[$1], time,
        time / times[$1], sizes[$1], size, size / sizes[$1] }' usage
