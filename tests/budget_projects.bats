#!/usr/bin/env bats
# A flash budget on firmware that is laid out, and starts, as real projects do.

load helpers
load programs/device/device

PROGRAMS=$ROOT/tests/programs/budget
PROJECTS=$PROGRAMS/projects
COMPILE=(arm-none-eabi-gcc -mcpu=cortex-m3 -Os -g -ffunction-sections -fdata-sections -I"$ROOT")

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    arm-none-eabi-gcc -mcpu=cortex-m0 -nostdlib -Wl,-Ttext=0,-e,0 "$PROGRAMS/boot.S" -o boot.elf
    arm-none-eabi-objcopy -O binary boot.elf boot.bin
    "${COMPILE[@]}" -c "$PROGRAMS/cold.c" "$PROJECTS/sdk.c"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR"/*.o .
}

# link PROJECT ARGUMENT...: makes fw.elf with that project's script, and FLASH_BYTES of flash.
link() {
    "${COMPILE[@]}" --specs=nosys.specs "${@:2}" cold.o -Wl,--defsym=FLASH_BYTES="${FLASH_BYTES:-512K}" \
        -T "$PROJECTS/$1.ld" -Wl,--emit-relocs -o fw.elf 2>errors || fail "$(<errors)"
}

link_kernel() {
    link kernel -nostartfiles "$PROJECTS/kernel.c" -Wl,--gc-sections "$@"
}

link_sdk() {
    link sdk --specs=nano.specs sdk.o "$@"
}

assert_passes() {
    HANG_SECONDS=20 record started "$QEMU" m3 "$1" none \
        -device "loader,file=$BATS_FILE_TMPDIR/boot.bin,addr=0"
    assert_equal "$(<started.status)" "$STATUS_PASSED" "status of $1"
}

# fit OPTION...: plans and packs fw.elf with no warning, and it passes before and after.
fit() {
    assert_passes fw.elf
    plancc --cb 512 --effort 1 --binary fw.elf "$@" -o app.plan >summary 2>warnings || fail "$(<warnings)"
    fragpack fw.elf app.plan "${PLACES[@]}" --bin device -o device.elf >map 2>>warnings ||
        fail "$(<warnings)"
    assert_silent cat warnings
    assert_passes device.elf
}

size_of() {
    arm-none-eabi-size -A fw.elf | awk -v name="$1" '$1 == name { print $2 }'
}

assert_listeners_kept() {
    fit --flash min --why 'count_*,start_*,zero_bss,copy_data'
    assert_equal "$(grep -c '^count_.*: kept.*a handler needs it' summary)" 2 "listeners"
    assert_equal "$(grep -c '^start_.*: paged' summary)" 2 "steps of the start that are paged"
    assert_equal "$(grep -cE '^(zero_bss|copy_data): kept.*start-up' summary)" 2 "start-up"
}

# bats test_tags=sanitize
@test "a kernel needs no section called .text, and a handler keeps a list that the linker gathers" {
    link_kernel
    assert_listeners_kept
}

@test "start-up code and handlers are followed through a global offset table" {
    link_kernel -fPIC -ftls-model=local-exec
    arm-none-eabi-readelf -r fw.elf | grep -c GOT_BREL
    assert_listeners_kept
}

@test "a length of RAM stays, in bytes or in words, even if it is as long as the code" {
    link_sdk
    local code_bytes
    code_bytes=$(size_of .text)
    link_sdk -Wl,--defsym=POOL_BYTES=$((4 * code_bytes))
    fit --flash min
    link_sdk -Wl,--defsym=POOL_BYTES="$code_bytes"
    fit --flash min
}

# bats test_tags=sanitize
@test "functions that catch exceptions or clean up after them are paged, whole or in part" {
    link sdk -std=c++17 "$PROJECTS/objects.cpp" sdk.o -lstdc++ -Wl,--gc-sections
    fit --flash 18K
    fit --flash min
    awk '$3 == "objects.cpp" { is_met = $2 < $1 / 10 } END { exit !is_met }' summary
}

@test "clang's tables of exceptions are followed too, and one that lld folds holds its functions" {
    local includes
    mapfile -t includes < <(arm-none-eabi-g++ -mcpu=cortex-m3 -E -v -x c++ /dev/null 2>&1 |
        awk 'NF == 1 && /arm-none-eabi\/include/ { print "-isystem" $1 }')
    clang++ --target=thumbv7m-none-eabi -Oz -std=c++17 -ffunction-sections -fshort-enums \
        "${includes[@]}" -I"$ROOT" -c "$PROJECTS/objects.cpp"
    mkdir lld
    ln -s "$(command -v ld.lld)" lld/ld
    link sdk objects.o sdk.o -lstdc++ -Blld -Wl,--gc-sections,--icf=all,--nmagic,--target2=rel
    fit --flash min
    grep 'kept: it shares its table of exceptions' summary
}

@test "handlers that are installed at run time are kept with no profile, as is another core's code" {
    link_sdk "$PROJECTS/installs.c"
    fit --flash 1M --paged '*' --why 'on_*,uart_irq_handler'
    grep '^on_timer: kept.*a handler needs it' summary
    grep '^uart_irq_handler: kept.*a handler needs it' summary
    grep '^on_other_core: kept.*another core runs it' summary
    grep '^on_thread: paged' summary
    link_sdk "$PROJECTS/installs.c" -DSTRAYS
    plancc --flash min --cb 512 --effort 0 --binary fw.elf -o app.plan 2>warnings
    grep "warning: .*'main' starts another core" warnings
}

@test "a link that is over by 32 bytes is made to fit, and one that just fits is left as it is" {
    link_sdk
    arm-none-eabi-objcopy -O binary fw.elf whole.bin
    local whole_bytes
    whole_bytes=$(wc -c <whole.bin)
    fit --flash "$whole_bytes"
    cmp fw.elf device.elf
    FLASH_BYTES=$((whole_bytes - 32)) link_sdk -Wl,--noinhibit-exec
    grep 'not within region' errors
    fit --flash $((whole_bytes - 32))
    (($(wc -c <device.flash.bin) <= whole_bytes - 32))
}

@test "a label that is aligned after the end of the image is warned of" {
    echo 'extern char files_start[]; char *files = files_start;' >files.c
    link_sdk files.c
    plancc --flash min --cb 512 --effort 0 --binary fw.elf -o app.plan 2>warnings
    grep "warning: .*'files_start'" warnings
}

@test "a sum of the whole image is warned of with no profile" {
    link_sdk "$PROJECTS/sums.c"
    plancc --flash min --cb 512 --effort 0 --binary fw.elf -o app.plan 2>warnings
    grep "warning: .*'main' .*seems to read the whole image" warnings
}

@test "what a landing pad does while it holds a lock is kept" {
    link_sdk -fexceptions "$PROJECTS/unlocks.c"
    fit --flash 1M --paged '*' --locked take_bus:give_bus --why roll_back,report
    grep '^roll_back: kept' summary
    grep '^report: paged' summary
}
