#!/usr/bin/env bats
# Debugging under a flash budget. What the tools show of the unpacked firmware is the expected value.
# shellcheck disable=SC2016,SC2034

load helpers
load programs/device/device
load programs/debug/debug

SOURCE=$PROGRAMS/mixed.c
FUNCTIONS='leaf|give_up|paged_\w+|mixed|main|SysTick_Handler'

# squeeze NAME CPU FLAGS: makes NAME.elf, and NAME-packed.elf in two thirds of its flash.
squeeze() {
    local size_bytes
    FLAGS="$3 -g -Wl,--emit-relocs" build_firmware "$2" "$1.elf" ../debug/mixed.c
    profile_boot "$1" "$2" "$1.elf" training
    size_bytes=$(arm-none-eabi-size "$1.elf" | awk 'NR == 2 { print int($1 * 2 / 3) }')
    plan_and_pack_firmware "$1-packed" "$1.elf" "$1.prof" --cb 512 --flash "$size_bytes" \
        --paged 'paged*' --resident leaf,give_up
}

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    squeeze fw m3 -O1
    squeeze plain m0 -O0
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
}

# lines_in ELF FUNCTION: what addr2line says of each halfword of the function.
lines_in() {
    arm-none-eabi-nm -S -t d "$1" |
        awk -v name="$2" '$4 == name { for (i = 0; i < $2; i += 2) printf "%x\n", $1 + i }' |
        arm-none-eabi-addr2line -fips -e "$1"
}

@test "addr2line is right in kept code, and gives a stub the line of its block" {
    local name
    for name in leaf main Reset_Handler; do
        assert_equal "$(lines_in fw-packed.elf $name)" "$(lines_in fw.elf $name)"
    done
    lines_in fw-packed.elf paged_inner | grep -Fx "paged_inner at mixed.c:$(line_of paged_inner)"
    assert_equal "$(lines_in fw-packed.elf squeezed_miss | sort -u)" "squeezed_miss at fragrt:?"
}

@test "plain GDB shows kept code's variables, the counts, and a backtrace through paged callers" {
    local IS_PLAIN=1
    assert_same_story fw.elf fw-packed.elf 3 "$(remote PROGRAM calm)" 'break leaf' continue \
        'print value' 'print weights' kill
    debug fw-packed.elf "$(remote fw-packed.elf calm)" 'break leaf' continue bt 'print fragrt_counts' kill
    grep -E "^#1 .* mixed .*:$(line_of rare)$" log
    grep -E '^#2 .* main ' log
    grep -E '\{misses = [1-9][0-9]*, .* buffer_bytes = 512\}' log
}

@test "breakpoints, backtraces and variables hold in kept code, paged code and a function of both" {
    assert_equal "$(fragdump fw-packed.img --units --json |
        jq '[.residents, .units | any(.function == "mixed")] | all')" true "mixed is in both"
    local commands=("break mixed.c:$(line_of rare)" 'break leaf if value == 0'
        "break mixed.c:$(line_of paged_inner)" continue bt continue bt 'print own' 'print weights'
        continue bt up 'print depth' continue continue bt kill)
    assert_same_story fw.elf fw-packed.elf 20 "$(remote PROGRAM calm)" "${commands[@]}"
    CPU=m0 assert_same_story plain.elf plain-packed.elf 20 "$(remote PROGRAM calm)" "${commands[@]}"
}

@test "step, next and finish cross between kept and paged code, and through a recursion" {
    local start=("$(remote PROGRAM calm)" "tbreak mixed.c:$(line_of main)" continue)
    assert_same_steps fw.elf fw-packed.elf 's n n n s n n n n s finish finish finish n s finish' "${start[@]}"
    start=("$(CPU=m0 remote PROGRAM calm)" "tbreak mixed.c:$(line_of rare)" continue)
    assert_same_steps plain.elf plain-packed.elf 's n n s s n n s finish n n n n n n' "${start[@]}"
}

@test "lines, steps and backtraces hold on RV32 too" {
    riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 --specs=picolibc.specs -O1 -g --oslib=semihost \
        --crt0=semihost -Wl,--emit-relocs,--defsym=__flash=0x80000000,--defsym=__flash_size=1M \
        -Wl,--defsym=__ram=0x80200000,--defsym=__ram_size=2M "$SOURCE" -o rv32.elf
    profile_boot rv32 rv32 rv32.elf calm
    local PLACES=(--ram 0x80400000 --store 0x80500000)
    plan_and_pack_firmware rv32-packed rv32.elf rv32.prof --cb 512 --flash 64K --paged 'paged*'
    assert_same_steps rv32.elf rv32-packed.elf 'n n s n n n s finish finish finish' \
        "target remote | exec timeout -s KILL $HANG_SECONDS $QEMU rv32 PROGRAM calm -S -gdb stdio" \
        'tbreak paged_inner if depth == 2' continue bt
}

@test "a breakpoint stops the processor at no miss on another unit" {
    debug fw-packed.elf "$(remote fw-packed.elf fail)" 'break paged_check' continue \
        'printf "misses %u\n", fragrt_counts.misses' kill
    grep 'Breakpoint 1, .*paged_check' log
    (($(sed -n 's/^misses //p' log) > 8 && $(wc -l <stops) <= 5))
}

@test "a backtrace leads from a handler into paged code, and from a call that never returns" {
    assert_same_story fw.elf fw-packed.elf 4 "$(remote PROGRAM wait)" 'break SysTick_Handler' \
        continue bt kill
    assert_same_story fw.elf fw-packed.elf 4 "$(remote PROGRAM fail)" 'break give_up' continue bt kill
}

@test "a breakpoint goes on into a build that keeps its function, and no file is left behind" {
    plan_and_pack_firmware next fw.elf fw.prof --cb 512 --flash min --resident paged_half
    mkdir temporary
    TMPDIR=$PWD/temporary debug fw-packed.elf "$(remote fw-packed.elf calm)" 'break paged_half' continue \
        kill 'file next.elf' "$(remote next.elf calm)" continue kill
    assert_equal "$(grep -c '^Breakpoint 1, .*paged_half (value=.*5)' log)" 2
    rmdir temporary
}

# bats test_tags=sanitize
@test "fragdump gives the line of a name, and of a pc in the buffer" {
    local place='"\(.function) \(.line)"' pc name
    debug fw-packed.elf "$(remote fw-packed.elf fail)" "tbreak mixed.c:$(line_of paged_inner)" continue \
        'frame 0' 'printf "pc %#x\n", $pc' 'dump binary memory ram.bin 0x20200000 0x20201000' \
        'break *give_up' continue 'printf "name %#x\n", $lr' kill
    pc=$(sed -n 's/^pc //p' log)
    name=$(sed -n 's/^name //p' log)
    assert_equal "$(fragdump fw-packed.img --at "$pc" --memory ram.bin --ram 0x20200000 \
        --binary fw.elf --json | jq -r "$place")" "paged_inner $(line_of paged_inner)"
    assert_equal "$(fragdump fw-packed.img --at "$name" --binary fw.elf --json | jq -r "$place")" \
        "paged_check $(line_of 'the failure')"
    assert_error 1 "addr2line" fragdump fw-packed.img --at 0x200 --binary fw.elf
}

# bats test_tags=sanitize
@test "fragdump's stretches add up to the firmware's flash, and its stubs to the map's" {
    fragdump fw-packed.img --units --json >dump.json
    assert_equal "$(jq '[.stretches[].old_bytes] | add' dump.json)" \
        "$(awk '/^Flash at/ { print $4 }' fw-packed.map)"
    assert_equal "$(json_field dump.json skeleton_bytes)" "$(awk '$1 == "stubs" { print $2 }' fw-packed.map)"
}
