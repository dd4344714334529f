#!/usr/bin/env bats
# The runtime for a flash budget under a scheduler: see docs/boards.md and programs/rtos/rtos.h.
# shellcheck disable=SC2154 # rtos.bash sets code, counted and latency

load helpers
load programs/device/device
load programs/rtos/rtos

use_quick_places

MOST_LATENCY=100
STATUS_ERROR=100

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# expect STATUS CPU STORE CASE
expect() {
    run_rtos "${@:2}"
    assert_equal "$code" "$1" "status of ${*:2} ($(<reported))"
}

# check_schedules CPU
check_schedules() {
    local seed figure more
    local -A totals=()
    more=$(choose 3 39)
    for ((seed = ${SEED:-1}; seed <= ${SEED:-1} + more; seed++)); do
        expect "$STATUS_PASSED" "$1" blocking "schedule:$seed"
        for figure in deleted suspended overlaps same_unit; do
            totals[$figure]=$((${totals[$figure]:-0} + ${counted[$figure]}))
        done
    done
    for figure in "${!totals[@]}"; do
        ((totals[$figure] > 0)) || fail "no schedule had a load with: $figure"
    done
    expect "$STATUS_PASSED" "$1" mapped "schedule:${SEED:-1}"
}

# check_sweep CPU STORE NUMBER [QEMU_ARGUMENT]...
check_sweep() {
    added_latency "$@"
    assert_equal "$code" "$STATUS_PASSED" "status of the sweep ($(<reported))"
    echo "$*: ${counted[trials]} trials, at most $latency instructions later"
    ((counted[trials] > 600 && counted[missing] == counted[trials]))
    (($3 == 2 || (latency > 40 && latency <= MOST_LATENCY)))
}

# assert_all_ran ELF FUNCTION...: the last metered run executed their instructions. Four are
# only for a pc in the last bytes of a unit, which are mostly literals.
assert_all_ran() {
    local function address name unused=()
    for function in "${@:2}"; do
        arm-none-eabi-objdump -d --no-show-raw-insn --disassemble="$function" "$1"
    done | awk -F '[:\t]+' '/^ +[0-9a-f]+:/ && $2 !~ /^\./ { print $1, $2 }' >listed
    local -A ran=()
    while read -r address _; do ran[$address]=1; done <meter.txt
    while read -r address name; do
        [[ -v ran[$((16#$address))] ]] || unused+=("$address $name")
    done <listed
    (($(wc -l <listed) > 100 && ${#unused[@]} <= 4)) || fail "never ran: ${unused[*]}"
}

@test "tasks miss together, and are suspended and deleted in mid-load, on a Cortex-M0" {
    check_schedules m0
}

@test "tasks miss together, and are suspended and deleted in mid-load, on a Cortex-M3" {
    check_schedules m3
}

@test "tasks miss together, and are suspended and deleted in mid-load, on a Cortex-M4 with its FPU" {
    check_schedules m4f
}

@test "a switch of tasks may come at any instruction, and is at most 100 late, with a blocking driver" {
    cc -O1 -fPIC -shared -I"$ROOT" "$ROOT/tests/programs/profiler/meter.c" -o meter.so
    check_sweep m4f blocking 0 -plugin ./meter.so
    assert_all_ran "$BATS_FILE_TMPDIR/m4f-blocking/paged.elf" port_interrupt_hook port_resume_hook
    cpus=$(choose '' 'm0 m3')
    for cpu in $cpus; do
        check_sweep "$cpu" blocking 0
    done
}

@test "a switch of tasks may come at any instruction, and is at most 100 late, with a mapped store" {
    cpus=$(choose m0 'm0 m3 m4f')
    for cpu in $cpus; do
        check_sweep "$cpu" mapped 0
    done
}

@test "the same bound holds on ARMv8-M" {
    cpus=$(choose m33 'm23 m33')
    for cpu in $cpus; do
        check_sweep "$cpu" blocking 0
    done
}

@test "a handler that misses may come at any instruction, with or without a hook" {
    cpus=$(choose m3 'm0 m3 m4f')
    for cpu in $cpus; do
        check_sweep "$cpu" mapped 1
    done
    cpus=$(choose m4f 'm0 m3 m4f')
    for cpu in $cpus; do
        check_sweep "$cpu" mapped 2
    done
}

@test "a handler that cannot miss or switch keeps its own vector" {
    local folder=$BATS_FILE_TMPDIR/m3-mapped vectors
    prepare_rtos m3 mapped
    read -ra vectors < <(od -An -v -tu4 -w64 -N64 "$folder/paged.flash.bin")
    arm-none-eabi-nm -t d "$folder/paged.elf" >symbols
    grep -E "^0*$((vectors[15] - 1)) T SysTick_Handler" symbols
    run -1 grep -E "^0*$((vectors[14] - 1)) T PendSV_Handler" symbols
}

@test "a miss goes to the driver that can serve it, or is a named error" {
    expect "$STATUS_PASSED" m3 both driver:0
    ((counted[blocking] > 5 && counted[polled] == 0))
    expect "$STATUS_PASSED" m3 both masked
    ((counted[blocking] == 0 && counted[polled] > 0))
    expect "$STATUS_PASSED" m3 both driver:4
    ((counted[blocking] == 0 && counted[polled] > 5))
    expect $((STATUS_ERROR + 8)) m3 blocking masked
    expect $((STATUS_ERROR + 8)) m3 blocking driver:4
    expect $((STATUS_ERROR + 4)) m3 both driver:5
    expect $((STATUS_ERROR + 2)) m3 blocking driver:3
    assert_equal "${counted[reads]}" 3
}

@test "damage is reported to one task, to several at once, and after one was deleted in mid-load" {
    expect $((STATUS_ERROR + 1)) m3 blocking damaged:0
    assert_equal "${counted[reads]}" 3
    expect $((STATUS_ERROR + 1)) m3 blocking damaged:1
    expect $((STATUS_ERROR + 1)) m0 blocking damaged:2
    expect $((STATUS_ERROR + 9)) m3 blocking damaged:3
}

@test "a forbidden miss is a named error, and code that was loaded ahead runs" {
    local cpu
    for cpu in m0 m3; do
        expect $((STATUS_ERROR + 13)) "$cpu" blocking forbidden:0
        expect "$STATUS_PASSED" "$cpu" blocking forbidden:1
        FIRMWARE=fw expect "$STATUS_PASSED" "$cpu" blocking forbidden:1
    done
}

@test "tasks without privilege page, in the one region that fragpack prints, which they cannot write" {
    local folder=$BATS_FILE_TMPDIR/m3-protected base attributes
    prepare_rtos m3 protected
    run -1 grep 'would also cover' "$folder/paged.map"
    read -r base attributes < <(sed -nE 's/.*RBAR (\w+) and RASR (\w+)/\1 \2/p' "$folder/paged.map")
    arm-none-eabi-nm "$folder/paged.elf" | grep -E "^${base#0x} . fragrt_ram"
    expect 43 m3 protected "protected:$((attributes))"
    ((counted[misses] > 20))
    expect 70 m3 protected protected:0
}

@test "the same holds on ARMv8-M, whose region tasks can write, with RBAR and RLAR as they are printed" {
    local folder=$BATS_FILE_TMPDIR/m33-protected base limit
    prepare_rtos m33 protected
    run -1 grep 'would also cover\|RASR' "$folder/paged.map"
    read -r base limit < <(sed -nE 's/.*RBAR (\w+) and RLAR (\w+),.*/\1 \2/p' "$folder/paged.map")
    assert_equal "$((base))" "$((16#$(arm-none-eabi-nm "$folder/paged.elf" | awk '$3 == "fragrt_ram" { print $1 }') | 2))"
    expect "$STATUS_PASSED" m33 protected "protected:$((limit))"
    ((counted[misses] > 20))
    expect 70 m33 protected "protected:$((limit - 1))"
}

@test "a kernel that has tasks without privilege is warned of, unless it keeps CONTROL for each" {
    local plan=(plancc --binary fw.elf --effort 0 --flash 1M --cb 512 -o fw.plan)
    OBJECTS=shared FLAGS=-Os build_firmware m0 fw.elf ../rtos/shared_privilege.c
    "${plan[@]}" 2>&1 | grep "warning:.*'main' gives up privilege, but 'PendSV_Handler'"
    OBJECTS=kept FLAGS='-Os -DKEEPS_CONTROL' build_firmware m3 fw.elf ../rtos/shared_privilege.c
    "${plan[@]}" 2>warnings
    assert_silent cat warnings
}

@test "start-up ends with the one loop that copies .data and a section before it" {
    sed 's/^    .data : .*/    .early : { early_start = .; *(.data.early) . = ALIGN(8); } > RAM AT > FLASH\n    early_image = LOADADDR(.early);\n    early_end = ADDR(.data);\n&/' \
        "$ROOT"/examples/device/code_first.ld >code_first.ld
    grep -q early_end code_first.ld
    arm-none-eabi-gcc -mcpu=cortex-m3 -Os -nostdlib -Wl,--emit-relocs,--no-warn-rwx-segments \
        -L"$ROOT/examples/device" -T ordinary.ld "$ROOT/tests/programs/rtos/early_data.c" -o fw.elf
    plancc --binary fw.elf --effort 0 --flash 1M --cb 512 --paged '*' --why main -o fw.plan | grep '^main: paged'
}

@test "a miss adds at most 128 bytes to the stack on ARMv7-M, by the compiler's figures and in a run" {
    local most
    most=$(miss_stack_bytes armv7m)
    expect "$STATUS_PASSED" m3 blocking stack
    echo "figures $most, run ${counted[stack]}"
    ((most <= 128 && counted[stack] <= most && counted[stack] >= most - 8))
    most=$(miss_stack_bytes armv6m)
    expect "$STATUS_PASSED" m0 blocking stack
    echo "figures $most, run ${counted[stack]}"
    ((most <= 144 && counted[stack] <= most && counted[stack] >= most - 8))
}

@test "the runtime with both drivers is at most 3 KB, and one with fewer is smaller" {
    local both blocking mapped
    both=$(runtime_code_bytes m3 both)
    blocking=$(runtime_code_bytes m3 blocking)
    mapped=$(runtime_code_bytes m3 mapped)
    echo "$both $blocking $mapped"
    ((both <= 3072 && blocking < both && mapped < both))
}

@test "a section that is filled up to an MPU's boundary with a pattern still ends there" {
    sed 's/^    .text : .*/    .kernel : { *(.text.paged_*) FILL(0xdead); . = 0x2000 - SIZEOF(.vectors); } > FLASH\n&/' \
        "$ROOT"/examples/device/code_first.ld >code_first.ld
    SCRIPT=ordinary.ld FLAGS=-O1 build_firmware m3 fw.elf ../rtos/locked.c
    EFFORT=0 plan_and_pack_firmware paged fw.elf --binary=fw.elf --flash 1M --cb 512 --paged '*'
    arm-none-eabi-readelf -SW paged.elf | grep -E ' \.text +PROGBITS +00002000 '
}

# assert_kept_as_named OPTION...
assert_kept_as_named() {
    plancc --effort 0 --flash 1M --cb 512 --paged '*' --why 'kept_*,paged_*' fw.prof -o fw.plan "$@" >why 2>warnings
    grep -E '^(kept|paged)_\w+: ' why >fates
    (($(wc -l <fates) >= 14))
    run -1 grep -E '^kept.*: paged|^paged.*: kept' fates
}

# bats test_tags=sanitize
@test "all that can run between a lock and its unlock is kept, and no more" {
    SCRIPT=ordinary.ld FLAGS=-O1 build_firmware m3 fw.elf ../rtos/locked.c
    profile_boot fw m3 fw.elf none
    assert_equal "$(<fw.status)" 0
    assert_kept_as_named --locked take:give
    assert_silent cat warnings
    grep -x 'kept_unseen: kept, .*: it may run between take and give' fates
    local plan=(plancc --effort 0 --flash 1M --cb 512 fw.prof -o other.plan)
    assert_error 2 "--locked takes LOCK:UNLOCK, not 'take'" "${plan[@]}" --locked take
    assert_error 1 "both a lock and its unlock" "${plan[@]}" --locked take:take
    "${plan[@]}" --locked take:give --paged kept_inside 2>&1 | grep "warning:.*'kept_inside', but a run saw it between"
    "${plan[@]}" --locked kept_unseen:give 2>&1 | grep 'warning:.*calls give more often than kept_unseen'
}

@test "the calls that forbid misses and load ahead do no harm without --flash" {
    FLAGS='-O1 -DPOLLS' build_firmware m3 fw.elf ../rtos/locked.c
    profile_boot fw m3 fw.elf none
    EFFORT=0 plan_and_pack_firmware whole fw.elf fw.prof --cb 512
    boot whole m3 whole.elf none
    assert_same_run fw whole
    assert_evicted whole
}

# bats test_tags=sanitize
@test "a lock that is called through a pointer is warned of, and followed in the recorded run" {
    SCRIPT=ordinary.ld FLAGS='-O1 -DBY_POINTER' build_firmware m3 fw.elf ../rtos/locked.c
    profile_boot fw m3 fw.elf none
    plancc --effort 0 --flash 1M --cb 512 --paged '*' --why kept_by_run --locked take:give fw.prof -o fw.plan >why 2>warnings
    grep '^kept_by_run: kept' why
    grep 'warning:.*take or give may be called through a pointer' warnings
}

# run_control CPU NAME: packs the example into its least flash, and runs it.
run_control() {
    local firmware=$DEVICE/control/$2.elf clock=(-icount 'shift=6,sleep=off') PLACES=("${PLACES[@]}")
    use_board_of "$1"
    cp "$DEVICE"/control.{train,ref} .
    profile_boot trained "$1" "$firmware" control.train "${clock[@]}"
    boot native "$1" "$firmware" control.ref "${clock[@]}"
    plancc --effort 0 --flash min --cb 2K --cost spi-flash --resident control_task \
        --locked bus_lock:bus_unlock trained.prof -o paged.plan >summary 2>warnings
    assert_silent cat warnings
    fragpack "$firmware" paged.plan "${PLACES[@]:2}" --bin paged -o paged.elf >map
    boot paged "$1" paged.elf control.ref "${clock[@]}"
    cat paged.err paged.stats
    assert_evicted paged
}

@test "a control task keeps its deadline while a cold task pages, which it does not if the driver polls" {
    local cpu
    cpus=$(choose 'm3 m33' 'm0 m3 m4f m33')
    for cpu in $cpus; do
        run_control "$cpu" "$cpu"
        diff native.out paged.out
        grep -x 'every deadline was kept' paged.out
    done
    run_control m3 polled
    grep -x 'deadlines were missed' paged.out
}
