#!/usr/bin/env bats
# Fitting firmware into a flash budget: its own link script, what is kept and why, and what it costs.

load helpers
load programs/device/device

PROGRAMS=$ROOT/tests/programs/budget
SETTINGS=0x20000

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    arm-none-eabi-gcc -mcpu=cortex-m0 -nostdlib -Wl,-Ttext=0,-e,0 "$PROGRAMS/boot.S" -o boot.elf
    arm-none-eabi-objcopy -O binary boot.elf boot.bin
    arm-none-eabi-gcc -mcpu=cortex-m3 -Os -g -ffunction-sections -c "$PROGRAMS/cold.c"
    SETTINGS=0x10001000 link plain.elf -Wl,--emit-relocs
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR/plain.elf" fw.elf
}

# link ELF FLAG...: the vendor's firmware, with FLASH_BYTES of flash and its settings at SETTINGS.
link() {
    arm-none-eabi-gcc -mcpu=cortex-m3 -Os -g -ffunction-sections -nostdlib -I"$ROOT" \
        -I"$ROOT/runtime/include" -DSETTINGS_ADDRESS="$SETTINGS" "$PROGRAMS/vendor.c" \
        "$BATS_FILE_TMPDIR/cold.o" -Wl,--defsym=SETTINGS="$SETTINGS" \
        -Wl,--defsym=FLASH_BYTES="${FLASH_BYTES:-96K}" -T "$PROGRAMS/vendor.ld" "${@:2}" -o "$1"
}

# start ELF [QEMU_ARGUMENT]...: prints its exit status, behind the boot loader.
start() {
    local loader=(-device "loader,file=$BATS_FILE_TMPDIR/boot.bin,addr=0")
    [[ $1 != */boot.elf ]] || loader=()
    HANG_SECONDS=20 record started "$QEMU" m3 "$1" none "${loader[@]}" "${@:2}"
    cat started.status
}

# fit OPTION...: plans fw.elf with no profile and packs it; what they print goes to summary and map.
fit() {
    plancc --cb 512 --binary fw.elf "$@" -o app.plan >summary 2>warnings
    fragpack fw.elf app.plan "${PLACES[@]}" --hex device -o device.elf >map 2>>warnings
}

address_of() {
    arm-none-eabi-nm "$1" | awk -v name="$2" '$3 == name { print "0x" $1 }'
}

flash_after() {
    awk '$1 == "flash:" { print $5 }' summary
}

why() {
    plancc --cb 512 --binary fw.elf --flash min --why "$@" -o /dev/null | sed '1,/^flash:/d'
}

@test "without relocations, the error says what to add" {
    link fw.elf
    assert_error 1 '-Wl,--emit-relocs' plancc --flash 16K --cb 1K --binary fw.elf -o app.plan
    [[ ! -e app.plan ]]
}

# bats test_tags=sanitize
@test "firmware that fits comes out unchanged, and needs no RAM" {
    plancc --flash 64K --cb 1K --binary fw.elf -o app.plan >summary
    fragpack fw.elf app.plan --store 0x20300000 -o device.elf >map
    cmp fw.elf device.elf
}

# bats test_tags=sanitize
@test "a header, a trailer, a script's tables and lengths, constructors and RAM functions all hold" {
    SETTINGS=0x20380000 link fw.elf -Wl,--emit-relocs
    assert_equal "$(start fw.elf)" "$STATUS_PASSED"
    for budget in '1M --paged *' min 12K; do
        set -f
        # shellcheck disable=SC2086 # it holds options
        fit --flash $budget
        set +f
        assert_silent cat warnings
        assert_equal "$(start device.elf)" "$STATUS_PASSED" "status with --flash $budget"
        assert_equal "$(($(address_of device.elf image_size)))" "$(flash_after)" "the length's symbol"
    done
    (($(flash_after) <= 12 * 1024 && $(flash_after) > 12 * 1024 - 512))
}

@test "so they do with lld, and with position-independent code" {
    SETTINGS=0x20380000 link fw.elf -Wl,--emit-relocs -fpie -fvisibility=hidden
    assert_equal "$(start fw.elf)" "$STATUS_PASSED"
    fit --flash 1M --paged '*'
    assert_equal "$(start device.elf)" "$STATUS_PASSED" "status of PIE code"
    mkdir lld
    ln -s "$(command -v ld.lld)" lld/ld
    SETTINGS=0x20380000 link fw.elf -Wl,--emit-relocs,--nmagic -Blld
    assert_equal "$(start fw.elf)" "$STATUS_PASSED"
    fit --flash 1M --paged '*'
    assert_silent cat warnings
    assert_equal "$(start device.elf)" "$STATUS_PASSED" "status with lld"
}

# bats test_tags=sanitize
@test "a link that overflows its flash and writes over the settings is made to fit before them" {
    FLASH_BYTES=11K SETTINGS=0xac00 link fw.elf -Wl,--emit-relocs,--noinhibit-exec 2>errors
    grep -q overflow errors
    fit --flash 12K
    assert_equal "$(start device.elf)" "$STATUS_PASSED"
    (($(address_of device.elf image_end) <= 0xac00))
    FLASH_BYTES=4K SETTINGS=0x8c00 link fw.elf -Wl,--emit-relocs,--noinhibit-exec 2>errors
    assert_error 1 'cannot be made to fit before 0x8c00' plancc --flash 12K --cb 512 --binary fw.elf -o no.plan
}

@test "a section at an address of its own stays there, and counts in the budget" {
    link fw.elf -Wl,--emit-relocs
    fit --flash 128K --paged '*'
    assert_equal "$(start device.elf)" "$STATUS_PASSED"
    assert_equal "$(flash_after)" $((SETTINGS + 8 - 0x8000))
    assert_error 1 "the room before $SETTINGS" plancc --flash 32K --cb 512 --binary fw.elf -o no.plan
}

# bats test_tags=sanitize
@test "a budget that cannot be met is refused with the least that would do, and that does" {
    local least
    run -1 plancc --flash 2K --cb 512 --binary fw.elf -o app.plan
    [[ $output == *'of constants and data'*'of code that stays ('*'on_fault -> log_fault'*'of runtime' ]]
    least=$(sed -E 's/.*the least that would do is ([0-9]+) bytes.*/\1/' <<<"$output")
    fit --flash "$least"
    assert_equal "$(flash_after)" "$least"
    assert_error 1 'the least that would do' plancc --flash $((least - 16)) --cb 512 --binary fw.elf -o no.plan
}

# bats test_tags=sanitize
@test "start-up code, handlers and what they reach through tables are kept, and --why says how" {
    why copy_words,count_tick,link_13,twice >reasons
    grep -A1 '^copy_words.*: kept.*start-up' reasons | grep -F 'reset -> start -> set_up_ram -> copy_words'
    grep -A1 '^count_tick: kept.*handler' reasons | grep -F 'on_pend -> count_tick'
    grep -A1 '^link_13: kept' reasons | grep -F 'on_fault -> log_fault -> format_number -> cold -> link_13'
    why main >reasons
    grep '^main: .*paged' reasons
}

# bats test_tags=sanitize
@test "the summary names the costliest chain, and --paged cuts it by name but not by pattern" {
    fit --flash min
    grep -E '[0-9]+ bytes  on_fault -> log_fault -> format_number -> cold$' summary
    why link_13 --paged 'format_*' | grep '^link_13: kept'
    why link_13 --paged format_number | grep '^link_13: paged'
}

# bats test_tags=sanitize
@test "--resident and --paged take patterns, source files and a list as editors save it" {
    why spare_123 --resident 'spare_12?' | grep '^spare_123: kept.*--resident'
    why spare_123 --resident budget/cold.c | grep '^spare_123: kept.*--resident'
    printf '\xef\xbb\xbf# cold\r\n\r\n  spare_123  # this one\r\nspare_124, spare_125\r\n' >list
    why spare_125 --resident @list | grep '^spare_125: kept.*--resident'
    fit --flash 1M --paged @list --why 'spare_12[2-4]'
    assert_equal "$(grep -c '^spare_.*: paged' summary)" 2
    fit --flash 1M --paged 'nothing*'
    grep "warning: .*'nothing\*' matches no function" warnings
    assert_error 1 "no function 'nothing' for --paged" plancc --flash 1M --cb 1K --binary fw.elf --paged nothing -o no.plan
    assert_error 1 'so does --resident' plancc --flash 1M --cb 1K --binary fw.elf --paged twice --resident twice -o no.plan
    assert_error 1 'it is the reset handler' plancc --flash 1M --cb 1K --binary fw.elf --paged reset -o no.plan
    assert_error 2 'add --flash' plancc --cb 1K --binary fw.elf --paged twice -o no.plan
}

# before_reset ELF: how many instructions run between the boot loader and the reset handler.
before_reset() {
    start "$1" -singlestep -d exec,nochain -D trace >/dev/null
    awk -F '[][/]' -v reset="$(address_of "$1" reset)" '
        "0x" $3 == reset { print count + 0; exit }
        $3 >= "00008000" { count++ }' trace
}

@test "with FRAGRT_RAM nothing runs before the reset handler, and with --ram at most 20 instructions" {
    SETTINGS=0x20380000 link fw.elf -Wl,--emit-relocs,--gc-sections,-u,command -DOWN_RAM=512
    fit --flash min
    (($(before_reset device.elf) > 0 && $(before_reset device.elf) <= 20))
    fragpack fw.elf app.plan --store 0x20300000 -o own.elf >map
    assert_equal "$(before_reset own.elf)" 0
    assert_equal "$(<started.status)" "$STATUS_PASSED"
    assert_error 1 'FRAGRT_RAM(1024)' plancc --flash min --cb 1K --binary fw.elf -o no.plan
}

@test "RAM that starts out as garbage does not matter" {
    SETTINGS=0x20380000 link fw.elf -Wl,--emit-relocs,--gc-sections,-u,command -DOWN_RAM=512
    fit --flash 1M --paged '*'
    fragpack fw.elf app.plan --store 0x20300000 --hex own -o own.elf >map
    head -c 4096 "$BUILD/bin/plancc" | tr '\0' '\245' >garbage
    for image in device own; do
        assert_equal "$(start "$BATS_FILE_TMPDIR/boot.elf" -device "loader,file=$image.flash.hex" \
            -device "loader,file=$image.store.hex" \
            -device loader,file=garbage,addr=0x20000000,force-raw=on \
            -device loader,file=garbage,addr=0x20200000,force-raw=on)" "$STATUS_PASSED" "$image"
    done
}

# train FOLDER/CPU/NAME: sets FIRMWARE, and records prof.out.
train() {
    local folder=${1%/*}
    FIRMWARE=$DEVICE/$1.elf CPU=${folder##*/} INPUT=$DEVICE/${1##*/}
    fragrec "$FIRMWARE" -- "$QEMU" "$CPU" "$FIRMWARE" "$INPUT.train" >/dev/null 2>&1
}

# try KIND OPTION...: plans and packs FIRMWARE, and compares it on that input.
try() {
    local packed planned
    plancc --cb 4K --cost spi-flash --effort 1 "${@:2}" -o app.plan >summary 2>warnings
    assert_silent cat warnings
    fragpack "$FIRMWARE" app.plan --store 0x20300000 --bin device -o device.elf >map
    # The plan leaves room for the stub that --ram would need.
    packed=$(wc -c <device.flash.bin)
    planned=$(flash_after)
    ((packed <= planned && packed + 64 > planned))
    fragcheck --json "$FIRMWARE" device.elf -- "$QEMU" "$CPU" "$FIRMWARE" "$INPUT.$1" >checked
}

share() {
    arm-none-eabi-objcopy -O binary "$FIRMWARE" whole.bin
    echo $(($(wc -c <whole.bin) * $1 / 100))
}

@test "the examples run the same at three quarters of their flash, and at the least" {
    for example in ordinary/{m3/duktape,m0/image,m4f/font,m7/font} picolibc/m3/image; do
        train "$example"
        try ref --flash "$(share 75)" prof.out
        (($(flash_after) <= $(share 75)))
        try ref --flash min prof.out
    done
}

@test "a run that touches no paged code runs the instructions that it did" {
    train ordinary/m3/font
    try train --flash "$(share 90)" prof.out
    jq -e '.slowdown <= 1.001 and .slowdown >= 0.999' checked
}

@test "the least flash is the constants, the runtime, what must stay and a quarter of the other code" {
    local code runtime kept whole
    for example in ordinary/m3/duktape ordinary/m0/image; do
        train "$example"
        try ref --flash min prof.out
        code=$(arm-none-eabi-size -A "$FIRMWARE" | awk '$1 == ".text" { print $2 }')
        runtime=$(awk '$1 == "runtime" && $2 == "code" { print $3 }' map)
        kept=$(awk '/kept: (a handler|start-up|the store)/ { sum += $1 } END { print sum }' summary)
        whole=$(share 100)
        (($(flash_after) <= whole - code + runtime + kept + (code - kept) / 4))
    done
}

@test "a profile of a build that still fitted, or none, serves too" {
    train m3/image
    FIRMWARE=$DEVICE/ordinary/m3/image.elf
    try ref --flash "$(share 60)" --binary "$FIRMWARE"
    mv checked blind
    try ref --flash "$(share 60)" --binary "$FIRMWARE" prof.out
    jq -e --slurpfile blind blind '.slowdown < $blind[0].slowdown' checked
}

@test "--target-slowdown finds the least flash" {
    local loose
    train ordinary/m3/image
    try train --flash min --target-slowdown 1.3 prof.out
    loose=$(flash_after)
    plansim app.plan prof.out --json | jq -e '.slowdown <= 1.3'
    try train --flash min --target-slowdown 1.02 prof.out
    plansim app.plan prof.out --json | jq -e '.slowdown <= 1.02'
    ((loose < $(flash_after) && $(flash_after) < $(share 75)))
}
