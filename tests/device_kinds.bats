#!/usr/bin/env bats
# Firmware that is not built like the examples: it runs the same when packed, or gets a warning that
# names the place. With FLASH_BUDGET=1 the same programs are planned with --flash.

load helpers
load programs/device/device

KINDS=$ROOT/tests/programs/kinds

use_flash_budget() {
    FLASH_BUDGET=1
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$KINDS/kind.ld" .
    BOARD=() PLAN=()
}

# build CPU PROGRAM [FLAG]...: makes fw.elf with ./kind.ld. LINKER=lld takes clang too.
build() {
    local flags=(-mthumb "-mcpu=cortex-$1" -Os -ffreestanding -ffunction-sections -fdata-sections
        -I"$ROOT" -I"$ROOT/runtime/include" "${@:3}") sources=("$KINDS/start.c" "$KINDS/$2.c")
    CPU=$1
    if [[ ${LINKER:-} == lld ]]; then
        clang --target=arm-none-eabi -fshort-enums "${flags[@]}" -c "${sources[@]}" -isystem \
            "$(dirname "$(arm-none-eabi-gcc -print-file-name=libc.a)")/../include"
        ld.lld -T kind.ld --emit-relocs ${LINK_FLAG:+"$LINK_FLAG"} start.o "$2.o" -o fw.elf
    else
        arm-none-eabi-gcc "${flags[@]}" --specs=nano.specs -nostartfiles -T kind.ld "${sources[@]}" \
            -Wl,--emit-relocs,--no-warn-rwx-segments -o fw.elf
    fi
}

# Records the native run, and leaves all that plancc and fragpack warn of in `warnings`.
pack() {
    local budget=()
    [[ -z ${FLASH_BUDGET:-} ]] || budget=(--flash 1M --paged '*')
    record native fragrec -o fw.prof fw.elf -- "$QEMU" "$CPU" fw.elf none "${ICOUNT[@]}" "${BOARD[@]}"
    assert_equal "$(<native.status)" 0 "native status ($(<native.err))"
    [[ -s native.err ]]
    plan_and_pack_firmware packed fw.elf fw.prof --cb 256 "${budget[@]}" "${PLAN[@]}" 2>warnings ||
        fail "$(<warnings)"
}

run_packed() {
    HANG_SECONDS=10 record packed "$QEMU" "$CPU" packed.elf none "${ICOUNT[@]}" "${BOARD[@]}" "$@"
    assert_same_run native packed
}

# But that a small firmware grows.
assert_no_warning() {
    assert_silent sed '/warning:.*flash grows/d' warnings
}

# same CPU PROGRAM [FLAG]...: it runs the same, with no warning.
same() {
    echo "$*"
    build "$@"
    pack
    assert_no_warning
    run_packed
}

# warned TEXT CPU PROGRAM [FLAG]...
warned() {
    build "${@:2}"
    pack
    grep "warning:.*$1" warnings
}

# warned_unless_budget TEXT CPU PROGRAM [FLAG]...
warned_unless_budget() {
    if [[ -n ${FLASH_BUDGET:-} ]]; then same "${@:2}"; else warned "$@"; fi
}

# reads CPU [FLAG]...: driver.c runs the same from a store at 0.
reads() {
    local PLACES=(--ram 0x20200000 --store 0)
    build "$1" driver "${@:2}"
    pack
    assert_no_warning
    run_packed -device loader,file=packed.store.bin,addr=0x20300000,force-raw=on
}

word_sum() {
    od -An -v -tu4 -N 32 -w4 "$1" | awk '{ sum = (sum + $1) % 2 ^ 32 } END { print sum }'
}

# bats test_tags=sanitize
@test "strings of one character or none, and nameless zeros, stay when they are among the code" {
    sed -i '/^ *\.rodata :/d' kind.ld
    same m3 small_data
    same m0 small_data -O2
    LINKER=lld same m3 small_data
}

# bats test_tags=sanitize
@test "a vector table of several arrays keeps its interrupts, and a table after it is left alone" {
    same m0 vectors
    same m3 vectors -DSTACK_TOP=0x2000ffff
    sed -i '/^ *\.\(vectors\|rodata\|ARM.exidx\) :/d; s/ AT > FLASH//; s/\*(.text .text/*(.text.first) &/' kind.ld
    same m3 vectors
}

# bats test_tags=sanitize
@test "code in RAM calls flash through veneers, thunks, long calls and switch helpers" {
    local cpu
    for cpu in m0 m3; do
        same "$cpu" from_ram
        same "$cpu" from_ram -mlong-calls
        same "$cpu" from_ram -mlong-calls -mpure-code
        LINKER=lld same "$cpu" from_ram
    done
    same m3 from_ram -Wl,--pic-veneer
    LINKER=lld LINK_FLAG=--pic-veneer same m3 from_ram
}

@test "code that calls flash may be within a branch's reach, or at 0x60000000" {
    sed -i 's/0x20000000, LENGTH = 32K/0x200000, LENGTH = 32K/' kind.ld
    same m3 from_ram
    sed -i 's/0x200000,/0x60000000,/' kind.ld
    same m7 from_ram
}

@test "code in RAM that calls through a pointer is warned of, whether it was linked or made" {
    warned_unless_budget "'work'.*--flash" m3 from_ram -DWAY=1
    warned_unless_budget "calls 'stir'.*--flash" m3 made_code -DWAY=2
}

@test "code in an array runs, among the code or in RAM" {
    same m3 made_code -Wa,--no-warn
    same m0 made_code -Wa,--no-warn -DWAY=1
}

# bats test_tags=sanitize
@test "instructions that are written as numbers run" {
    same m0 raw_code
    same m3 raw_code
}

# bats test_tags=sanitize
@test "a copy of a function, a checksum and a look before a return address are warned of" {
    local cpu
    for cpu in m0 m3; do
        warned 'copy_and_run.*triple' "$cpu" reads_code
        run_packed
        warned 'seems to read the code of'  "$cpu" reads_code -DWAY=1
        warned 'was_called_by_name' "$cpu" reads_code -DWAY=2
    done
}

# bats test_tags=sanitize
@test "VTOR is found when its address is built, passed, returned or taken from a table" {
    same m0 moves_vectors -mpure-code
    same m0 moves_vectors -mpure-code -DWAY=1
    same m3 moves_vectors -O0 -DWAY=1
    same m3 moves_vectors -DWAY=2
    same m3 moves_vectors -DWAY=3
}

# bats test_tags=sanitize
@test "a driver stays in flash when it is reached through tables, a variable or a built address" {
    reads m3 -DWAY=1
    reads m0 -mpure-code -mlong-calls
    PLAN=(--resident attach)
    reads m3 -DWAY=2
    reads m0 -DWAY=2 -fno-data-sections
}

@test "a driver's call that cannot be followed is warned of, until its target is named" {
    warned "'fragrt_read' must never miss.*--resident" m3 driver -DWAY=3
    PLAN=(--resident 'attach,read_medium')
    reads m3 -DWAY=3
}

@test "the driver is not called before start-up code has set up its variables" {
    reads m3 -DSTART=1
    reads m0 -DSTART=2
    run -1 grep ' stir:' packed.map
}

@test "a flash budget follows a driver's variables, warns alike, and keeps long rows of stores" {
    use_flash_budget
    warned "'fragrt_read' must never miss.*--resident" m3 driver -DWAY=3
    warned 'copy_and_run.*triple' m3 reads_code
    run_packed
    warned 'was_called_by_name' m0 reads_code -DWAY=2
    PLAN=(--resident attach)
    reads m3 -DWAY=2
    PLAN=(--units fragment)
    same m3 unlocks
}

@test "a driver can have whole cache lines to itself" {
    reads m7 -DWAY=4
}

@test "fragrt.h compiles in old dialects of C and C++" {
    local dialect
    printf '%s\n' '#include <fragrt.h>' 'void fragrt_error(int error) { (void)error; }' >dialect.c
    for dialect in c:c90 c:gnu89 c:c99 c++:c++98 c++:c++20; do
        arm-none-eabi-gcc -mthumb -mcpu=cortex-m0 -x "${dialect%:*}" -std="${dialect#*:}" -pedantic -Wall -Wextra \
            -Werror -I"$ROOT/runtime/include" -c dialect.c
    done
}

@test "fragrt.h keeps the hooks from the linker's garbage collection, with gcc and with clang" {
    reads m3 -flto -Wl,--gc-sections
    LINKER=lld LINK_FLAG=--gc-sections reads m3
    LINKER=lld LINK_FLAG=--gc-sections build m3 driver -flto=thin
    arm-none-eabi-nm fw.elf | grep ' fragrt_read$'
}

@test "no miss falls between neighbouring stores to a device" {
    PLAN=(--units fragment)
    same m3 unlocks
    [[ $(sort -u native.err) == 00000000 ]]
}

@test "a handler that bypasses the firmware's vectors may be preempted by one that does not" {
    arm-none-eabi-gcc -mcpu=cortex-m3 -nostdlib -Wl,-Ttext=0,-e,0 "$KINDS/below.S" -o below.elf
    sed -i 's/ORIGIN = 0x0,/ORIGIN = 0x20000,/' kind.ld
    BOARD=(-device 'loader,file=below.elf')
    same m3 above
}

@test "a packed boot loader hands over to an application, which gets its interrupts" {
    sed -i 's/ORIGIN = 0x0,/ORIGIN = 0x20000,/' kind.ld
    build m3 above -DWAY=1
    mv fw.elf application.elf
    cp "$KINDS/kind.ld" .
    BOARD=(-device 'loader,file=application.elf')
    same m3 boot_loader
    grep -q 00000259 packed.err
}

# bats test_tags=sanitize
@test "a store that is not memory is in no load segment of flash, and HEX is as objcopy writes it" {
    local PLACES=(--ram 0x20200000 --store 0)
    arm-none-eabi-gcc -mcpu=cortex-m3 -nostdlib -Wl,-Ttext=0,-e,0 "$KINDS/below.S" -o below.elf
    BOARD=(-device 'loader,file=below.elf')
    sed -i 's/ORIGIN = 0x0,/ORIGIN = 0x20000,/; s/^ *\.rodata :/.rodata 0x2fff8 :/' kind.ld
    build m3 driver -DWAY=1
    pack
    fragpack fw.elf packed.plan "${PLACES[@]}" --hex out -o out.elf
    run -1 grep -E 'LOAD +0x[0-9a-f]+ 0x0{8} ' <(arm-none-eabi-readelf -lW out.elf)
    arm-none-eabi-objcopy -O ihex out.elf expected.hex
    cmp expected.hex out.flash.hex
}

@test "the sum in word 7 of the vectors stays right if it was" {
    local offset missing
    build m3 vectors
    arm-none-eabi-objcopy -O binary fw.elf fw.bin
    missing=$((-$(word_sum fw.bin) & 0xffffffff))
    offset=$(arm-none-eabi-objdump -h fw.elf | awk '$2 == ".vectors" { print $6 }')
    printf '%b' "$(printf '\\x%02x' $((missing & 255)) $((missing >> 8 & 255)) $((missing >> 16 & 255)) $((missing >> 24)))" |
        dd of=fw.elf bs=1 seek=$((0x$offset + 28)) conv=notrunc status=none
    pack
    run_packed
    assert_equal "$(word_sum packed.flash.bin)" 0
}

@test "flash that grows is warned of, and only then" {
    same m3 raw_code
    [[ ! -s warnings ]]
    PLAN=(--resident ballast)
    [[ -z ${FLASH_BUDGET:-} ]] || return 0
    warned 'flash grows from [0-9]* to [0-9]* bytes' m3 raw_code
}

@test "unnamed code that a number seems to point at stays with its literal" {
    FLAGS='-O2 -Wl,-u,before_leftover' build_firmware m3 fw.elf hazard.c leftover.S
    profile_boot native m3 fw.elf none
    EFFORT=0 plan_and_pack_firmware paged fw.elf native.prof --cb 1K
    od -An -v -tx4 paged.flash.bin >words
    grep -q 1ef70fe5 words
    boot paged m3 paged.elf none
    assert_same_run native paged
}

@test "a driver's table may be exchanged for another of its shape" {
    reads m3 -DWAY=5
}

@test "a handler that reads the instruction at its stacked pc is warned of, unless there is a budget" {
    warned_unless_budget "'look_at' was seen to read an instruction in a handler" m3 reads_stacked
}
