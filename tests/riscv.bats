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

# bats test_tags=sanitize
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

# bats test_tags=sanitize
@test "direct, vectored and nested traps, and a scheduler, may evict the code that they interrupt" {
    check_traps
}

@test "the same holds with clang and lld, and drivers that block and use any register" {
    ARCH=rv32imafc COMPILER=clang LINKER=lld FLAGS='-O2 -DWITH_DRIVER -DSWEPT_TICKS=400' check_traps
}

@test "the same holds on RV32E" {
    ARCH=rv32emac FLAGS='-Os -DWITH_DRIVER -DSWEPT_TICKS=400' check_traps
}

# kept_because PLAN FUNCTION: the reasons for which any of it stays.
kept_because() {
    fragdump "$1.img" --units --json | jq -r --arg name "$2" \
        '[.residents[] | select(.function == $name) | .reason] | unique | join("; ")'
}

# bats test_tags=sanitize
@test "what cannot be moved stays with its reason, and the rest of the hazards is paged" {
    local name
    build_riscv fw.elf hazard.c code.c code.S
    profile_boot trained rv32 fw.elf none
    EFFORT=0 plan_and_pack_firmware all fw.elf trained.prof --flash 1M --paged '*' --cb 256
    assert_equal "$(kept_because all vendors_instruction)" "it has an instruction that is not known"
    assert_equal "$(kept_because all switch_by_bytes)" "something points inside it"
    assert_equal "$(kept_because all reserved_add)" "a miss must not come there"
    for name in switch_absolute switch_relative triple_by_t0 keep_return_in_t0 live_registers; do
        assert_equal "($(kept_because all $name))" "()" "why $name stays"
    done
}

@test "a driver stays in flash when it is reached through a variable" {
    squeeze attached.c
    assert_equal "$(kept_because all read_word)" "the store's driver needs it"
    compare
}

@test "an interrupt waits at most 100 instructions longer, and the runtime is at most 3 KB" {
    local flags native packed
    for flags in '' -DWITH_DRIVER; do
        FLAGS="-O2 -DWITH_LATENCY -DSWEPT_TICKS=${SWEPT_TICKS:-1200} $flags" build_riscv fw.elf hazard.c traps.c traps.S code.S
        EFFORT=0 plan_and_pack_firmware all fw.elf --binary=fw.elf --flash 1M --paged '*' --cb 512 \
            --resident do_nothing
        boot native rv32 fw.elf latency "${ICOUNT[@]}"
        boot all rv32 all.elf latency "${ICOUNT[@]}"
        assert_passed all
        assert_evicted all
        native=$(awk '$1 == "waited" { print $2 }' native.err)
        packed=$(awk '$1 == "waited" { print $2 }' all.err)
        echo "${flags:-mapped}: $(((packed - native) * 100 / 128)) instructions, $(grep 'runtime code' all.map)"
        ((packed > native && (packed - native) * 100 / 128 <= 100))
        (($(awk '/runtime code/ { print $3 }' all.map) <= 3072))
    done
}

# bats test_tags=sanitize
@test "a run that pauses between the halves of a far jump is planned from" {
    build_riscv fw.elf pages.S
    profile_boot native rv32 fw.elf none
    EFFORT=0 plan_and_pack_firmware all fw.elf native.prof --flash 1M --paged '*' --cb 256
    boot all rv32 all.elf none
    assert_passed all
}

# build_with TEXT: a firmware whose main runs this assembly.
build_with() {
    serial=$((serial + 1))
    printf '.globl main\n.type main, @function\nmain:\n%s\n.size main, . - main\n' "$1" >"main$serial.S"
    build_riscv fw.elf "$PWD/main$serial.S"
}

# bats test_tags=sanitize
@test "what cannot be packed is refused by name" {
    local plan=(plancc --binary fw.elf --cb 1K --effort 0 --flash 1M --paged '*' -o app.plan) serial=0
    build_with 'la a0, 1f; ori a0, a0, 3; csrw mtvec, a0; ret; .balign 4; 1: mret'
    assert_error 1 "chooses mode 3" "${plan[@]}"
    build_with 'la a0, 1f; ori a0, a0, 1; csrw mtvec, a0; ret; .balign 4; 1: addi sp, sp, -16; mret'
    assert_error 1 "has a handler's own code in the slot" "${plan[@]}"
    build_with 'auipc a0, 5; ret'
    assert_error 1 "in 'main' has no relocation" "${plan[@]}"
    build_with 'mv gp, a0; la a0, entry; csrw mtvec, a0; ret; .balign 4; entry: csrrw sp, mscratch, sp; jalr a1; mret'
    assert_error 1 "'entry' at 0x" "${plan[@]}"
    assert_error 1 "run plancc" fragpart fw.elf -o app.img
}

@test "fragpack's own check finds a fix-up that is lost or wrong" {
    local kind number caught=0 tried=0
    FLAGS='-Os -mcmodel=medany' squeeze code.c code.S
    riscv64-unknown-elf-objdump -d -j .text all.elf | sed '/<fragrt_hooks>\|<fragrt_banks>/,$d; 1,3d' >good.s
    for kind in forget astray; do
        for ((number = 0; ; number += $(choose 9 1))); do
            "$BUILD/tests/tools/damage_image" all.plan "$kind" "$number" bad.plan bad.img || break
            tried=$((tried + 1))
            if fragpack fw.elf bad.plan "${PLACES[@]}" -o bad.elf &>said; then
                riscv64-unknown-elf-objdump -d -j .text bad.elf | sed '/<fragrt_hooks>\|<fragrt_banks>/,$d; 1,3d' >bad.s
                diff good.s bad.s
            else
                grep -q 'fails its check' said
                caught=$((caught + 1))
            fi
        done
    done
    echo "caught $caught of $tried"
    ((caught >= 8))
}

@test "the examples run the same at 75%, and without --flash as at the least" {
    local name names firmware whole PLACES=("${RISCV_PLACES[@]:2}")
    names=$(choose 'image scheduler' 'image scheduler font duktape')
    for name in $names; do
        firmware=$DEVICE/picolibc/rv32/$name.elf
        fragrec "$firmware" -- "$QEMU" rv32 "$firmware" "$DEVICE/$name.train" "${ICOUNT[@]}" &>/dev/null
        record native "$QEMU" rv32 "$firmware" "$DEVICE/$name.ref" "${ICOUNT[@]}"
        EFFORT=0 plan_and_pack_firmware least "$firmware" prof.out --cb 4K
        whole=$(awk '$1 == "flash:" { print $2 }' least.summary)
        EFFORT=0 plan_and_pack_firmware min "$firmware" prof.out --cb 4K --flash min
        cmp least.flash.bin min.flash.bin
        EFFORT=0 plan_and_pack_firmware most "$firmware" prof.out --cb 4K --flash $((whole * 3 / 4))
        for plan in least most; do
            record "$plan" "$QEMU" rv32 "$plan.elf" "$DEVICE/$name.ref" "${ICOUNT[@]}"
            assert_same_run native "$plan"
        done
    done
}

@test "a profile of a Cortex-M carries over, and does better than none" {
    local from=$DEVICE/ordinary/m3/image.elf to=$DEVICE/picolibc/rv32/image.elf PLACES=("${RISCV_PLACES[@]:2}")
    fragrec "$from" -- "$QEMU" m3 "$from" "$DEVICE/image.train" &>/dev/null
    EFFORT=0 plan_and_pack_firmware carried "$to" prof.out --binary "$to" --cb 4K --flash 60K
    grep -F 'carried over' carried.summary
    EFFORT=0 plan_and_pack_firmware blind "$to" --binary="$to" --cb 4K --flash 60K
    fragcheck --json "$to" blind.elf -- "$QEMU" rv32 "$to" "$DEVICE/image.ref" >blind.json
    fragcheck --json "$to" carried.elf -- "$QEMU" rv32 "$to" "$DEVICE/image.ref" >checked.json
    jq -c '{slowdown, misses}' checked.json blind.json
    jq -es '.[0].misses > 0 and .[0].slowdown < .[1].slowdown' checked.json blind.json
}
