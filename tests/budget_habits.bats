#!/usr/bin/env bats
# Habits of link scripts, start-up code and drivers under a flash budget, on a Cortex-M3 and on RV32.
# Unless a test says so there is no profile, so that only the analysis helps.

load helpers
load programs/device/device

BARE=$ROOT/tests/programs/budget/bare
IMAGE_BYTES='(LOADADDR(.data) + SIZEOF(.data) - ORIGIN(FLASH))'

# use CPU
use() {
    CPU=$1
    case $1 in
    m3)
        COMPILE=(arm-none-eabi-gcc -mcpu=cortex-m3 -DFLASH_AT=0 -DRAM_AT=0x20000000 -DCODE_BIT=1 '-Wl,-e,reset')
        STORE=0x20300000
        ;;
    rv32)
        COMPILE=(riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 -misa-spec=2.2
            -DFLASH_AT=0x80000000 -DRAM_AT=0x80100000 -DCODE_BIT=0)
        STORE=0x80300000
        ;;
    esac
    COMPILE+=(-Os -ffreestanding -nostdlib -fno-delete-null-pointer-checks -I"$ROOT/runtime/include")
}

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    for cpu in m3 rv32; do
        use "$cpu"
        "${COMPILE[@]}" -r "$BARE/bare.c" "$BARE/../cold.c" -o "$cpu.o"
    done
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# link CPU HABIT [FLAG]...: IN_HEAD, AFTER_DATA and AT_END hold more lines of the script.
link() {
    use "$1"
    "${COMPILE[@]}" -E -P -x c -DIN_HEAD="${IN_HEAD:-}" -DAFTER_DATA="${AFTER_DATA:-}" -DAT_END="${AT_END:-}" \
        "$BARE/bare.ld" -o fw.ld
    "${COMPILE[@]}" "${@:3}" "$BATS_FILE_TMPDIR/$1.o" "$BARE/$2.c" -T fw.ld \
        -Wl,--emit-relocs -o fw.elf 2>errors || fail "$(<errors)"
}

assert_passes() {
    HANG_SECONDS=20 record started "$QEMU" "$CPU" "$1" none "${ICOUNT[@]}"
    assert_equal "$(<started.status)" "$STATUS_PASSED" "status of $1 on $CPU"
}

# pack: from PROFILE if that is set.
pack() {
    plancc --cb 512 --effort 0 --flash "${BUDGET:-1M}" --paged '*' "${PROFILE:---binary=fw.elf}" -o app.plan \
        >summary 2>warnings || fail "$(<warnings)"
    fragpack fw.elf app.plan --store "$STORE" -o device.elf >map 2>>warnings || fail "$(<warnings)"
}

assert_same() {
    assert_passes fw.elf
    pack
    assert_silent cat warnings
    assert_passes device.elf
}

# assert_same_on_both HABIT
assert_same_on_both() {
    for cpu in m3 rv32; do
        link "$cpu" "$1"
        assert_same
    done
}

@test "start-up goes on after a copy of .data that stops at the start of .bss" {
    assert_same_on_both late_clear
}

# bats test_tags=sanitize
@test "start-up is followed through a table of regions that is written in C" {
    assert_same_on_both regions
}

@test "start-up is followed through a table of steps, as far as the one that clears .bss" {
    for cpu in m3 rv32; do
        link "$cpu" steps
        assert_same
        plancc --cb 512 --effort 0 --flash min --binary fw.elf --why clear_bss,run_application -o why.plan >why
        grep -q '^clear_bss: kept.*start-up' why
        assert_equal "$(grep -c '^run_application: .*start-up' why)" 0 "the application's chain"
    done
}

@test "a field at a fixed offset stays there without a label" {
    IN_HEAD='*(.early) FILL(0xff) . = 0x400; KEEP(*(.field))' assert_same_on_both field
}

@test "and so does one after the code, if long fill leads to it" {
    local code_bytes at
    link m3 field
    code_bytes=$(arm-none-eabi-size -A fw.elf | awk '$1 == ".text" { print $2 }')
    # The field is at an odd multiple of 8K, and the code ends just past the one before.
    at=$(((code_bytes | 0x3fff) + 0x2001))
    IN_HEAD="*(.early) . += $((at - 0x1f00 - code_bytes)); *(.text .text.*) FILL(0xff) . = $at; KEEP(*(.field))" \
        link m3 field -DFIELD_AT=$at
    assert_same
}

# bats test_tags=sanitize
@test "a script's words and names follow the functions and objects that they stand for" {
    IN_HEAD='. = ALIGN(4); listed = .; LONG(twice | CODE_BIT) LONG(version)'
    AT_END="other_name = ABSOLUTE(thrice) | CODE_BIT; image_bytes = $IMAGE_BYTES;"
    assert_same_on_both named
    mkdir lld
    ln -s "$(command -v ld.lld)" lld/ld
    link m3 named -Blld
    assert_same
}

@test "a length that the script has worked on is named in a warning" {
    for length in "$IMAGE_BYTES / 4" "$IMAGE_BYTES + 68 - 4" "~$IMAGE_BYTES"; do
        IN_HEAD="header = .; LONG($length)" AT_END="counted = $length;" link m3 lengths
        pack
        grep -q "warning: .*the word at 0x40 in .text" warnings
        grep -q "warning: .*symbol 'counted'" warnings
    done
    AT_END="counted = LENGTH(FLASH) - $IMAGE_BYTES;" link m3 lengths
    pack
    grep -q "warning: .*symbol 'counted'" warnings
}

@test "a table of jumps stays whole, and so does code that a run entered in its middle" {
    assert_same_on_both slots
    for cpu in m3 rv32; do
        link "$cpu" slots -DSLED
        run "-$STATUS_PASSED" fragrec -o fw.prof fw.elf -- "$QEMU" "$cpu" fw.elf none
        PROFILE=fw.prof assert_same
    done
}

@test "a function in a section at an address of its own stays there" {
    AFTER_DATA='.exported (FLASH_AT + 0x20000) : { KEEP(*(.exported)) } > FLASH' assert_same_on_both exported
}

# bats test_tags=sanitize
@test "operations that reach the driver by way of a pool are kept, and its store is loaded beyond the RAM" {
    assert_same_on_both rebound
}

@test "a sum of the image is warned of when its start is a bare number, even 0" {
    for cpu in m3 rv32; do
        link "$cpu" sum
        pack
        grep -qE "warning: .*'(passes|sum[^ ]*)' .* the whole image" warnings
    done
}

@test "an address that is only compared with the end of the text is not" {
    link m3 bounds
    assert_same
}

# bats test_tags=sanitize
@test "handlers that are stored in a table in RAM are kept and hooked, and so is a fault's" {
    link m3 moved
    assert_same
}

@test "so is what a handler is given to call, if the driver can only block" {
    link m3 moved -DBLOCKS -O0
    assert_same
}

@test "room that a bare ALIGN has pushed beyond the budget is warned of, as it does not move" {
    AT_END='counted = 1; . = ALIGN(LOADADDR(.data) + SIZEOF(.data), 4096); .pages . (NOLOAD) : { . += 1024; }'
    link m3 lengths
    assert_same
    BUDGET=16K pack
    grep -q 'warning: .*[.]pages reserves room .* beyond the budget' warnings
}

@test "a round number from the script stays, though a function starts at that address" {
    AT_END='retries = 1;' link m3 setting -DRETRIES=1
    place=$(arm-none-eabi-nm -n fw.elf | grep -E '[48c]0 t spare_' | sed -n 1p)
    AT_END="retries = 0x${place%% *};" link m3 setting -DRETRIES="0x${place%% *}"
    arm-none-eabi-nm fw.elf | grep -x "$place"
    assert_same
}

@test "a kernel's own task is kept if there is an MPU, as it can have no region for the buffer" {
    local plan=(plancc --cb 512 --effort 0 --flash 1M --paged '*' --binary fw.elf --why prvTimerTask -o app.plan)
    link m3 kernel_task
    "${plan[@]}" | grep '^prvTimerTask: paged'
    link m3 kernel_task -DHAS_MPU
    "${plan[@]}" | grep '^prvTimerTask: kept.*no MPU region'
}
