#!/usr/bin/env bash
# The slowdown that plansim predicts, beside the one that fragcheck counts under QEMU. Plans are made
# from the training inputs and run on the reference inputs. BUILD is the folder that
# `make all device-examples` filled.
set -euo pipefail
shopt -s inherit_errexit

# shellcheck source=firmware.bash
source "$(dirname "$0")/firmware.bash"
read -ra examples <<<"${NAMES:-m3/duktape m3/image m0/image m4f/font m7/font m0/scheduler m3/scheduler m4f/scheduler \
    ordinary/m33/image ordinary/m33/font picolibc/rv32/image picolibc/rv32/scheduler lm3s/sdcard}"
# Each is a buffer, after a share of the flash, or min, or all for no budget.
read -ra settings <<<"${SETTINGS:-75:4K 50:4K min:4K all:4K all:16K}"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
cp "$DEVICE"/*.{train,ref} .

# The count has the card's driver in it, which by its listing runs about 2,240 instructions for a
# sector, and 3 more for a byte than one that copies words.
printf 'base = spi-flash\nsector = 512\nsector_time = 34 us\nbyte_time = 295 ns\n' >card.txt

# cell EXAMPLE SETTING
cell() {
    local firmware=$DEVICE/$1.elf budget=(--flash "${2%:*}") size_bytes
    # On ARMv8-M and RV32, no budget is the same as min. The card's board has little RAM.
    [[ $cpu:$2 != @(m33|rv32):all:* && $cpu:$2 != lm3s:*:16K ]] || return 0
    size_bytes=$(size "$firmware" | awk 'NR == 2 { print $1 + $2 }')
    case ${2%:*} in
    all) budget=() ;;
    [0-9]*) budget=(--flash $((size_bytes * ${2%:*} / 100))) ;;
    esac
    if ! plancc --effort "${EFFORT:-1}" --cost "$cost" "${budget[@]}" --cb "${2#*:}" train.prof \
        -o paged.plan >summary 2>errors; then
        grep -q 'cannot fit' errors
        echo 'does not fit'
        return
    fi
    fragpack "$firmware" paged.plan "${PLACES[@]}" --bin paged -o paged.elf >map 2>errors
    truncate -s 1M paged.store.bin
    plansim --json paged.plan ref.prof >predicted.json
    fragcheck --json --time-limit 600 "$firmware" paged.elf -- \
        "$QEMU" "$cpu" "$firmware" "${1##*/}.ref" "${ICOUNT[@]}" "${drive[@]}" >counted.json
    jq -rs '"\(.[0].slowdown_with_idle) \(.[1].slowdown)"' predicted.json counted.json |
        awk '{ printf "%.2f / %.2f (%+.0f%%)\n", $1, $2, 100 * ($1 / $2 - 1) }'
}

printf '| Predicted / counted |'
printf ' %s |' "${settings[@]//:/, }"
printf '\n|---|%s\n' "$(printf -- '---|%.0s' "${settings[@]}")"
for example in "${examples[@]}"; do
    cpu=$(basename "${example%/*}")
    cost=spi-flash drive=()
    use_quick_places
    use_board_of "$cpu"
    [[ $cpu != lm3s ]] || cost=card.txt PLACES=(--ram 0x2000b400 --store 0) \
        drive=(-drive 'if=sd,format=raw,file=paged.store.bin')
    [[ $cpu != rv32 ]] || PLACES=(--ram 0x80400f38 --store 0x20000000)
    for input in train ref; do
        fragrec -o $input.prof "$DEVICE/$example.elf" -- \
            "$QEMU" "$cpu" "$DEVICE/$example.elf" "${example##*/}.$input" "${ICOUNT[@]}" &>/dev/null
    done
    row="| $example |"
    for setting in "${settings[@]}"; do
        text=$(cell "$example" "$setting")
        row+=" $text |"
    done
    echo "$row"
done
