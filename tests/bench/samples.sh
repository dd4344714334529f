#!/usr/bin/env bash
# Plans from 10,000 samples of the program counter against plans from a full trace, as fragcheck
# counts them under QEMU. The samples are drawn from QEMU's runs of the training inputs, and the plans
# run the reference inputs. FOLDERS names the builds of the examples, and DRAWS how often to sample.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

ROOT=$(cd "$(dirname "$0")/../.." && pwd)
BUILD=$(cd "$ROOT" && realpath "${BUILD:-build}")
PATH=$BUILD/bin:$BUILD/tests/tools:$PATH
# shellcheck source=../programs/device/device.bash
source "$ROOT/tests/programs/device/device.bash"
# shellcheck source=../programs/riscv/riscv.bash
source "$ROOT/tests/programs/riscv/riscv.bash"
read -ra folders <<<"${FOLDERS:-ordinary/m3 picolibc/rv32}"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

# slowdown PLAN SOURCE...: plans for $flash bytes, and leaves the firmware in PLAN.elf.
slowdown() {
    plancc --effort "${EFFORT:-1}" --flash "$flash" --cb 4K --cost spi-flash --binary fw.elf "${@:2}" \
        -o "$1.plan" >/dev/null
    fragpack fw.elf "$1.plan" --store "$store" -o "$1.elf" >/dev/null
    fragcheck --json fw.elf "$1.elf" -- "$QEMU" "$cpu" fw.elf "$DEVICE/$name.ref" | jq -e .slowdown
}

# record FILE: of FILE.elf, in FILE.prof.
record() {
    fragrec -o "$1.prof" "$1.elf" -- "$QEMU" "$cpu" "$1.elf" "$DEVICE/$name.train" >/dev/null 2>&1
}

# again PLAN: the slowdown of a plan from samples of that packed firmware.
again() {
    record "$1"
    sample "$1.prof" "$1.elf" text 10000 >packed.txt
    slowdown again packed.txt --profiled "$1.elf"
}

echo '| Build | Firmware | No profile | Trace | Samples | Against the trace | Packed with no profile, and sampled | Packed by the trace, and sampled |'
echo '|---|---|---|---|---|---|---|---|'
for folder in "${folders[@]}"; do
    cpu=${folder##*/} store=${PLACES[3]}
    [[ $cpu != rv32 ]] || store=${RISCV_PLACES[3]}
    for name in duktape image font; do
        cp "$DEVICE/$folder/$name.elf" fw.elf
        flash=$(plancc --flash 16M --cb 4K --binary fw.elf -o whole.plan |
            awk '$1 == "flash:" { print int($2 * 0.75) }')
        record fw
        row=("$(slowdown blind)")
        row+=("$(slowdown traced fw.prof)")
        row+=("$(again blind)")
        row+=("$(again traced)")
        for ((draw = 1; draw <= ${DRAWS:-3}; draw++)); do
            sample fw.prof fw.elf gmon-many 10000 "$draw" >gmon.out
            row+=("$(slowdown sampled gmon.out)")
        done
        awk -v head="\`$folder\` | $name" '{
            for (i = 5; i <= NF; i++) worst = $i > worst ? $i : worst
            printf "| %s | %.2f | %.2f | %.2f | %.2f | %.2f | %.2f |\n", head, $1, $2, worst, worst / $2, $3, $4
        }' <<<"${row[*]}"
    done
done
