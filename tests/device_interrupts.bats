#!/usr/bin/env bats
# Exceptions and processor modes, with handlers that miss and evict what they interrupted.

load helpers
load programs/device/device

use_quick_places

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# check CASE CPU...
check() {
    local case=$1 cpu
    shift
    for cpu; do
        prepare_hazards "$BATS_FILE_TMPDIR/$cpu" "$cpu" all exceptions.c exceptions.S sweep.c \
            live_state.S
        PLANS=${PLANS:-$(choose 'tiny roomy' 'tiny blind roomy')} \
            compare_boots "$BATS_FILE_TMPDIR/$cpu" "$cpu" "$case" "${ICOUNT[@]}"
    done
}

# check_system CASE CPU...: the same, in firmware that never sets VTOR.
check_system() {
    local case=$1 cpu
    shift
    for cpu; do
        prepare_hazards "$BATS_FILE_TMPDIR/system_$cpu" "$cpu" look_alikes system.c system.S
        PLANS=roomy compare_boots "$BATS_FILE_TMPDIR/system_$cpu" "$cpu" "$case" "${ICOUNT[@]}"
    done
}

@test "interrupts nest three deep, and share code with the thread" {
    check nested m0 m3 m4f
}

@test "an NMI handler calls code that the thread uses" {
    check nmi m0 m3
}

@test "a miss leaves PRIMASK, BASEPRI and FAULTMASK as they were" {
    check masked m0 m3
}

@test "a vector table in RAM takes old handlers and new ones" {
    check vectors_in_ram m0 m3
}

@test "VTOR may be reached through a sum, a spill, a negative offset or writeback" {
    check vtor_forms m0 m3
}

@test "a handler may use EXC_RETURN by pop, by bx, as a constant or after a tail call" {
    check exception_returns m0 m3 m4f
}

@test "an SVC handler reads the number from the caller's instruction" {
    check svc_numbers m0 m3
}

@test "code misses on the process stack" {
    check process_stack m0 m3 m4f
}

@test "unprivileged code misses" {
    check unprivileged m3
}

@test "an interrupt may land on any instruction of a miss" {
    PLANS=tiny check sweep m0 m3
}

@test "an interrupt may land on any instruction of a hit, or of linking" {
    PLANS=roomy check sweep_hits m0 m3
}

@test "an interrupt may land on any instruction of a far link" {
    FLAGS='-O2 -DSWEEP_FAR' build_firmware m0 fw.elf hazard.c exceptions.c exceptions.S sweep.c \
        live_state.S ballast.S
    profile_boot blind m0 fw.elf none
    EFFORT=0 plan_and_pack_firmware far fw.elf blind.prof --cb 4K --units function --scheme fifo
    grep -Eq 'largest unit +40.. bytes' far.map
    PLANS=far compare_boots . m0 sweep "${ICOUNT[@]}"
}

@test "an interrupt may land on any instruction of another exception's entry and return" {
    PLANS=tiny check sweep_exception m0 m3 m4f
}

@test "firmware finds its own handlers through VTOR, and may restart through its reset vector" {
    check_system handlers_through_vtor m0 m3
    check_system restart m0 m3
}

@test "a timer's handler may replace the stacked pc, wherever it lands" {
    check_system replaced_pc m0 m3
}

@test "loads stay privileged under an MPU" {
    check_system privileged_loads m3
}

@test "a named literal holds no flash, ICSR is not taken for VTOR, and cleaning the cache is resident" {
    check_system look_alikes m0 m3
    run -1 grep -E 'named_literal|pend_and_store|note:' "$BATS_FILE_TMPDIR"/system_m[03]/roomy.map
    grep -q 'clean_cache: may turn the data cache off' "$BATS_FILE_TMPDIR/system_m3/roomy.map"
    check vtor_forms m0
    grep -q 'note: the firmware seems to set VTOR' "$BATS_FILE_TMPDIR/m0/roomy.map"
}
