# What the suites of the debugger share. Each sets SOURCE, and the FUNCTIONS that its stories show.
# shellcheck shell=bash disable=SC2016

PROGRAMS=$ROOT/tests/programs/debug
SCRIPT_FOR_GDB=$ROOT/debugger/fragrt-gdb.py

# line_of TEXT: the number of the line whose comment is "TEXT's line".
line_of() {
    grep -n "$1's line" "$SOURCE" | cut -d: -f1
}

# debug PROGRAM COMMAND...: leaves GDB's output in the file log. IS_PLAIN leaves out the script.
debug() {
    local program=$1 command commands=() debugger=gdb script=(-x "$SCRIPT_FOR_GDB")
    [[ -z ${IS_PLAIN:-} ]] || script=()
    shift
    [[ $program != *.elf ]] || debugger=gdb-multiarch
    for command; do
        commands+=(-ex "$command")
    done
    timeout --signal=KILL "$HANG_SECONDS" "$debugger" -nx -batch -iex 'set debuginfod enabled off' \
        -iex 'set filename-display basename' "${script[@]}" "${commands[@]}" "$program" \
        </dev/null >log 2>&1 3>&- || true
    cat log
    ! grep -E 'Python Exception|Traceback|internal-error' log || fail "the script failed"
}

# remote FIRMWARE MODE: the command that connects to QEMU, by way of a stand-in for a debug probe.
# That leaves a line in the file stops for each time that the processor stopped.
remote() {
    echo "target remote | exec python3 $PROGRAMS/probe.py stops" \
        "timeout -s KILL $HANG_SECONDS $QEMU ${CPU:-m3} $1 $2 -S -gdb stdio"
}

# story: the stops, frames and values in the log, without addresses, frame numbers and threads.
story() {
    sed -nE 's/0x[0-9a-f]+ in //; s/0x[0-9a-f]+( <[^>]*>)?/ADDRESS/g; s/^Thread .* hit //
        s/^#[0-9]+ +//; s/, #[0-9]+ +/, /; s/, \w+@entry=[^,)]*//g; s/=\w+@entry=/=/g; s/main \(.*\) at/main () at/
        /(^|, )('"$FUNCTIONS"') \(|(^|is )\$[0-9]+ = |^sum |^at /p' log |
        sed 's/^Temporary b/B/'
}

# assert_same_story ORIGINAL PACKED LINES COMMAND...: PROGRAM in a command stands for either.
assert_same_story() {
    local original=$1 packed=$2 lines=$3 expected
    shift 3
    debug "$original" "${@//PROGRAM/$original}"
    expected=$(story)
    (($(wc -l <<<"$expected") >= lines)) || fail "too little of the original's story: $expected"
    debug "$packed" "${@//PROGRAM/$packed}"
    assert_equal "$(story)" "$expected"
}

# assert_same_steps ORIGINAL PACKED STEPS COMMAND...: after the commands, each word of STEPS ends on
# the same line, and shows the same functions and values, as GDB's own command does in the original.
assert_same_steps() {
    local step steps=()
    for step in $3; do
        steps+=("$step" 'python print("at", gdb.selected_frame().find_sal().line)')
    done
    assert_same_story "$1" "$2" $((${#steps[@]} / 2)) "${@:4}" "${steps[@]}" kill
}
