#!/usr/bin/env bats
# fragcheck, on sound images and on builds that are made to go wrong at a known line.
# bats file_tags=sanitize

load helpers
load programs/device/device

BOARD=(qemu-system-arm -M mps2-an385 -display none -monitor none -serial stdio -semihosting)
SOURCE=$DEVICE_PROGRAMS/checked.c

# build NAME [FLAG]...: makes NAME.elf, and packs it as NAME.device.elf.
build() {
    arm-none-eabi-gcc -mcpu=cortex-m3 -Os -g --specs=nano.specs -I"$ROOT" -I"$ROOT/runtime/include" "${@:2}" \
        -c "$SOURCE" -o "$BATS_FILE_TMPDIR/$1.o"
    arm-none-eabi-gcc -mcpu=cortex-m3 --specs=nano.specs --specs=rdimon.specs -nostartfiles \
        -Wl,--gc-sections,--no-warn-rwx-segments,--emit-relocs -L"$ROOT/examples/device" -T mps2.ld \
        "$BATS_FILE_TMPDIR"/{"$1",startup,host}.o -o "$1.elf"
    # shellcheck disable=SC2086 # a list of options
    plancc --effort 0 --cb 512 ${PLAN:-} --binary "$1.elf" -o "$1.plan" >/dev/null
    fragpack "$1.elf" "$1.plan" --ram 0x20200f38 --store "${STORE:-0x20300000}" --bin "$1" -o "$1.device.elf" >/dev/null
}

setup_file() {
    local name
    cd "$BATS_FILE_TMPDIR" || return
    for name in startup host; do
        arm-none-eabi-gcc -mcpu=cortex-m3 -Os -g --specs=nano.specs -I"$ROOT" -I"$ROOT/runtime/include" \
            -c "$ROOT/examples/device/$name.c"
    done
    build fw
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR"/fw{,.device}.elf .
}

# line_of TEXT: the line of the source that has this comment.
line_of() {
    grep -n "/\* $1 \*/" "$SOURCE" | cut -d : -f 1
}

# differ CASE [OPTION]...: leaves the report of that build, packed, in `report`.
differ() {
    build bad "-DCASE=$1"
    run -1 fragcheck --json "${@:2}" fw.elf bad.device.elf -- "${BOARD[@]}"
    echo "$output" | tee report
}

# assert_report FILTER EXPECTED
assert_report() {
    assert_equal "$(jq -r "[$1] | join(\" \")" report)" "$2" "$1"
}

# metered FIRMWARE [QEMU_ARGUMENT]...: the instructions that another plugin counts.
metered() {
    [[ -e meter.so ]] || cc -fPIC -shared -I"$ROOT" "$ROOT/tests/programs/profiler/meter.c" -o meter.so
    "${BOARD[@]}" -kernel "$@" -plugin ./meter.so </dev/null >/dev/null 2>&1
    awk '{ sum += $2 } END { print sum }' meter.txt
}

# assert_counted_reads FUNCTION: with the driver's own log as the reference.
assert_counted_reads() {
    local store=(-device 'loader,file=reads.store.bin,addr=0x20300000') calls bytes packed original
    STORE=0 build reads "-DREADS=$1"
    fragcheck --json reads.elf reads.device.elf -- "${BOARD[@]}" "${store[@]}" >report
    calls=$(wc -c <calls)
    bytes=$(wc -c <bytes)
    packed=$(metered reads.device.elf "${store[@]}")
    original=$(metered reads.elf)
    ((calls > 5))
    assert_report '.reads, .bytes_read, .packed.instructions, .original.instructions' "$calls $bytes $packed $original"
    jq -e "(.slowdown - ($packed + 528 * $calls + 16.5 * $bytes) / $original) | fabs < 1e-9" report
}

@test "the slowdown counts the calls and bytes that fragrt_read sees" {
    assert_counted_reads fragrt_read
}

@test "with --flash it counts those of either read function" {
    PLAN='--flash 1M --paged main,report,add_squares,_*printf*' assert_counted_reads fragrt_read
    PLAN='--flash 1M --paged main,report,add_squares,_*printf*' assert_counted_reads fragrt_read_blocking
}

@test "with --flash a fault in paged code is placed too" {
    PLAN='--flash 1M --paged add_squares' differ BAD_LOAD
    assert_report '.difference.packed.exception[0] | .function, .line' "add_squares $(line_of 'the load that faults')"
}

@test "a store that is read as memory is charged by the runtime's counts" {
    local misses bytes
    COUNTS=counts fragcheck --json fw.elf fw.device.elf -- "$QEMU" m3 fw.elf none >report
    read -r misses bytes _ < <(od -An -tu4 counts)
    ((misses > 0))
    assert_report '.same, .reads, .bytes_read' "true $misses $bytes"
}

@test "the command may name either file, inside a word, or neither" {
    local naming
    cp fw.device.elf 'a,b.elf'
    for naming in '-kernel ./fw.elf' '-kernel a,b.elf' '-device loader,file=a,,b.elf,force-raw=off' ''; do
        # shellcheck disable=SC2086 # two words or none
        run -0 fragcheck fw.elf a,b.elf -- "${BOARD[@]}" $naming
        [[ $output == "Same: each wrote 24 bytes, and exited with status 0"$'\nSlowdown '*" misses + "* ]]
        [[ $output != *"Slowdown 1.000"* ]]
    done
}

@test "a wrong line is reported with the function and line that wrote it" {
    differ WRONG_SUM
    assert_report '.same, .difference.kind, .difference.line' "false errors 2"
    assert_report '.difference.original.places[] | select(.function == "report") | .line' "$(line_of 'the second line')"
    run -1 fragcheck fw.elf bad.device.elf -- "${BOARD[@]}"
    [[ $output == *'fw.elf wrote "sum 270546202\n"'*"called from report ("*"checked.c:$(line_of 'the second line'))"* ]]
    [[ $output == *'bad.device.elf wrote "sum 270546203\n"'* && $output != *exception* ]]
}

@test "a wrong status is a difference" {
    differ WRONG_STATUS
    assert_report '.difference.kind, .original.status, .packed.status' "status 0 3"
}

@test "a fault in paged code is placed in the original's source" {
    differ BAD_LOAD
    assert_report '.difference.packed.exception[0] | .function, .line' "add_squares $(line_of 'the load that faults')"
}

@test "a jump to nowhere is placed at the call" {
    differ BAD_JUMP
    assert_report '.difference.packed.exception[-1] | .function, .line' "call_far $(line_of 'the call that goes astray')"
}

@test "an image that hangs is stopped, and is different" {
    build bad -DCASE=HANG
    run -1 fragcheck --time-limit 2 fw.elf bad.device.elf -- "${BOARD[@]}"
    [[ $output == *"bad.device.elf wrote nothing there, and was stopped at the time limit"* ]]
}

@test "firmware that never exits is compared and counted up to a text" {
    build fw -DCASE=ENDLESS
    fragcheck --json --until 'sum 27' fw.elf fw.device.elf -- "${BOARD[@]}" >report
    assert_report '.same, .packed.bytes_written, .slowdown > 1' "true 12 true"
    assert_error 1 "never wrote the text" fragcheck --until login --time-limit 0.5 fw.elf fw.device.elf -- "${BOARD[@]}"
}

@test "both runs get the input, and output through a port is placed at its store" {
    build fw -DUSES_UART=1
    build bad -DUSES_UART=1 -DCASE=WRONG_SUM
    printf '\001\001\001' >input
    run -1 fragcheck --json --input input --time-limit 60 fw.elf bad.device.elf -- "${BOARD[@]}"
    echo "$output" >report
    assert_report '.difference | .kind, .original.text' 'output sum 270546279\n'
    assert_report '.difference.original.places[0].line' "$(line_of 'the store to the port')"
}

@test "bad files and commands get one clear error" {
    assert_error 1 "give the original firmware first" fragcheck fw.device.elf fw.elf -- "${BOARD[@]}"
    assert_error 1 "missing.elf: cannot open" fragcheck fw.elf missing.elf -- "${BOARD[@]}"
    assert_error 1 "unsupported machine type" fragcheck fw.elf fw.device.elf -- qemu-system-arm -M none-such
    assert_error 1 "install qemu-system-arm" fragcheck fw.elf fw.device.elf -- ./no-qemu
    assert_error 2 "put -- before" fragcheck fw.elf fw.device.elf "${BOARD[@]}"
    assert_error 2 "QEMU command" fragcheck fw.elf fw.device.elf
    # A command that always boots the original must not pass for a check of the image.
    cp fw.elf copy.elf
    printf '#!/bin/sh\nshift 2\nexec %s -kernel copy.elf "$@"\n' "${BOARD[*]}" >boot
    chmod +x boot
    run -1 fragcheck fw.elf fw.device.elf -- ./boot
    [[ $output == "fragcheck: fw.device.elf: "* ]]
}
