#!/usr/bin/env bats
# What fragrec sees beside the order of a run, and what plancc does about it in both modes.
# bats file_tags=sanitize

load helpers
load programs/device/device

BOARD=(qemu-system-arm -M mps2-an385 -display none -monitor none -serial none -semihosting)

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# build [FLAG]...: makes fw.elf and fw.prof.
build() {
    arm-none-eabi-gcc -mcpu=cortex-m3 -O1 -g -fno-toplevel-reorder -nostdlib -I"$ROOT" -I"$ROOT/runtime/include" "$@" \
        -Wl,--no-warn-rwx-segments,--emit-relocs -L"$ROOT/examples/device" -T mps2.ld \
        "$DEVICE_PROGRAMS/witnessed.c" -o fw.elf
    fragrec -o fw.prof fw.elf -- "${BOARD[@]}" -kernel fw.elf 2>native
}

# assert_seen KIND FUNCTIONS [FIELD]: exactly these hold the start of such a sighting, or with
# `address` any part of one.
assert_seen() {
    local names
    names=$(fragdump --json fw.prof |
        jq -r --arg kind "$1" ".witness[] | select(.seen == \$kind) | ${3:-range(.address; .address + .size_bytes; 2)}" |
        xargs -r printf '%x\n' | arm-none-eabi-addr2line -f -i -e fw.elf | sed -n '1~2p' | LC_ALL=C sort -u | xargs)
    assert_equal "${names:-none}" "$2" "$1"
}

@test "a run shows its handlers, masked code, driver, start-up and stores to VTOR" {
    build -DREADS=fragrt_read
    assert_equal "$(fragdump --json fw.prof | jq .version)" 2
    assert_seen handler-entry installed_handler
    assert_seen in-handler "callback hide installed_handler"
    assert_seen masked "after_inner_section critical raise_priority under_basepri under_primask"
    assert_seen in-driver "bus_read fragrt_read hide"
    assert_seen before-setup "Reset_Handler early hide set_up_ram"
    assert_seen called "bus_read callback set_up_ram"
    assert_seen called "early fragrt_read installed_handler" .by
    assert_seen vector-base-store move_vectors
    assert_seen read none
}

@test "a run shows which code was read as data, and by what" {
    build -DCASE=PEEKS
    assert_seen read copied
    assert_seen read sum_bytes .by
    assert_seen read use_code_as_data .caller
    assert_equal "$(fragdump --json fw.prof | jq '.witness[] | select(.seen == "read") | .size_bytes')" 4
}

@test "a scheduler's tasks are not taken for its handlers" {
    local cpu
    printf '500 sort 30 text 3 primes 20' >tasks
    for cpu in m0 m3; do
        build_firmware "$cpu" fw.elf scheduler.c kernel.c kernel_switch.S
        fragrec -o fw.prof fw.elf -- "$QEMU" "$cpu" fw.elf tasks "${ICOUNT[@]}" >/dev/null
        fragdump --json fw.prof | jq -r '.witness[] | select(.seen == "in-handler") | .address' |
            xargs printf '%x\n' | arm-none-eabi-addr2line -e fw.elf >files
        grep -q 'kernel_switch.S' files
        run -1 grep -E 'scheduler.c|host.c' files
    done
}

@test "a profile with a witness opens, and one that is damaged does not" {
    cp "$ROOT/tests/samples/witnessed.prof" fw.prof
    assert_equal "$(fragdump --json fw.prof | jq '[.witness[].seen] | unique | length')" 8
    truncate -s -24 fw.prof
    assert_error 1 "damaged profile" fragdump fw.prof
}
