#!/usr/bin/env bats
# The limits of docs/commands.md, each under caps on memory and CPU time, and writes that are cut off.

load helpers
load programs/cli/cli

# capped COMMAND...: with little address space and time.
capped() (
    ulimit -v $((400 * 1024)) -t 2
    "$@"
)

# with_small_disk COMMAND...: no file can grow past 1 KB.
with_small_disk() (
    ulimit -f 1
    env --default-signal "$@"
)

# forge FILE OFFSET BYTES: overwrites a field, and mends the checksum with the one that gzip makes.
forge() {
    overwrite "$@"
    truncate -s -4 "$1"
    gzip <"$1" | tail -c 8 >trailer
    head -c 4 trailer >>"$1"
}

@test "code that spans more than 256 MB is refused" {
    printf '.globl _start\n_start: ret\n.section .far, "ax"\nret\n' >far.s
    gcc -nostdlib -static -Wl,-Ttext=0x500000,--section-start=.far=0x10500000 far.s -o far
    refused 1 "far: its code spans more than the limit of 256 MB" capped fragpart far -o app.img
    forge app.img 72 '\x01\x00\x00\x10'
    refused 1 "the text is too large" capped fragdump app.img
}

@test "more than 2^24 units are refused, and 2^24 that are only claimed take no memory" {
    forge app.img 76 '\x01\x00\x00\x01'
    forge app.plan 48 '\x01\x00\x00\x01'
    refused 1 "too many units" capped plancc --cb 1K long.prof --image app.img -o new.plan
    refused 1 "too many units" capped plansim app.plan long.prof
    forge app.img 76 '\x00\x00\x00\x01'
    refused 1 "run past its end" capped plancc --cb 1K long.prof --image app.img -o new.plan
}

@test "units are made smaller when there are too many for their tokens" {
    cat >many.s <<'END'
.globl _start
_start: xor %eax, %eax; .rept 3000; inc %rax; .endr; mov %eax, %edi; mov $60, %eax; syscall
.type rest, @function
rest: .rept 270000; jz .+2; .endr; ret
END
    gcc -nostdlib -static many.s -o many
    fragpart many --units fragment --cb 64K -o many.img
    (($(dumped many.img .unit_count) > 2 ** 18))
    profile_run many.prof ./many
    plancc --effort 0 --scheme fifo --cb 64K many.prof --image many.img -o many.plan
    fragpack many many.plan -o many.packed
    run -$((3000 % 256)) ./many.packed
}

@test "a run of more than 2^40 events is refused before it is replayed" {
    "$BUILD/tests/tools/claim_run" $((2 ** 40 + 1)) >endless.prof
    refused 1 "endless.prof: its run is longer than the limit" \
        capped plancc --cb 1K endless.prof -o app.plan
    "$BUILD/tests/tools/claim_run" $((2 ** 40)) >endless.prof
    refused 1 "endless.prof: records another program" capped plansim app.plan endless.prof
}

@test "a buffer of 16 MB works, and one byte more is refused" {
    refused 1 "no code buffer" capped plancc --cb $((2 ** 24 + 1)) long.prof -o app.plan
    plan --cb 16M long.prof -o app.plan
    assert_packs_and_runs app.plan
    assert_equal "$(json_field new.stats evictions)" 0
}

@test "a file past its limit is refused without being read" {
    local huge=$BATS_TEST_TMPDIR/huge
    truncate -s 3G "$huge"
    refused 1 "huge: larger than the limit" capped fragpart "$huge" -o app.img
    refused 1 "huge: larger than the limit" capped plansim "$huge" long.prof
    refused 1 "huge: larger than the limit" capped plansim app.plan long.prof --image "$huge"
    refused 1 "huge: is not a profile" capped plansim app.plan "$huge"
    refused 1 "/dev/zero: larger than the limit" capped plansim app.plan long.prof --cost /dev/zero
}

@test "a full disk leaves the earlier outputs whole and no other file" {
    echo earlier >app.html
    refused 1 "app.img: cannot write" with_small_disk plancc --cb 1K long.prof -o app.plan
    refused 1 "app.img: cannot write" with_small_disk fragpart app -o app.img
    refused 1 "app.packed: cannot write" with_small_disk fragpack app app.plan -o app.packed
    refused 1 "app.html: cannot write" with_small_disk plansim app.plan long.prof --html app.html
}

# interrupt SIGNAL OUTPUT COMMAND...: signals the command once it has begun to write OUTPUT. It cannot
# finish first, as it prints to a full pipe before it renames anything.
interrupt() {
    local pipe=$BATS_TEST_TMPDIR/pipe full pid code=0 deadline=$((SECONDS + HANG_SECONDS))
    [[ -p $pipe ]] || mkfifo "$pipe"
    exec {full}<>"$pipe"
    dd if=/dev/zero of="$pipe" bs=4096 oflag=nonblock 2>/dev/null || true
    env --default-signal "${@:3}" >&"$full" 3>&- &
    pid=$!
    until compgen -G "$2.??????" >/dev/null || ((SECONDS > deadline)); do
        sleep 0.02
    done
    kill -s "$1" "$pid"
    wait "$pid" || code=$?
    exec {full}>&-
    ((SECONDS <= deadline)) || fail "$3 never began to write $2"
    assert_equal "$code" $((128 + $(kill -l "$1"))) "status of $3 after SIG$1"
}

@test "a signal in mid-write leaves the earlier outputs whole and no other file" {
    local before signal
    before=$(cksum ./*)
    for signal in INT TERM HUP PIPE; do
        interrupt "$signal" app.plan plancc --effort 0 --cb 1K long.prof -o app.plan
    done
    interrupt TERM app.img fragpart app -o app.img
    interrupt INT app.packed fragpack app app.plan -o app.packed
    assert_equal "$(cksum ./*)" "$before" files
}

@test "SIGKILL in mid-write leaves the earlier outputs whole" {
    local before
    before=$(cksum app.plan app.img)
    interrupt KILL app.plan plancc --effort 0 --cb 1K long.prof -o app.plan
    assert_equal "$(cksum app.plan app.img)" "$before" files
    assert_packs_and_runs app.plan
}
