#!/usr/bin/env bash
# Slowdown against flash at a 4K buffer, as fragcheck counts it under QEMU. Plans are made from the
# training inputs and run on the reference inputs. BUILD is the folder that `make all
# budget-examples` filled; FOLDERS names the builds of the examples under its device/. The
# second table has the least flash that --inner-store reaches.
set -euo pipefail
shopt -s inherit_errexit

# shellcheck source=firmware.bash
source "$(dirname "$0")/firmware.bash"
# shellcheck source=../programs/riscv/riscv.bash
source "$ROOT/tests/programs/riscv/riscv.bash"
read -ra folders <<<"${FOLDERS:-ordinary/m3 picolibc/m3 ordinary/m33 picolibc/rv32}"
NAMES=(duktape image font)
SHARES=(90 75 50)
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

# plan BUDGET SOURCE...: prints the flash that the firmware then takes.
plan() {
    plancc --flash "$1" --cb 4K --cost spi-flash "${@:2}" -o app.plan |
        awk '$1 == "flash:" { print $5 }'
}

# slowdown FIRMWARE CPU INPUT: of the last plan.
slowdown() {
    use_board_of "$2"
    [[ $2 != rv32 ]] || PLACES=("${RISCV_PLACES[@]}")
    fragpack "$1" app.plan --store "${PLACES[3]}" -o device.elf >/dev/null
    fragcheck --json "$1" device.elf -- "$QEMU" "$2" "$1" "$3" | jq -e .slowdown
}

# row FOLDER NAME
row() {
    local firmware=$DEVICE/$1/$2.elf cpu=${1##*/} whole share least
    fragrec "$firmware" -- "$QEMU" "$cpu" "$firmware" "$DEVICE/$2.train" >/dev/null 2>&1
    whole=$(plan 16M prof.out)
    printf '%s %s %s' "$1" "$2" "$whole"
    for share in "${SHARES[@]}"; do
        plan $((whole * share / 100)) prof.out >/dev/null
        printf ' %s' "$(slowdown "$firmware" "$cpu" "$DEVICE/$2.ref")"
    done
    plan $((whole * 75 / 100)) --binary "$firmware" >/dev/null
    printf ' %s' "$(slowdown "$firmware" "$cpu" "$DEVICE/$2.ref")"
    least=$(plan min prof.out)
    printf ' %s %s\n' "$(slowdown "$firmware" "$cpu" "$DEVICE/$2.ref")" "$least"
}

echo '| Build | Firmware | Bytes | 90% | 75% | 50% | 75%, no profile | Least flash | Its share |'
echo '|---|---|---|---|---|---|---|---|---|'
for folder in "${folders[@]}"; do
    for name in "${NAMES[@]}"; do
        row "$folder" "$name"
    done | awk '
        {
            printf "| `%s` | %s | %d | %.2f | %.2f | %.2f | %.2f | %.1f | %.0f%% |\n", $1, $2, $3, $4, $5, $6, $7, $8, 100 * $9 / $3
            for (i = 4; i <= 8; i++) sum[i] += log($i)
        }
        END {
            printf "| | Geometric mean | | %.2f | %.2f | %.2f | %.2f | %.1f | |\n", exp(sum[4] / NR), exp(sum[5] / NR),
                exp(sum[6] / NR), exp(sum[7] / NR), exp(sum[8] / NR)
        }'
done

# inner_row TITLE FIRMWARE: plancc gives the size in its summary, or else in its refusal.
inner_row() {
    local whole least
    whole=$(plan 16M --binary "$2")
    least=$(plan min --inner-store --effort 0 --binary "$2" 2>errors) ||
        least=$(grep -oP 'which makes \K[0-9]+' errors)
    echo "| $1 | $(((200 * least / whole + 1) / 2))% |"
}

printf '\n| Firmware | Least flash with an inner store |\n|---|---|\n'
for example in m3/duktape m0/image m4f/font; do
    inner_row "\`$example\`" "$DEVICE/$example.elf"
done
OBJECTS=$work FLAGS=-O0 build_firmware m3 repetitive.elf repetitive.c
inner_row "A test's repetitive code at \`-O0\`, \`m3\`" repetitive.elf
