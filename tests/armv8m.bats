#!/usr/bin/env bats
# ARMv8-M firmware: its instructions, its stack limits, and both security states.

load helpers
load programs/device/device
load programs/budget/hazards

PROGRAMS=../armv8m

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# build_secure ELF SOURCE...: also writes gateways.o, which a non-secure image links with.
build_secure() {
    FLAGS='-O2 -g -mcmse -Wl,--cmse-implib,--out-implib=gateways.o' \
        SCRIPT=$ROOT/tests/programs/armv8m/secure.ld build_firmware m33 "$@"
}

use_non_secure_places() {
    PLACES=(--ram 0x00380f38 --store 0x003a0000)
}

# bats test_tags=sanitize
@test "every hazard of control flow passes on a Cortex-M33" {
    check_build m33
}

@test "and on a Cortex-M23, with its own branches and moves" {
    local level levels
    FLAGS='-O1 -mpure-code' check_build m23
    levels=$(choose '' -Os)
    for level in $levels; do
        rm -r built
        FLAGS="$level -g" check_build m23
    done
}

@test "and on a Cortex-M55 with its loops and vectors, from gcc and from clang" {
    check_build m55 "$PROGRAMS/helium.c" "$PROGRAMS/helium.S"
    plancc --cb 256 --binary built/fw.elf --flash min --why counted_loop,count_lanes,sum_bytes -o /dev/null >reasons
    grep '^sum_bytes: kept.*tail-predicated' reasons
    (($(grep -c '^count.*paged' reasons) == 2))
    rm -r built
    COMPILER=clang LIBC='' FLAGS='-O3 -g' check_build m55
}

@test "every case passes under a storm of interrupts whose handler misses" {
    local cpu cpus
    CUT=evict check_storm m55 "$PROGRAMS/helium.c" "$PROGRAMS/helium.S"
    cpus=$(choose '' m23)
    for cpu in $cpus; do
        rm -r built
        CUT=evict check_storm "$cpu"
    done
}

@test "exceptions and processor modes work on a Cortex-M33" {
    squeeze m33 none exceptions.c exceptions.S sweep.c live_state.S
    compare m33 all "${ICOUNT[@]}"
}

@test "a stack that reaches its limit raises the firmware's own fault, and writes nothing below it" {
    squeeze m33 within_limits "$PROGRAMS/limits.c"
    compare m33 within_limits
    for case in main_overflows task_overflows; do
        for firmware in fw all first; do
            record "$firmware" "$QEMU" m33 "built/$firmware.elf" "$case"
            assert_passed "$firmware"
        done
    done
}

@test "a non-secure image calls gateways, is called back, and is interrupted by secure handlers" {
    build_secure monitor.elf "$PROGRAMS/monitor.c"
    use_non_secure_places
    BUFFER=512 OTHER=monitor.elf CUT=evict FLAGS='-O2 -g -Wl,gateways.o' SCRIPT=$ROOT/tests/programs/armv8m/nonsecure.ld \
        squeeze m33 none "$PROGRAMS/nonsecure.c" stack.c thumb2.c thumb2.S live_state.S
    compare m33 interrupted "${ICOUNT[@]}" -device loader,file=monitor.elf
    plancc --cb 256 --binary built/fw.elf --flash 1M --paged '*,evict' -o small.plan >summary 2>warnings
    grep 'warning:.*may be non-secure.*--cb of at least' warnings
}

# bats test_tags=sanitize
@test "a secure image keeps its gateways in place, and is interrupted by non-secure handlers" {
    use_board_of m33
    mkdir built
    build_secure built/fw.elf hazard.c "$PROGRAMS/secure.c" stack.c thumb2.c thumb2.S live_state.S
    FLAGS='-O2 -Wl,gateways.o' SCRIPT=$ROOT/tests/programs/armv8m/nonsecure.ld \
        build_firmware m33 visitor.elf "$PROGRAMS/visitor.c"
    plancc --cb 256 --binary built/fw.elf --flash 1M --paged '*,evict' --why gate_apply -o all.plan >reasons
    grep '^gate_apply.*kept.*secure gateway' reasons
    fragpack built/fw.elf all.plan "${PLACES[@]}" -o all.elf >map
    boot native m33 built/fw.elf interrupted "${ICOUNT[@]}" -device loader,file=visitor.elf
    assert_passed native
    boot all m33 all.elf interrupted "${ICOUNT[@]}" -device loader,file=visitor.elf
    assert_same_run native all
    assert_evicted all
}

@test "the examples run the same at three quarters of their flash, and with all paged" {
    local firmware whole names
    use_board_of m33
    names=$(choose 'font scheduler' 'duktape image font scheduler')
    for name in $names; do
        firmware=$DEVICE/ordinary/m33/$name.elf
        profile_boot native m33 "$firmware" "$DEVICE/$name.train" "${ICOUNT[@]}"
        plancc --cb 4K --effort 0 native.prof -o all.plan >all.summary
        whole=$(awk '$1 == "flash:" { print $2 }' all.summary)
        plancc --cb 4K --effort 0 --flash $((whole * 3 / 4)) native.prof -o part.plan >part.summary
        for plan in all part; do
            fragpack "$firmware" "$plan.plan" --store "${PLACES[3]}" -o "$plan.elf" >map
            boot "$plan" m33 "$plan.elf" "$DEVICE/$name.train" "${ICOUNT[@]}"
            assert_same_run native "$plan"
        done
        assert_evicted all
    done
}

# bats test_tags=sanitize
@test "branch protection is refused by name, and so is an image with no plan" {
    use_board_of m55
    build_firmware m55 fw.elf hazard.c
    assert_error 1 'run plancc' fragpart fw.elf -o no.img
    for tag in '74 branch target identification' '76 signed return addresses'; do
        printf '.eabi_attribute %s, 1\n' "${tag%% *}" | arm-none-eabi-as -march=armv8.1-m.main -o tag.o
        arm-none-eabi-objcopy --dump-section .ARM.attributes=tags tag.o
        arm-none-eabi-objcopy --update-section .ARM.attributes=tags fw.elf guarded.elf
        assert_error 1 "${tag#* }" plancc --cb 1K --binary guarded.elf -o no.plan
    done
}
