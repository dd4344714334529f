#!/usr/bin/env bats
# Cortex-M thin clients under QEMU, with a UART bridged to a server on loopback.

load helpers
load programs/device/device
load programs/server/server

# examples/device/uart.c exits with 80 plus the runtime's error.
STATUS_NO_ANSWER=86
STATUS_REFUSED=87

# The board's clock counts instructions, and slowly. By the host's clock, a busy host would make the
# client repeat its requests, and the replies to those would clog the UART.
CLOCK=(-icount 'shift=0,sleep=off')

# Code for ARMv6-M runs on the Cortex-M3 board too, which has the UART.
setup_file() {
    local cpu
    cd "$BATS_FILE_TMPDIR" || return
    for cpu in m0 m3; do
        build_firmware "$cpu" "$cpu.elf" hazard.c control_flow.c uart.c
        profile_boot "$cpu" m3 "$cpu.elf" all
        assert_passed "$cpu"
        plan_for_serving "$cpu" "$cpu.prof" --cb 10001 --cost coap
    done
    head -c 32 /dev/urandom >key
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp -r "$BATS_FILE_TMPDIR"/* .
}

teardown() {
    stop_all
}

# boot_thin CPU OPTION...: the run is recorded as `thin`.
boot_thin() {
    pack_thin "$1" "$1.elf" --ram 0x20200000 "${@:2}"
    QEMU=$EXAMPLES/bridge boot thin "$URL" "$ROOT/examples/device/qemu" m3 "$1.packed" all "${CLOCK[@]}"
    [[ ! -e thin.stats ]] || mv thin.stats "$1.stats"
}

@test "ARMv7-M firmware runs from a server, and counts what plansim does" {
    serve
    boot_thin m3
    assert_same_run m3 thin
    assert_counts_like m3 m3.prof
}

@test "ARMv6-M firmware runs from an adaptive server with a key" {
    serve --adaptive --key key
    boot_thin m0 --key key
    assert_same_run m0 thin
    assert_counts_like m0 m0.prof --adaptive
}

@test "the firmware's hook hears of a refusal, and of a server that stays away" {
    CLOCK=() # these wait for timeouts
    serve --key key
    boot_thin m3
    assert_equal "$(<thin.status)" "$STATUS_REFUSED"
    stop "$PID"
    boot_thin m3 --timeout 0.2
    assert_equal "$(<thin.status)" "$STATUS_NO_ANSWER"
}

@test "firmware without the hooks, or with a store, is refused" {
    build_firmware m3 plain.elf hazard.c
    profile_boot plain m3 plain.elf none
    plan_for_serving plain plain.prof --cb 1K
    assert_error 1 'needs fragrt_send' fragpack plain.elf served/plain.plan --ram 0x20200000 \
        --server 127.0.0.1 -o out
    assert_error 2 'leave out --store' fragpack m3.elf served/m3.plan "${PLACES[@]}" \
        --server 127.0.0.1 -o out
}
