#!/usr/bin/env bats
# The hazard programs under a flash budget, on ARMv6-M and ARMv7-M.

load helpers
load programs/device/device
load programs/budget/hazards

use_quick_places

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# bats test_tags=sanitize
@test "every hazard of control flow passes on a Cortex-M3" {
    check_build m3
}

@test "every hazard of control flow passes on a Cortex-M0" {
    check_build m0
}

@test "gcc -O0, with the code last in flash" {
    SCRIPT=mps2.ld FLAGS='-O0 -gdwarf-4' check_build m3
}

@test "gcc -Os for ARMv6-M, whose switches call helpers" {
    FLAGS='-Os -g' check_build m0
}

@test "gcc -O3 with LTO for a Cortex-M7" {
    FLAGS='-O3 -g -flto' check_build m7
}

@test "gcc without literal pools, for both architectures" {
    FLAGS='-O1 -mpure-code' check_build m3
    rm -r built
    FLAGS='-O1 -mpure-code' check_build m0
}

@test "gcc with long calls" {
    FLAGS='-Os -mlong-calls' check_build m4f
}

@test "clang -O2 for ARMv7-M" {
    COMPILER=clang LIBC='' check_build m3
}

@test "clang -Oz for ARMv6-M" {
    COMPILER=clang LIBC='' FLAGS='-Oz -g' check_build m0
}

@test "a C++ exception is thrown through paged frames" {
    LIBC='' squeeze m3 none throw.cpp
    compare m3 throw_through_frames
    compare m3 rethrow
}

@test "every case passes under a storm of interrupts on a Cortex-M0" {
    CUT=evict check_storm m0
}

@test "every case passes under a storm of interrupts on a Cortex-M4 with its FPU" {
    CUT=evict check_storm m4f
}

@test "exceptions and processor modes work on a Cortex-M3" {
    squeeze m3 none exceptions.c exceptions.S sweep.c live_state.S
    compare m3 all "${ICOUNT[@]}"
}

@test "exceptions and processor modes work on a Cortex-M0" {
    squeeze m0 none exceptions.c exceptions.S sweep.c live_state.S
    compare m0 all "${ICOUNT[@]}"
}
