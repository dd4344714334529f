#!/usr/bin/env bats
# The hazard programs under a flash budget: with all that is safe paged into a tiny buffer, and at
# seeded random budgets, which split functions at random places.

load helpers
load programs/device/device

use_quick_places

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

flash_after() {
    awk '$1 == "flash:" { print $5 }' "$1.summary"
}

# squeeze CPU TRAINING_CASE SOURCE...: makes the plans all, and first to third at random budgets.
squeeze() {
    local cpu=$1 training=$2 plan least whole
    shift 2
    mkdir built
    SCRIPT=${SCRIPT:-ordinary.ld} build_firmware "$cpu" built/fw.elf hazard.c "$@"
    profile_boot trained "$cpu" built/fw.elf "$training" "${ICOUNT[@]}"
    plan_and_pack_firmware built/all built/fw.elf trained.prof --flash 1M --paged '*' --cb 256 2>warnings
    assert_silent cat warnings
    EFFORT=0 plan_and_pack_firmware least built/fw.elf trained.prof --flash min --cb 512
    least=$(flash_after least)
    whole=$(awk '$1 == "flash:" { print $2 }' least.summary)
    RANDOM=$((${SEED:-1} + BATS_TEST_NUMBER))
    for plan in $(choose first 'first second third'); do
        plan_and_pack_firmware "built/$plan" built/fw.elf trained.prof --cb 512 \
            --flash $((least + (whole - least) * (RANDOM % 100) / 200))
    done
}

# compare CPU CASE [QEMU_ARGUMENT]...
compare() {
    local cpu=$1 case=$2 plan
    shift 2
    profile_boot native "$cpu" built/fw.elf "$case" "$@"
    assert_passed native
    for plan in all $(choose first 'first second third'); do
        echo "$case on $cpu, with the plan $plan: $(grep flash: "built/$plan.summary")"
        boot "$plan" "$cpu" "built/$plan.elf" "$case" "$@"
        assert_same_run native "$plan"
        (($# == 0)) || continue
        ln -sf "built/$plan".{plan,img} .
        assert_matches_plansim "$plan" native.prof
    done
    assert_evicted all
}

# check_build CPU: every case, built as COMPILER and FLAGS say.
check_build() {
    local sources=(control_flow.c stack.c thumb1.c thumb1.S live_state.S)
    [[ $1 == m0 ]] || sources+=(thumb2.c thumb2.S)
    squeeze "$1" none "${sources[@]}" "${@:2}"
    compare "$1" all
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

# check_storm CPU
check_storm() {
    local sources=(control_flow.c stack.c thumb1.c thumb1.S live_state.S storm.c)
    [[ $1 == m0 ]] || sources+=(thumb2.c thumb2.S)
    squeeze "$1" none "${sources[@]}"
    compare "$1" storm "${ICOUNT[@]}"
}

@test "every case passes under a storm of interrupts on a Cortex-M0" {
    check_storm m0
}

@test "every case passes under a storm of interrupts on a Cortex-M4 with its FPU" {
    check_storm m4f
}

@test "exceptions and processor modes work on a Cortex-M3" {
    squeeze m3 none exceptions.c exceptions.S sweep.c live_state.S
    compare m3 all "${ICOUNT[@]}"
}

@test "exceptions and processor modes work on a Cortex-M0" {
    squeeze m0 none exceptions.c exceptions.S sweep.c live_state.S
    compare m0 all "${ICOUNT[@]}"
}
