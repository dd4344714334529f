#!/usr/bin/env bash
# Counts the instructions that expanding takes for each byte of code, which the cost models call
# `decode`. A program runs with the same units and misses, compressed and not, and the difference is
# divided by the bytes expanded. QEMU counts for firmware, and callgrind for Linux.
set -euo pipefail
shopt -s inherit_errexit

# shellcheck source=firmware.bash
source "$(dirname "$0")/firmware.bash"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
cc -O2 -fPIC -shared -I"$ROOT" "$ROOT/tests/programs/profiler/meter.c" -o meter.so

# count_firmware CPU/NAME PLAN
count_firmware() {
    fragpack "$DEVICE/$1.elf" "$2" "${PLACES[@]}" -o packed.elf >/dev/null
    "$QEMU" "${1%/*}" packed.elf "${1#*/}.train" -plugin ./meter.so >/dev/null
    awk '{ sum += $2 } END { printf "%.0f\n", sum }' meter.txt
}

# count_linux NAME PLAN
count_linux() {
    fragpack "$BUILD/examples/$1.pie" "$2" -o packed >/dev/null
    strip packed # Valgrind stops at symbols of a text that is not in the file
    valgrind --log-file=log --tool=callgrind --smc-check=all-non-file --callgrind-out-file=calls \
        ./packed "$BUILD/examples/$1.train" >/dev/null
    sed -n 's/^totals: //p' calls
}

# row NAME SIZE COUNTER: of the run in prof.out.
row() {
    local compress
    for compress in on off; do
        plancc --cb "$2" --scheme fifo --effort 2 --compress "$compress" prof.out -o "$compress.plan" >/dev/null
    done
    plansim on.plan prof.out --json |
        jq -er --arg name "$1" --argjson on "$("$3" "$1" on.plan)" --argjson off "$("$3" "$1" off.plan)" \
            '"| `\($name)` | \(.bytes_expanded) | \(($on - $off) / .bytes_expanded | round) |"'
}

printf '| Program | Bytes expanded | Instructions a byte |\n|---|---|---|\n'
for example in m3/image m3/duktape m0/image; do
    cp "$DEVICE/${example#*/}.train" .
    fragrec "$DEVICE/$example.elf" -- "$QEMU" "${example%/*}" "$DEVICE/$example.elf" "${example#*/}.train" &>/dev/null
    row "$example" 16K count_firmware
done
for example in jpeg_decode zlib lua; do
    fragprof "$BUILD/examples/$example.pie" "$BUILD/examples/$example.train" >/dev/null
    row "$example" 8K count_linux
done
