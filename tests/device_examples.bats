#!/usr/bin/env bats
# The example firmware on QEMU: planned on one input, booted from device images on another.

load helpers
load programs/device/device

use_quick_places

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# assert_code_is_absent FIRMWARE NAME: of 32-byte pieces of its text, nine in ten are gone from
# internal flash, and that has shrunk by as much, less 6K for the runtime and resident code.
assert_code_is_absent() {
    local text_bytes kept whole_bytes saved_bytes
    arm-none-eabi-objcopy -O binary -j .text "$1" text.bin
    arm-none-eabi-objcopy -O binary "$1" whole.bin
    text_bytes=$(wc -c <text.bin)
    od -An -v -tx1 -w32 text.bin | awk 'NF == 32' >pieces
    kept=$(od -An -v -tx1 "$2.flash.bin" | tr -d '\n' | { grep -oFf pieces || true; } | sort -u | wc -l)
    whole_bytes=$(wc -c <whole.bin)
    saved_bytes=$((whole_bytes - $(wc -c <"$2.flash.bin")))
    ((kept * 32 * 10 < text_bytes)) || fail "$kept pieces of the text are still in flash"
    ((saved_bytes > text_bytes * 9 / 10 - 6144)) || fail "$saved_bytes of $text_bytes bytes saved"
}

# check_example CPU NAME SIZE [QEMU_ARGUMENT]...
check_example() {
    local cpu=$1 name=$2 firmware=$DEVICE/$1/$2.elf size sizes
    sizes=$(choose "$3" '2K 4K 16K')
    shift 3
    cp "$DEVICE/$name".{train,ref} .
    profile_boot trained "$cpu" "$firmware" "$name.train" "$@"
    profile_boot native "$cpu" "$firmware" "$name.ref" "$@"
    assert_equal "$(<native.status)" 0 "native status ($(<native.err))"
    run -1 cmp -s trained.out native.out
    for size in $sizes; do
        echo "$name on $cpu with $size"
        plan_and_pack_firmware paged "$firmware" trained.prof --cb "$size"
        "${BOOTER:-boot_elf}" "$cpu" "$name.ref" "$@"
        assert_same_run native paged
        assert_code_is_absent "$firmware" paged
        (($# > 0)) || assert_matches_plansim paged native.prof
    done
}

boot_elf() {
    boot paged "$1" paged.elf "${@:2}"
}

# The chip gets the raw flash image alone, and the store lies one block into the card.
boot_with_card() {
    rm -f card.img
    dd if=paged.store.bin of=card.img bs=512 seek=1 status=none
    truncate -s 1M card.img
    boot paged "$1" paged.flash.bin "${@:2}" -drive if=sd,format=raw,file=card.img
}

# check_scheduler CPU SIZE
check_scheduler() {
    check_example "$1" scheduler "$2" "${ICOUNT[@]}"
    grep -q 'tasks were preempted' paged.out
}

@test "Duktape runs a script on a Cortex-M3" {
    check_example m3 duktape 16K
    grep -qx 'EAST 2.65, NORTH 8.06, SOUTH 0.00' paged.out
}

@test "stb encodes and decodes pictures on a Cortex-M3" {
    check_example m3 image 2K
}

@test "stb encodes and decodes pictures on a Cortex-M0" {
    check_example m0 image 4K
}

@test "stb draws text on a Cortex-M4 with its FPU" {
    check_example m4f font 4K
}

@test "stb draws text on a Cortex-M7" {
    check_example m7 font 16K
}

@test "a preemptive scheduler runs on a Cortex-M0" {
    check_scheduler m0 4K
}

@test "a preemptive scheduler runs on a Cortex-M3" {
    check_scheduler m3 2K
}

@test "a preemptive scheduler switches floating-point tasks on a Cortex-M4" {
    check_scheduler m4f 2K
}

@test "firmware pages its code from an SD card, and reports a missing card" {
    # shellcheck disable=SC2034 # plan_and_pack_firmware reads it
    PLACES=(--ram 0x2000b400 --store 512)
    BOOTER=boot_with_card check_example lm3s sdcard 4K
    boot no_card lm3s paged.flash.bin sdcard.ref
    assert_equal "$(<no_card.status)" 82 "80 plus FRAGRT_READ_FAILED"
}

@test "the device demo runs" {
    mkdir build
    ln -s "$BUILD/bin" "$DEVICE" build
    sizes=$(choose 4K '4K 16K')
    for size in $sizes; do
        run -0 "$ROOT/scripts/demo-device" build "$size"
        [[ $output == *"plancc --flash"*"Same: "*"The same output, from"* ]]
    done
}
