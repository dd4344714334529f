#!/usr/bin/env bats
# RV32 firmware does the same packed as not: with all that is safe paged into a tiny buffer, and at a
# seeded random budget, which splits functions at random places.

load helpers
load programs/device/device
load programs/riscv/riscv

PLACES=("${RISCV_PLACES[@]}")
ICOUNT=(-icount 'shift=7,sleep=off')

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# squeeze SOURCE...: builds fw.elf, and makes the plans all and some from a run that reached no case.
squeeze() {
    local least whole
    build_riscv fw.elf hazard.c "$@"
    profile_boot trained rv32 fw.elf none
    EFFORT=0 plan_and_pack_firmware all fw.elf trained.prof --flash 1M --paged '*' --cb 256 2>warnings
    assert_silent cat warnings
    read -r whole least < <(awk '$1 == "flash:" { print $2, $5 }' all.summary)
    RANDOM=$((${SEED:-1} + BATS_TEST_NUMBER))
    EFFORT=0 plan_and_pack_firmware some fw.elf trained.prof --cb 512 \
        --flash $((least + (whole - least) * (RANDOM % 100) / 200 + 64))
}

# compare [QEMU_ARGUMENT]...: without any there are no interrupts, so plansim must count the same.
compare() {
    local plan
    profile_boot native rv32 fw.elf all "$@"
    assert_passed native
    for plan in all some; do
        echo "with the plan $plan: $(grep flash: "$plan.summary")"
        boot "$plan" rv32 "$plan.elf" all "$@"
        assert_same_run native "$plan"
        (($# > 0)) || assert_matches_plansim "$plan" native.prof
    done
    assert_evicted all
}

check_code() {
    squeeze control_flow.c code.c code.S
    compare
}

check_traps() {
    squeeze traps.c traps.S code.S
    compare "${ICOUNT[@]}"
}

@test "every hazard of code passes with relaxation, gp and the medlow model" {
    check_code
}

@test "the same holds for the medany model and -msave-restore, with floats" {
    ARCH=rv32imafc FLAGS='-Os -mcmodel=medany -mexplicit-relocs -msave-restore' check_code
}

@test "the same holds for RV32E, with no multiplication and nothing compressed" {
    ARCH=rv32e FLAGS=-O1 check_code
}

@test "the same holds for clang and lld, and position-independent code" {
    COMPILER=clang LINKER=lld FLAGS='-O2 -fPIC' check_code
}

@test "direct, vectored and nested traps, and a scheduler, may evict the code that they interrupt" {
    check_traps
}

@test "the same holds with clang and lld, and drivers that block and use any register" {
    ARCH=rv32imafc COMPILER=clang LINKER=lld FLAGS='-O2 -DWITH_DRIVER -DSWEPT_TICKS=400' check_traps
}

@test "the same holds on RV32E" {
    ARCH=rv32emac FLAGS='-Os -DWITH_DRIVER -DSWEPT_TICKS=400' check_traps
}
