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

# pack MODE [OPTION]...: makes device.elf, and leaves plancc's warnings in `said`.
pack() {
    local store=0x20300000 budget=()
    [[ $1 == whole ]] || budget=(--flash 1M --paged '*')
    ! arm-none-eabi-nm fw.elf | grep '[TW] fragrt_read' >/dev/null || store=0
    plancc --cb 256 --effort 0 "${budget[@]}" "${@:2}" fw.prof -o fw.plan >summary 2>said
    fragpack fw.elf fw.plan --ram 0x20200f38 --store "$store" --bin device -o device.elf >map 2>>said
    sed -i '/flash grows/d' said # this firmware is smaller than the runtime
    ((store != 0)) && LOADER=() || LOADER=(-device 'loader,file=device.store.bin,addr=0x20300000')
}

# assert_runs_the_same MODE: with misses, and with no warning.
assert_runs_the_same() {
    pack "$1"
    assert_silent cat said
    fragcheck --json --time-limit 20 fw.elf device.elf -- "${BOARD[@]}" "${LOADER[@]}" | tee report
    jq -e '.misses > 0' report
}

# assert_kept FUNCTION TEXT
assert_kept() {
    pack flash --why "$1"
    grep -A 4 -E "^'?$1" summary | grep -F "$2" || fail "$1 is not kept as '$2': $(<summary)"
}

@test "what only a run can show is kept, so that the firmware runs the same in both modes" {
    build -DREADS=fragrt_read
    assert_runs_the_same flash
    assert_kept callback 'a handler needs it'
    assert_kept bus_read "the store's driver needs it"
    assert_kept set_up_ram 'before RAM'
    assert_kept under_primask paged
    assert_runs_the_same whole
}

@test "without the witness that firmware does not run" {
    build -DREADS=fragrt_read
    plancc --cb 256 --effort 0 --flash 1M --paged '*' --binary fw.elf -o fw.plan
    fragpack fw.elf fw.plan --ram 0x20200f38 --store 0 --bin device -o device.elf
    run -1 fragcheck --time-limit 20 fw.elf device.elf -- "${BOARD[@]}" -device loader,file=device.store.bin,addr=0x20300000
    [[ $output == Different* ]]
}

@test "masked code is kept if the only driver may block" {
    build -DREADS=fragrt_read_blocking
    assert_runs_the_same flash
    assert_kept under_primask 'interrupts masked'
    assert_kept under_basepri 'interrupts masked'
    assert_kept unmasked paged
    assert_error 1 "names 'under_basepri', but a run saw it with interrupts masked" \
        plancc --cb 256 --flash 1M --paged under_basepri fw.prof -o fw.plan
}

@test "code that is copied or looked at stays, in both modes" {
    local case mode
    for case in COPIES PEEKS; do
        build "-DCASE=$case"
        for mode in flash whole; do
            assert_runs_the_same "$mode"
        done
    done
}

@test "a checksum and a backtrace get one warning each" {
    local mode
    for mode in flash whole; do
        build -DCASE=SUMS_FLASH
        pack "$mode"
        assert_equal "$(grep -c "warning: .*'sum_bytes', called from 'use_code_as_data', .* as a checksum" said) $(wc -l <said)" '1 1'
        build -DCASE=TRACES_BACK
        pack "$mode"
        assert_equal "$(grep -c "warning: .*'trace_back', .* as a backtrace" said) $(wc -l <said)" '1 1'
    done
}

@test "a pointer that no relocation accounts for is an error with --flash" {
    local address
    build
    address=$(arm-none-eabi-nm fw.elf | awk '$3 == "filler_1" { print $1 }')
    build -DCASE=COMPUTES_POINTER "-DFILLER_ADDRESS=$((16#$address | 1))"
    assert_error 1 "a run reached 'filler_1' from 'use_code_as_data' by a pointer that no relocation" \
        plancc --cb 256 --flash 1M fw.prof -o fw.plan
}
