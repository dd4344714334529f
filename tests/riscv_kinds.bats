#!/usr/bin/env bats
# RV32 firmware of other kinds than riscv.bats has: it runs the same when packed, or plancc names the
# danger. Firmware that only looks like it gets no warning.

load helpers
load programs/device/device
load programs/riscv/riscv

PLACES=("${RISCV_PLACES[@]}")
ICOUNT=(-icount 'shift=7,sleep=off')

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# pack OPTION...: plans fw.elf with no run as a witness.
pack() {
    EFFORT=0 plan_and_pack_firmware packed fw.elf --binary=fw.elf --flash 2M --cb "${BUFFER:-256}" "$@" 2>warnings ||
        fail "$(<warnings)"
}

# kind WAY OPTION...
kind() {
    OBJECTS=$BATS_TEST_TMPDIR FLAGS="${FLAGS:--O2} -DWAY=$1" build_riscv fw.elf kinds.c
    pack "${@:2}"
}

assert_runs() {
    boot native rv32 fw.elf none "${ICOUNT[@]}"
    assert_passed native
    boot packed rv32 packed.elf none "${ICOUNT[@]}"
    assert_equal "$(<packed.status)" "${1:-$STATUS_PASSED}" "the packed status"
}

PLAN=(plancc --binary fw.elf --cb 1K --effort 0 --flash 1M -o app.plan)

# build_with TEXT: a firmware whose main runs this assembly. `def NAME` starts a function.
build_with() {
    sed -E 's/def (\w+);([^\n]*)/.balign 4; .globl \1; .type \1, @function; \1: \2; .size \1, . - \1/g' \
        <<<"def main; ${1//; def /$'\n'def }" >main.S
    rm -f "$BATS_FILE_TMPDIR"/*/main.S.o
    build_riscv fw.elf "$PWD/main.S"
}

# with TEXT [OPTION]...
with() {
    build_with "$1"
    "${PLAN[@]}" "${@:2}" >summary 2>warnings
}

warned() {
    with "${@:2}"
    grep "warning:.*$1" warnings
    (($(wc -l <warnings) == 1))
}

sound() {
    with "$@"
    assert_silent cat warnings
}

refused() {
    build_with "$2"
    assert_error 1 "$1" "${PLAN[@]}"
}

# bats test_tags=sanitize
@test "a copy of a function, a checksum and a look before a return address are warned of" {
    kind 0 --paged '*'
    grep 'warning:.*copy_and_run.*the code of triple' warnings
    assert_runs
    FLAGS='-Os -mcmodel=medany' kind 1 --paged '*'
    grep "warning:.*'main'.*seems to read the code of" warnings
    kind 2 --paged '*'
    grep 'warning:.*follows_instruction.*at a return address' warnings
    warned 'the text up to its end' 'li a0, 0x80000000; la a1, text_end; 1: lw a2, 0(a0); addi a0, a0, 4; bltu a0, a1, 1b; ret'
    sound 'la a0, other; lw a1, 0(sp); jr a0; def other; ret'
}

@test "a forbidden miss is a named error, and code that was loaded ahead runs" {
    kind 3 --paged 'triple,long_way'
    assert_silent cat warnings
    assert_runs
    kind 4 --paged 'triple,long_way'
    assert_runs 113
}

@test "what runs between a lock and its unlock, or masked with only a blocking driver, is kept" {
    FLAGS=-O1 build_riscv fw.elf "$ROOT/tests/programs/rtos/locked.c"
    profile_boot fw rv32 fw.elf none
    EFFORT=0 plan_and_pack_firmware packed fw.elf fw.prof --flash 1M --cb 512 --paged '*' \
        --why 'kept_*,paged_*' --locked take:give 2>warnings
    assert_silent cat warnings
    grep -E '^(kept|paged)_\w+: ' packed.summary >fates
    (($(wc -l <fates) >= 14))
    run -1 grep -E '^kept.*: paged|^paged.*: kept' fates
    boot packed rv32 packed.elf none
    assert_same_run fw packed
}

@test "a handler in RAM may evict what it interrupts, or is refused if no register is free" {
    sed '/la tp,/d' "$RISCV_PROGRAMS/start.S" >start.S
    START=$PWD/start.S kind 5 --paged 'long_way,triple,take_traps'
    assert_silent cat warnings
    assert_runs
    assert_evicted packed
    FLAGS='-O2 -DWAY=5' build_riscv fw.elf kinds.c
    assert_error 1 "'ram_handler' at 0x" "${PLAN[@]}" --paged 'long_way,triple,take_traps'
}

@test "three exceptions from paged code may be open at once, and a fourth is a named error" {
    FLAGS='-O2 -DDEPTH=3' kind 7 --paged 'fault,long_way'
    assert_runs
    assert_evicted packed
    FLAGS='-O2 -DDEPTH=4' kind 7 --paged 'fault,long_way'
    assert_runs 103
}

@test "code that is larger than a jal reaches runs" {
    sed 's/LENGTH = 1M/LENGTH = 2M/' "$RISCV_PROGRAMS/board.ld" >board.ld
    PLACES=("${PLACES[@]:2}")
    BUFFER=512 RISCV_SCRIPT=board.ld kind 6 --paged 'triple,far_away'
    assert_runs
    assert_equal "$(jq .misses packed.stats)" 2
}

@test "compressed units are expanded, through either driver and under interrupts" {
    local flags stores
    stores=$(choose -DWITH_DRIVER '-DWITH_DRIVER -DMAPPED')
    for flags in $stores; do
        FLAGS="-O0 -DSWEPT_TICKS=30 -DLEAST_SLICE_TICKS=30000 $flags" build_riscv fw.elf hazard.c traps.c traps.S code.S
        BUFFER=512 pack --paged '*' --compress on
        cp packed.store.bin small.bin
        boot packed rv32 packed.elf all "${ICOUNT[@]}"
        assert_passed packed
        BUFFER=512 pack --paged '*' --compress off
        (($(wc -c <small.bin) < $(wc -c <packed.store.bin)))
    done
}

ENTER='la a0, task; csrw mepc, a0; mret; def task; ret'
HANDLE='la a0, handler; csrw mtvec, a0; ret; def handler; addi sp, sp, -16'

# bats test_tags=sanitize
@test "a way into user mode is warned of, until what starts there is named" {
    local text="'main' prepares to leave machine mode"
    warned "$text" "li a0, 0x1800; csrc mstatus, a0; $ENTER"
    warned "$text" "li a0, 0x88; csrw mstatus, a0; $ENTER"
    warned "$text" "csrr a0, mstatus; li a1, ~0x1800; and a0, a0, a1; ori a0, a0, 0x80; csrw mstatus, a0; la a0, task; csrw mtvec, a0; $ENTER"
    warned "$text" "li a0, 0x1f; csrw pmpcfg0, a0; $HANDLE; lw a0, 0(sp); csrw mstatus, a0; mret"
    sound "li a0, 0x1800; csrc mstatus, a0; $ENTER" --resident task
    sound "li a0, 0x1800; csrc mstatus, a0; csrs mstatus, a0; $ENTER"
    sound "li a0, 0x1880; csrw mstatus, a0; $ENTER"
    sound "li a0, 0x98; csrw pmpcfg0, a0; csrwi mstatus, 0; $HANDLE; lw a0, 0(sp); csrw mstatus, a0; mret"
}

@test "a second hart is warned of, unless it is parked" {
    local stacks='slli a0, a0, 12; sub sp, sp, a0; j work; def work; ret'
    warned "'main' starts more than one hart" "csrr a0, mhartid; $stacks"
    sound "csrr a0, mhartid; $stacks" --resident work
    sound "csrr a0, mhartid; beqz a0, 2f; 1: wfi; j 1b; 2: $stacks"
    sound 'csrr a0, mhartid; slli a0, a0, 3; add a0, a0, a1; sw zero, 0(a0); ret'
}

@test "a handler that lets interrupts in is warned of if it could then call the blocking driver" {
    local driver='def fragrt_read; ret; def fragrt_read_blocking; ret; def work; ret'
    local held='la a1, fragrt_read; la a1, fragrt_read_blocking; la a1, work'
    local nests="$held; $HANDLE; csrsi mstatus, 8"
    warned "'handler' lets interrupts in.*--resident" "$nests; jalr a2; csrci mstatus, 8; mret; $driver"
    warned "'handler' lets interrupts in.*--paged" "$nests; call work; mret; $driver" --paged work
    sound "$nests; jalr a2; mret; $driver" --resident work
    sound "$nests; call work; csrci mstatus, 8; jalr a2; mret; $driver"
    sound "$HANDLE; csrsi mstatus, 8; jalr a2; mret"
}

@test "a handler's call that cannot be followed is warned of if the only driver blocks" {
    local driver='def fragrt_read_blocking; ret; def work; ret'
    local code="la a1, fragrt_read_blocking; la a1, work; $HANDLE; jalr a2; mret; $driver"
    warned "'handler' runs in a handler.*define fragrt_read" "$code"
    sound "$code" --resident work
    sound "la a1, fragrt_read; $code; def fragrt_read; ret"
}

@test "if the only driver blocks, what runs before interrupts are first on is kept" {
    local work way
    work=$(printf 'addi a0, a0, 1000; %.0s' {1..1000})
    local main='la a1, fragrt_read_blocking; li a0, 0x2000; csrs mstatus, a0; call guarded; call early; call open'
    local others="def guarded; csrrci a0, mstatus, 8; csrs mstatus, a0; ret; def fragrt_read_blocking; ret"
    for way in 'csrci mstatus, 8; csrsi mstatus, 8' 'li a0, 0x88; csrs mstatus, a0' \
        'csrr a0, mstatus; ori a0, a0, 8; csrw mstatus, a0'; do
        sound "$main; call late; 1: j 1b; $others; def open; $way; ret; def early; $work ret; def late; $work ret" \
            --paged '*' --why early,late
        grep '^early: kept.*before interrupts are on' summary
        grep '^late: paged' summary
    done
}

@test "a handler that cannot be found is warned of, and a vendor's way into one is refused" {
    warned 'not in the file' 'li a0, 0x1000; csrw mtvec, a0; ret'
    warned "'main' writes a value to mtvec that cannot be followed.*'lost'" \
        "csrw mtvec, a1; beqz a2, lost; $HANDLE; mret; def lost; addi sp, sp, -16; jalr a1; mret"
    sound "csrr a1, mtvec; csrw mtvec, a1; $HANDLE; jalr a1; mret"
    refused 'gives a CLIC its table' 'csrw 0x307, a0; ret'
    refused 'WCH core stack registers' 'csrwi 0x804, 3; ret'
    warned 'may have a WCH core' 'csrw 0x804, a0; ret'
    sound 'csrwi 0x804, 2; ret'
}
