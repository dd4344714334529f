#!/usr/bin/env bash
# The figures of docs/results.md: plans from a device's log against one from a full trace, and what
# each optional part of the runtime costs. All are counted under QEMU.
set -euo pipefail
shopt -s inherit_errexit

# shellcheck source=firmware.bash
source "$(dirname "$0")/firmware.bash"
# shellcheck source=../programs/board/board.bash
source "$ROOT/tests/programs/board/board.bash"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
CB=4K
STORE=(--store 0x20300000)

# check NAME INPUT FILTER
check() {
    fragcheck --json fw.elf "$1.elf" -- "$QEMU" m3 fw.elf "$2" | jq -er "$3"
}

# round NAME PERCENT INPUT EVIDENCE...: prints the slowdown, and leaves the run's log in NAME.log.
round() {
    plan_share "$1" fw.elf "$2" "${@:4}"
    pack "$1" fw.elf "${STORE[@]}"
    "$QEMU" m3 "$1.elf" "$3" >/dev/null
    mv device.log "$1.log"
    check "$1" "$3" '.slowdown * 100 | round / 100'
}

# The logs and the trace are of the training input, and the last two columns of the reference one.
printf '| Firmware | Budget | No profile | One round | Two rounds | Trace | Unseen: two rounds | Unseen: trace |\n'
printf '|---|---|---|---|---|---|---|---|\n'
for name in duktape image font; do
    cp "$DEVICE/logged/m3/$name.elf" fw.elf
    cp "$DEVICE/$name".{train,ref} .
    fragrec -o fw.prof fw.elf -- "$QEMU" m3 fw.elf "$name.train" >/dev/null
    for percent in ${PERCENTS:-75 50}; do
        row=("$name" "$percent%")
        row+=("$(round none "$percent" "$name.train")")
        row+=("$(round one "$percent" "$name.train" none.log)")
        row+=("$(round two "$percent" "$name.train" none.log one.log)")
        row+=("$(round trace "$percent" "$name.train" fw.prof)")
        row+=("$(check two "$name.ref" '.slowdown * 100 | round / 100')")
        row+=("$(check trace "$name.ref" '.slowdown * 100 | round / 100')")
        printf '| %s ' "${row[@]}"
        printf '|\n'
    done
done

# part TITLE PLANCC_OPTIONS FRAGPACK_OPTIONS: with all paged that can be, so that misses are most
# of what is added. Two sizes of unit part the cost of a miss from that of a byte.
part() {
    local options=() packing=()
    read -ra options <<<"$2"
    read -ra packing <<<"$3"
    cp "$DEVICE/ordinary/m3/image.elf" fw.elf
    EFFORT=0 plan_share part fw.elf 200 --paged '*' "${options[@]}"
    pack part fw.elf "${packing[@]}"
    printf '| %s | %s |\n' "$1" "$(check part image.train \
        '"\(.bytes_read / .misses | round) | \((.packed.instructions - .original.instructions) / .misses | round)"')"
}

head -c 32 /dev/urandom >key
printf '\n| Store | Bytes a miss | Added instructions a miss |\n|---|---|---|\n'
part Plain '' "${STORE[*]}"
part 'Two slots' '--slots 2' '--store 0x20300000,0x20340000'
part Encrypted --encrypt "${STORE[*]} --key key"
part 'Plain fragments' '--units fragment' "${STORE[*]}"
part 'Encrypted fragments' '--units fragment --encrypt' "${STORE[*]} --key key"

printf '\n| Object | Bytes on ARMv7-M | On ARMv6-M |\n|---|---|---|\n'
for name in fetch named slots sealed tally self_test; do
    arm-none-eabi-size "$BUILD"/runtime/objects/armv{7,6}m/"extra_$name.o" |
        awk -v name="$name" 'NR > 1 { row = row " | " $1 } END { print "| " name row " |" }'
done
