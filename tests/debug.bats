#!/usr/bin/env bats
# The GDB script and fragdump --at. What GDB shows of the unpacked program is the expected value.
# shellcheck disable=SC2016,SC2034

load helpers
load programs/device/device
load programs/debug/debug

# Single quotes hold GDB's own variables.
SOURCE=$ROOT/tests/programs/debug/rounds.c
FUNCTIONS='inner|outer|work|main|tick|hop'

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    gcc -O1 -g "$SOURCE" -o app
    gcc -O1 -g -static "$SOURCE" -o static
    profile_run app.prof ./app
    profile_run static.prof ./static
    plan_and_pack small app app.prof --cb 512
    plan_and_pack whole static static.prof --cb 1K
    FLAGS='-O1 -g' build_firmware m3 fw.elf ../debug/rounds.c
    profile_boot fw m3 fw.elf calm
    plan_and_pack_firmware device fw.elf fw.prof --cb 512
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
}

VISITS=('bt 3' 'print round' continue 'print round' continue 'print round' continue 'print round'
    continue 'bt 3' up 'print round')

@test "a breakpoint holds across evictions, with the original backtrace and variables" {
    assert_same_story app small.packed 16 'break inner' run "${VISITS[@]}" continue
    assert_same_story static whole.packed 16 'break inner' run "${VISITS[@]}" continue
}

@test "a breakpoint on an unoptimised function sees its arguments" {
    gcc -O0 -g "$SOURCE" -o plain
    plancc --effort 0 --cb 512 --binary plain -o plain.plan
    fragpack plain plain.plan -o plain.packed
    assert_same_story plain plain.packed 4 'break inner if round == 2' run 'print round' 'tbreak outer' \
        continue 'print round'
}

@test "breakpoints hold under policies that move units or keep victims" {
    local scheme
    for scheme in generational pin; do
        plan_and_pack other app app.prof --cb 512 --scheme "$scheme"
        assert_same_story app other.packed 16 'break inner' run "${VISITS[@]}" continue
    done
}

@test "a breakpoint on a call survives its linking, and one that is set later its unlinking" {
    plan_and_pack linked app app.prof --cb 512 --scheme fifo --units function
    local loop
    loop="rounds.c:$(line_of 'the loop')"
    assert_same_story app linked.packed 4 "break $loop" 'ignore 1 130' run 'print ticks' \
        'ignore 1 50' continue 'print ticks' delete continue
    assert_same_story app linked.packed 4 'break tick if ticks == 35' run delete "break $loop" \
        'ignore 2 100' continue 'print ticks' delete continue
}

@test "breakpoints on every line leave the doors and units whole" {
    local line commands=()
    while IFS=: read -r line _; do
        commands+=("break rounds.c:$line if ticks == 1000000")
    done < <(grep -n '^ .*;' "$SOURCE")
    debug small.packed "${commands[@]}" 'run thread'
    grep -Fx "$(./app)" log
    grep 'exited normally' log
}

@test "conditions, temporary and disabled breakpoints, and a second run work as usual" {
    assert_same_story app small.packed 8 start 'break inner if round == 2' 'tbreak outer' continue \
        continue 'print round' 'disable 2' continue 'enable 2' run 'print round' run 'print round'
}

@test "step, next and finish go by lines and frames in paged code, as they do in the original" {
    assert_same_steps app small.packed 'n n step s next finish step finish' 'tbreak outer' run
    assert_same_steps app small.packed 'n n fin fin' 'tbreak inner' run
    assert_same_steps fw.elf device.elf "n n s n n finish" "$(remote PROGRAM calm)" 'tbreak outer' continue
}

@test "a breakpoint ends a step, the older names still work, and until is refused" {
    assert_same_steps app small.packed 'n n n' 'tbreak outer' run 'break tick'
    debug small.packed 'tbreak outer' run fragrt-next until fragrt-finish 'next 2' continue
    grep -F "for (int i = 0" log
    grep 'use next, or tbreak' log
    grep -Fx 'Value returned is $1 = 41' log
    grep -Fx "$(./app)" log
}

@test "jump and return are refused where they would send a device astray" {
    debug device.elf "$(remote device.elf calm)" 'tbreak inner' continue 'return 7' 'jump +1' finish
    assert_equal "$(grep -c 'cannot do this in paged code' log)" 2
    grep -Fx 'Value returned is $1 = 40' log
}

@test "a breakpoint stops a second thread, in its own buffer" {
    assert_same_story app small.packed 16 'break inner' 'run thread' "${VISITS[@]}" continue
}

# bats test_tags=sanitize
@test "a core file gives the crash's line in GDB and in fragdump" {
    debug small.packed 'run crash' 'frame 0' 'printf "pc %p\n", $pc' 'generate-core-file small.core'
    local pc
    pc=$(sed -n 's/^pc //p' log)
    assert_equal "$(fragdump small.img --at "$pc" --memory small.core --binary app --json |
        jq -r '"\(.function) \(.file):\(.line)"')" "inner $SOURCE:$(line_of 'the crash')"
    debug small.packed 'core-file small.core' bt
    assert_equal "$(story | tail -n 4 | sed -E 's/ .*:/ /' | xargs)" \
        "inner $(line_of 'the crash') outer $(line_of outer) work $(line_of work) main $(line_of main)"
    assert_error 1 "has no unit of whole.img" fragdump whole.img --at "$pc" --memory small.core --binary static
    assert_error 1 "is not the program" fragdump small.img --at "$pc" --memory small.core --binary static
    assert_error 1 "does not hold" fragdump small.img --at 0x10 --memory small.core --binary app
    assert_error 1 "add --memory" fragdump small.img --at "$pc" --binary app
    assert_error 1 "is not a core file" fragdump small.img --at "$pc" --memory app --binary app
    assert_error 2 "needs --binary" fragdump small.img --at "$pc"
}

@test "through QEMU's stub a breakpoint holds across evictions, with the original backtrace" {
    assert_same_story fw.elf device.elf 16 "$(remote PROGRAM calm)" 'break inner' continue \
        "${VISITS[@]}" kill
}

@test "on a device a breakpoint needs no comparator for RAM, even on a jump that is linked" {
    plan_and_pack_firmware linked fw.elf fw.prof --cb 512 --scheme fifo --units function
    assert_same_story fw.elf linked.elf 4 "$(remote PROGRAM hop)" 'tbreak tick if ticks == 2' continue \
        'break *hop' 'ignore 2 3' continue 'print ticks' 'ignore 2 5' continue 'print ticks' delete continue
    grep 'exited normally' log
}

@test "on a device a breakpoint stops the processor at no miss on another unit" {
    debug device.elf "$(remote device.elf calm)" 'break _exit' continue \
        'printf "misses %u\n", fragrt_counts.misses' kill
    grep 'Breakpoint 1, .*_exit' log
    (($(sed -n 's/^misses //p' log) > 100 && $(wc -l <stops) <= 5))
}

@test "the runtime has its own symbols, and its counts have a type" {
    debug device.elf "$(remote device.elf calm)" 'tbreak port_resolve' continue bt 'break inner' continue \
        'print fragrt_counts' kill
    grep "The pc is in the runtime's port_resolve" log
    assert_equal "$(grep '^#0' log | sed 's/.* in //')" "port_resolve ()"
    grep -E '\{misses = [1-9][0-9]*, .* buffer_bytes = 512\}' log
}

# bats test_tags=sanitize
@test "a fault on the device leads to its line, in GDB and from its frame or a dump of RAM" {
    local line pc name
    line=$(line_of 'the crash')
    debug device.elf "$(remote device.elf crash)" "break rounds.c:$line" continue 'frame 0' \
        'printf "pc %#x\n", $pc' 'dump binary memory ram.bin 0x20200000 0x20201000' delete \
        'break HardFault_Handler' continue 'printf "name %#x\n", ((unsigned *)$sp)[6]' bt kill
    pc=$(sed -n 's/^pc //p' log)
    name=$(sed -n 's/^name //p' log)
    sed -n '/<signal handler called>/,$p' log | grep "inner (.*rounds.c:$line"
    sed -n '/<signal handler called>/,$p' log | grep "main (.*rounds.c:$(line_of main)"
    local place='"\(.function) \(.line)"'
    assert_equal "$(fragdump device.img --at "$pc" --memory ram.bin --ram 0x20200000 --binary fw.elf \
        --json | jq -r "$place")" "inner $line"
    assert_equal "$(fragdump device.img --at "$name" --binary fw.elf --json | jq -r "$place")" "inner $line"
}

@test "the installed script stops in a real example, once it is told where the image is" {
    make -s -C "$ROOT" BUILD="$BUILD" install-debugger DESTDIR="$PWD/root" PREFIX=/usr
    SCRIPT_FOR_GDB=$PWD/root/usr/share/plancc/fragrt-gdb.py
    example_profile gsm.prof gsm_decode.pie gsm_decode.train
    EFFORT=0 plan_and_pack gsm "$EXAMPLES/gsm_decode.pie" gsm.prof --cb 2K
    mv gsm.img gsm.moved
    debug gsm.packed 'fragrt-image small.img' 'fragrt-image gsm.moved' 'break Gsm_Decoder' \
        'ignore 1 20' "run $EXAMPLES/gsm_decode.ref >gsm.out" bt delete continue
    grep 'name it with: fragrt-image FILE' log
    grep 'small.img: is not the image' log
    assert_equal "$(sed -nE 's/^#[0-9]+ .* in (\w+) .*/\1/p' log | xargs)" "Gsm_Decoder gsm_decode main"
    "$EXAMPLES/gsm_decode.pie" "$EXAMPLES/gsm_decode.ref" | cmp - gsm.out
}
