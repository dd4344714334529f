#!/usr/bin/env bash
# The first part of device.sh: with everything paged, the sizes of the units and the store, the reads,
# and the slowdown beside that of the last release.
# RELEASE is a built copy of that release; without it, one is made from the history.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

RELEASE_COMMIT=3e04dac
ROOT=$(cd "$(dirname "$0")/../.." && pwd)
BUILD=$(cd "$ROOT" && realpath "${BUILD:-build}")
# shellcheck source=../programs/device/device.bash
source "$ROOT/tests/programs/device/device.bash"
read -ra examples <<<"${NAMES:-m3/duktape m3/image m0/image m4f/font}"
read -ra sizes <<<"${SIZES:-4K 16K}"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
cp "$DEVICE"/*.{train,ref} .
cc -O2 -fPIC -shared -I"$ROOT" "$ROOT/tests/programs/profiler/meter.c" -o meter.so
use_quick_places

if [[ -z ${RELEASE:-} ]]; then
    RELEASE=$BUILD/release
    mkdir -p "$RELEASE"
    [[ -e $RELEASE/Makefile ]] || git -C "$ROOT" archive "$RELEASE_COMMIT" | tar -x -C "$RELEASE"
    env -u BUILD -u MAKEFLAGS make -s -j"$(nproc)" -C "$RELEASE" build/bin/{fragrec,plancc,fragpack}
fi

# link EXAMPLE: makes fw.elf, with a driver that counts.
link() {
    local cpu=${1%/*} flags objects=("${1#*/}" startup host) wraps=-Wl,--wrap=_exit
    read -ra flags <<<"${CPU_FLAGS[$cpu]}"
    case ${1#*/} in
    duktape) objects+=(libduktape) wraps+=,--wrap=time ;;
    image) objects+=(stb_image stb_image_write) ;;
    font) objects+=(stb_truetype) ;;
    esac
    objects=("${objects[@]/#/$BUILD/obj/device/$cpu/}")
    arm-none-eabi-gcc "${flags[@]}" -O2 -fno-tree-loop-distribute-patterns --specs=nano.specs \
        --specs=rdimon.specs -nostartfiles -I"$ROOT" -I"$ROOT/runtime/include" "$wraps" \
        -Wl,--gc-sections,--no-warn-rwx-segments -L"$ROOT/examples/device" -T mps2.ld \
        "${objects[@]/%/.o}" "$DEVICE_PROGRAMS/counted.c" -lm -o fw.elf
}

# meter NAME CPU FIRMWARE INPUT [QEMU_ARGUMENT]...: prints the instructions that it runs.
meter() {
    COUNTS=counts "$QEMU" "${@:2}" -plugin ./meter.so >"$1.out" 2>"$1.err"
    awk '{ sum += $2 } END { printf "%.0f\n", sum }' meter.txt
}

# train TOOLS CPU FIRMWARE INPUT
train() {
    "$1/fragrec" -o "${1//\//_}.prof" "$3" -- "$QEMU" "${@:2}" >/dev/null 2>&1
}

# pack TOOLS FIRMWARE SIZE
pack() {
    PATH=$1:$PATH EFFORT=${EFFORT:-5} plan_and_pack_firmware paged "$2" "${1//\//_}.prof" --cb "$3"
}

# measure TOOLS EXAMPLE SIZE: prints the units' and the store's bytes, the flash after packing, and of
# the run its instructions, misses, reads and bytes read.
measure() {
    local instructions calls bytes
    pack "$1" fw.elf "$3"
    instructions=$(meter paged "${2%/*}" paged.elf "${2#*/}.ref")
    cmp native.out paged.out
    read -r _ calls bytes <paged.err
    echo "$(sed -nE 's/^ +paged code +([0-9]+) bytes.*/\1/p' paged.map) $(wc -c <paged.store.bin)" \
        "$(wc -c <paged.flash.bin) $instructions $(od -An -tu4 -N 4 counts) $((calls)) $((bytes))"
}

echo '| Firmware | Buffer | Units to code | Store to code | Flash, bytes | Reads a miss | Slowdown | Less one, to the release |'
echo '|---|---|---|---|---|---|---|---|'
for example in "${examples[@]}"; do
    link "$example"
    native_count=$(meter native "${example%/*}" fw.elf "${example#*/}.ref")
    code_bytes=$(arm-none-eabi-size -A fw.elf | awk '$1 == ".text" { print $2 }')
    for tools in "$BUILD/bin" "$RELEASE/build/bin"; do
        train "$tools" "${example%/*}" fw.elf "${example#*/}.train"
    done
    for size in "${sizes[@]}"; do
        measure "$BUILD/bin" "$example" "$size" >figures
        measure "$RELEASE/build/bin" "$example" "$size" >>figures
        awk -v name="$example" -v size="$size" -v native="$native_count" -v code="$code_bytes" '
                { units[NR] = $1 / code; store[NR] = $2 / code; flash[NR] = $3; reads[NR] = $6 / $5
                  slowdown[NR] = ($4 + 528 * $6 + 16.5 * $7) / native }
                END {
                    printf "| `%s` | %s | %.2f (%.2f) | %.2f (%.2f) | %d (%d) | %.2f (%.2f) | %.2f (%.2f) | %.2f |\n",
                        name, size, units[1], units[2], store[1], store[2], flash[1], flash[2], reads[1], reads[2],
                        slowdown[1], slowdown[2], (slowdown[1] - 1) / (slowdown[2] - 1)
                }' figures
    done
done
echo "In brackets: the release at $RELEASE_COMMIT."

# card TOOLS: prints the instructions of the SD card example at 4K.
card() {
    local PLACES=(--ram 0x2000b400 --store 0)
    train "$1" lm3s "$DEVICE/lm3s/sdcard.elf" sdcard.train
    pack "$1" "$DEVICE/lm3s/sdcard.elf" 4K
    truncate -s 1M paged.store.bin
    meter paged lm3s paged.flash.bin sdcard.ref -drive if=sd,format=raw,file=paged.store.bin
    cmp native.out paged.out
}

native_count=$(meter native lm3s "$DEVICE/lm3s/sdcard.elf" sdcard.ref)
now=$(card "$BUILD/bin")
before=$(card "$RELEASE/build/bin")
awk -v native="$native_count" -v now="$now" -v before="$before" 'BEGIN {
    printf "\nThe SD card example at 4K runs %.1f (%.1f) times the instructions of its native run.\n\n",
        now / native, before / native }'
