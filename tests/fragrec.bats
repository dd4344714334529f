#!/usr/bin/env bats
# fragrec, against runs followed by hand and against QEMU's own log of every instruction.
# bats file_tags=sanitize

load helpers
load programs/device/device

BOOT=(qemu-system-arm -M mps2-an385 -display none -semihosting -kernel fw.elf)
# The status with which recorded.S exits.
STATUS=7

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# build CASE [ELF]
build() {
    arm-none-eabi-gcc -mcpu=cortex-m3 -nostdlib -Wl,-Ttext=0,-e,reset "-DCASE_$1" \
        "$DEVICE_PROGRAMS/recorded.S" -o "${2:-fw.elf}"
}

# field KEY
field() {
    fragdump --json prof.out >dump.json && json_field dump.json "$1"
}

# assert_events EVENTS: they are given on one line, each as ADDRESS+SIZE.
assert_events() {
    fragdump --events prof.out >events
    assert_equal "$(xargs printf '%x+%d\n' <events | paste -sd ' ')" "$1" events
}

# record_case CASE [QEMU_ARGUMENT]...
record_case() {
    build "$1"
    record run fragrec fw.elf -- "${BOOT[@]}" "${@:2}"
    assert_equal "$(<run.status)" "$STATUS" "status ($(<run.err))"
}

# stop_with SIGNAL: sends it to fragrec once the firmware is in its endless loop.
stop_with() {
    local pid tries
    build forever
    fragrec --time-limit "$HANG_SECONDS" fw.elf -- "${BOOT[@]}" >output 2>&1 3>&- &
    pid=$!
    for ((tries = 0; tries < 600; tries++)); do
        grep -q '!' output && break
        sleep 0.05
    done
    kill "-$1" "$pid"
    wait "$pid"
    (($(field instructions) >= 3))
}

@test "a loop is recorded span by span, and the firmware's status passes through" {
    record_case loop
    assert_events "100+6 102+4 102+4 106+2 180+6"
    assert_equal "$(field instructions) $(field fragments) $(field isa)" "11 4 thumb"
    assert_equal "$(field program)" "$(realpath fw.elf)"
    assert_equal "$(field program_hash)" "$(sha256sum fw.elf | cut -c 1-64)"
}

@test "a handler is recorded where it interrupts" {
    record_case interrupt
    # QEMU 7.2 takes the interrupt after the isb, and 10.0 straight after the store.
    if [[ $(field events) == 4 ]]; then
        assert_events "100+12 190+4 10c+2 180+6"
    else
        assert_events "100+8 190+4 108+4 10c+2 180+6"
    fi
}

@test "a span ends at an instruction that faults" {
    record_case fault
    assert_events "100+6 180+6"
    assert_equal "$(field fragments)" 0
}

@test "every kind of branch ends a fragment, and nothing else does" {
    record_case branches
    assert_equal "$(field fragments)" 12
}

@test "code that is not in the file is left out" {
    record_case ram
    assert_events "100+14 10e+2 180+6"
}

@test "a run with a timer has the instructions that QEMU logs, in order" {
    build_firmware m3 fw.elf scheduler.c kernel.c kernel_switch.S
    printf '500 sort 30 text 3 primes 20' >tasks
    fragrec fw.elf -- "$QEMU" m3 fw.elf tasks "${ICOUNT[@]}" >recorded
    local step=-singlestep
    [[ $(qemu-system-arm -help) == *-singlestep* ]] || step='-accel tcg,one-insn-per-tb=on'
    # shellcheck disable=SC2086
    "$QEMU" m3 fw.elf tasks "${ICOUNT[@]}" $step -d exec,nochain -D log >logged
    cmp recorded logged
    grep -q 'were preempted' recorded
    # A line that is followed by one of these two was logged but did not run.
    awk -F / '/^Trace/ { if (last != "") print last; last = substr($2, length($2) - 7) }
        /^(Stopped|cpu_io_recompile)/ { last = "" }
        END { print last }' log >expected
    arm-none-eabi-objdump -d fw.elf | sed -nE 's/^ +([0-9a-f]+):\t.*/0x\1/p' | xargs printf '%d\n' >starts
    fragdump --events prof.out | xargs -n 2000 printf '%d %d\n' |
        awk 'NR == FNR { starts[$1]; next }
            { for (at = $1; at < $1 + $2; at += 2) if (at in starts) printf "%08x\n", at }' starts - >actual
    cmp expected actual
    assert_equal "$(field instructions)" "$(wc -l <expected)"
}

@test "a file without section headers is recorded" {
    build loop
    dd if=/dev/zero of=fw.elf bs=1 seek=32 count=4 conv=notrunc status=none # e_shoff
    dd if=/dev/zero of=fw.elf bs=1 seek=48 count=4 conv=notrunc status=none # e_shnum, e_shstrndx
    run "-$STATUS" fragrec fw.elf -- "${BOOT[@]}"
    assert_events "100+6 102+4 102+4 106+2 180+6"
}

@test "the same run gives the same bytes" {
    record_case interrupt "${ICOUNT[@]}"
    run "-$STATUS" fragrec -o second fw.elf -- "${BOOT[@]}" "${ICOUNT[@]}"
    cmp second prof.out
}

@test "the time limit ends a firmware that never exits, and keeps the profile" {
    local limit
    build forever
    # A busy machine may take longer than the first limits to start QEMU.
    for limit in 0.3s 2 20; do
        record run fragrec --time-limit "$limit" fw.elf -- "${BOOT[@]}"
        ! grep -q '!' run.err || break
    done
    assert_equal "$(<run.status)" 0
    (($(field fragments) > 0))
}

@test "SIGINT ends the run and keeps the profile" {
    stop_with INT
}

@test "SIGTERM ends the run and keeps the profile" {
    stop_with TERM
}

@test "the profile is whole when QEMU aborts" {
    build lockup
    ulimit -c 0
    record run fragrec fw.elf -- "${BOOT[@]}"
    assert_equal "$(<run.status)" 134
    assert_events "100+2 102+2"
}

@test "the command works alone, from a folder with a comma in its name" {
    build loop
    mkdir 'moved, far'
    cp "$BUILD/bin/fragrec" 'moved, far'
    run "-$STATUS" 'moved, far/fragrec' -o 'moved, far/a b' fw.elf -- "${BOOT[@]}"
    fragdump 'moved, far/a b'
}

@test "booting other firmware than was named is an error, and the old profile stays" {
    build loop named.elf
    build forever
    echo old >prof.out
    run -1 fragrec named.elf -- "${BOOT[@]}"
    [[ $output == *"named.elf: QEMU ran other code at 0x100"* ]]
    assert_equal "$(<prof.out)" old
}

@test "bad files and commands get one clear error, and no profile" {
    build loop
    arm-none-eabi-objcopy -O binary fw.elf fw.bin
    head -c 60 fw.elf >short.elf
    assert_error 1 "missing.elf: cannot open" fragrec missing.elf -- "${BOOT[@]}"
    assert_error 1 "fw.bin: is not an ELF executable" fragrec fw.bin -- "${BOOT[@]}"
    assert_error 1 "short.elf: damaged" fragrec short.elf -- "${BOOT[@]}"
    assert_error 1 "use fragprof" fragrec "$BUILD/bin/fragrec" -- "${BOOT[@]}"
    assert_error 1 "also an input" fragrec -o fw.elf fw.elf -- "${BOOT[@]}"
    assert_error 1 "cannot write" fragrec -o no/folder fw.elf -- "${BOOT[@]}"
    assert_error 1 "install qemu-system-arm" fragrec fw.elf -- ./no-qemu
    assert_error 1 "none of its code ran" fragrec fw.elf -- false
    assert_error 2 "put -- before" fragrec fw.elf "${BOOT[@]}"
    assert_error 2 "QEMU command" fragrec fw.elf --
    assert_error 2 "--time-limit" fragrec --time-limit 0 fw.elf -- "${BOOT[@]}"
    assert_error 2 "--time-limit" fragrec --time-limit soon fw.elf -- "${BOOT[@]}"
    [[ ! -e prof.out ]]
}
