#!/usr/bin/env bash
# What paging costs on a Cortex-M, in instructions that QEMU counts, and the speed of fragrec. Plans
# are made from the training inputs and run on the reference inputs. BUILD is the folder that
# `make all test-tools device-examples` filled.
set -euo pipefail
shopt -s inherit_errexit

# shellcheck source=firmware.bash
source "$(dirname "$0")/firmware.bash"
read -ra examples <<<"${NAMES:-m3/duktape m3/image m0/image m4f/font}"
JUMP_GATE_BYTES=$(awk '$2 == "THUMB_GATE_EXIT" { print $3 }' "$ROOT/formats/image/thumb_gates.h")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
cp "$DEVICE"/*.{train,ref} .
cc -O2 -fPIC -shared -I"$ROOT" "$ROOT/tests/programs/profiler/meter.c" -o meter.so

# train EXAMPLE [FIRMWARE]
train() {
    fragrec "${2:-$DEVICE/$1.elf}" -- "$QEMU" "${1%/*}" "${2:-$DEVICE/$1.elf}" "${1#*/}.train" \
        "${ICOUNT[@]}" >/dev/null 2>&1
}

pack() {
    EFFORT=${EFFORT:-5} plan_and_pack_firmware paged "$1" prof.out "${@:2}"
}

# meter EXAMPLE FIRMWARE INPUT OUTPUT: prints the instructions that it runs.
meter() {
    COUNTS=counts "$QEMU" "${1%/*}" "$2" "$3" -plugin ./meter.so >"$4"
    awk '{ sum += $2 } END { printf "%.0f\n", sum }' meter.txt
}

# parts SYMBOLS START: the last metered run's instructions in the runtime, which is at START: in the
# copy, the gates, the index, eviction and the rest. The jump gate's own search is left out.
parts() {
    awk -v start="$2" -v first="$JUMP_GATE_BYTES" '
        NR == FNR {
            if ($1 == "code") end = $2
            if ($3 != "function") next
            part = $4 ~ /^(copy_and_check|fold_expand)/ ? 1 : $4 ~ /^(find|fragrt_index_add)/ ? 3 : 5
            if ($4 ~ /^(fragrt_index_remove|cut|evict_between)/) part = 4
            for (at = $1 - $1 % 2; at < $1 - $1 % 2 + $2; at += 2) part_at[at] = part
            next
        }
        $1 - start >= first && $1 - start < end { sum[$1 - start in part_at ? part_at[$1 - start] : 2] += $2 }
        END { print sum[1] + 0, sum[2] + 0, sum[3] + 0, sum[4] + 0, sum[5] + 0 }' "$1" meter.txt
}

# costs EXAMPLE SIZE NATIVE_INSTRUCTIONS: a row. All that the runtime does is charged to the misses,
# but for the copy and for the gate that finds a return address or a pointer in the buffer.
costs() {
    local firmware=$DEVICE/$1.elf family=armv7m runtime total start size misses loaded_bytes
    pack "$firmware" --cb "$2"
    total=$(meter "$1" paged.elf "${1#*/}.ref" paged.out)
    cmp native.out paged.out
    read -r start size < <(arm-none-eabi-nm -S -t d paged.elf |
        awk '$NF == "fragrt_gates" { print $1 - $1 % 2, $2 + 0 }')
    # The runtime's own symbols come from the object that links to this size.
    [[ $1 != m0/* ]] || family=armv6m
    for runtime in "$BUILD/runtime/objects/$family"/{plain,folded,fifo}_mapped.o; do
        "$BUILD/tests/tools/link" code 0 0 "$runtime" gates port_setup=0 >symbols
        ! grep -q "^code $size " symbols || break
    done
    grep -q "^code $size " symbols
    read -r misses loaded_bytes _ < <(od -An -tu4 -w20 counts)
    parts symbols "$start" | awk -v name="$1" -v size="$2" -v native="$3" -v total="$total" \
        -v misses="$misses" -v bytes="$loaded_bytes" '{
            printf "| %s | %s | %d | %.0f | %.0f + %.0f + %.0f + %.0f | %.2f | %.2f |\n", name, size, misses,
                ($2 + $3 + $4 + $5) / misses, $2 / misses, $3 / misses, $4 / misses, $5 / misses,
                $1 / bytes, total / native }'
}

# repeated_input NAME ROUNDS: the reference input's work, that many times over.
repeated_input() {
    local round
    case $1 in
    duktape) printf 'for (var round = 0; round < %d; round++) {\n%s\n}\n' "$2" "$(<duktape.ref)" ;;
    image)
        printf '%s' "$(head -n 1 image.ref | cut -d ' ' -f 1-2)"
        for ((round = 0; round < $2; round++)); do
            printf ' %s' "$(head -n 1 image.ref | cut -d ' ' -f 3-)"
        done
        echo
        tail -n +2 image.ref
        ;;
    font)
        head -n 1 font.ref
        for ((round = 0; round < $2; round++)); do
            tail -n +2 font.ref
        done
        ;;
    esac
}

# warm_ratio EXAMPLE: in the largest buffer, what ten more rounds cost after the first two.
warm_ratio() {
    local firmware=$DEVICE/$1.elf rounds native=() paged=() misses=()
    pack "$firmware" --cb 128K
    for rounds in 2 12; do
        repeated_input "${1#*/}" "$rounds" >repeated
        native+=("$(meter "$1" "$firmware" repeated native.out)")
        paged+=("$(meter "$1" paged.elf repeated paged.out)")
        misses+=("$(od -An -tu4 -N 4 counts)")
        cmp native.out paged.out
    done
    awk -v name="$1" -v native=$((native[1] - native[0])) -v paged=$((paged[1] - paged[0])) \
        -v misses=$((misses[1] - misses[0])) 'BEGIN { printf "| %s | %d | %.2f |\n", name, misses, paged / native }'
}

# latency FIRMWARE: the worst seen, in instructions. One takes 1,024 ns, and a tick 40.
latency() {
    "$QEMU" m3 "$1" repeated -icount shift=10,sleep=off 2>&1 >/dev/null |
        awk '{ printf "%.0f\n", $1 * 40 / 1024 }'
}

# row_of MAP NAME
row_of() {
    sed -nE "s/^ +$2 +([0-9]+) bytes.*/\1/p" "$1"
}

seconds() {
    local TIMEFORMAT='%U %S'
    { time "$@" >/dev/null; } 2>&1 | awk '{ print $1 + $2 }'
}

BUILD=$BUILD "$ROOT/tests/bench/device_paging.bash"

echo '| Firmware | Buffer | Misses | Instructions a miss | Gates + index + evicting + rest | To copy, check and unfold a byte | Times native |'
echo '|---|---|---|---|---|---|---|'
for example in "${examples[@]}"; do
    train "$example"
    native_count=$(meter "$example" "$DEVICE/$example.elf" "${example#*/}.ref" native.out)
    for size in 2K 16K; do
        costs "$example" "$size" "$native_count"
    done
    warm_ratio "$example" >>warm
done
printf '\n| Firmware, warm in 128K | Misses | Times native |\n|---|---|---|\n%s\n\n' "$(<warm)"

echo '| Buffer | Runtime code | RAM beside the buffer | Largest unit | Added latency | With a resident handler |'
echo '|---|---|---|---|---|---|'
arm-none-eabi-gcc -mcpu=cortex-m3 -O2 --specs=nano.specs --specs=rdimon.specs -nostartfiles -I"$ROOT" \
    -Wl,--gc-sections,--no-warn-rwx-segments -L"$ROOT/examples/device" -T mps2.ld \
    "$DEVICE_PROGRAMS/latency.c" "$BUILD"/obj/device/m3/{image,stb_image,stb_image_write,startup,host}.o -lm -o timed.elf
train m3/image timed.elf
repeated_input image 5 >repeated
native_count=$(latency timed.elf)
for size in 2K 4K 16K; do
    pack timed.elf --cb "$size" --resident SysTick_Handler
    resident=$(latency paged.elf)
    pack timed.elf --cb "$size"
    paged_count=$(latency paged.elf)
    echo "| $size | $(row_of paged.map 'runtime code') | $(row_of paged.map 'runtime RAM')" \
        "| $(row_of paged.map 'largest unit') | $((paged_count - native_count)) | $((resident - native_count)) |"
done

echo 'function f(n) { return n < 2 ? n : f(n - 1) + f(n - 2); } print(f(23));' >long.js
boot=("$QEMU" m3 "$DEVICE/m3/duktape.elf" long.js)
plain=$(seconds "${boot[@]}")
recorded=$(seconds fragrec "$DEVICE/m3/duktape.elf" -- "${boot[@]}")
fragdump --json prof.out | jq -r --argjson plain "$plain" --argjson recorded "$recorded" '
    "\nfragrec: \(.fragments / $recorded / 1e6 | round) million fragments a CPU second, in " +
    "\($recorded / $plain * 10 | round / 10) times the time of QEMU alone"'
