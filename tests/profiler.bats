#!/usr/bin/env bats
# The fragprof tool and command, against single-stepped native runs and counts known from the source.

load helpers

setup_file() {
    export PROGRAMS=$ROOT/tests/programs/profiler
    export LIVES=$BATS_FILE_TMPDIR/lives STEP=$BATS_FILE_TMPDIR/step COUNT=$BATS_FILE_TMPDIR/count
    gcc -O2 -D_GNU_SOURCE -pthread "$PROGRAMS/lives.c" -o "$LIVES"
    gcc -O2 "$PROGRAMS/step.c" -o "$STEP"
    build_count "$COUNT"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# build_count PROGRAM OPTIONS...
build_count() {
    gcc -nostdlib -static -Wl,-Ttext=0x401000 "$PROGRAMS/count.S" -o "$@"
}

# field PROFILE KEY
field() {
    fragdump --json "$1" >dump.json && json_field dump.json "$2"
}

# assert_events PROFILE EVENTS: they are given on one line, each as ADDRESS+SIZE.
assert_events() {
    local address size events=()
    fragdump --events "$1" >events
    while read -r address size; do
        events+=("$(printf '%x+%d' "$address" "$size")")
    done <events
    assert_equal "${events[*]}" "$2" "events of $1"
}

# assert_count_ran PROFILE: it holds the run of count.S.
assert_count_ran() {
    assert_events "$1" "401000+9 401005+4 401005+4 401009+9"
}

# assert_calls PROFILE BEFORE AFTER ELSEWHERE: how often those functions of lives.c were entered.
assert_calls() {
    local name address counts=()
    fragdump --events "$1" >events
    for name in before after elsewhere; do
        address=$(nm "$LIVES" | sed -n "s/^0*\(.*\) t $name\$/\1/p")
        counts+=("$(grep -ci "^0x0*$address " events || true)")
    done
    assert_equal "${counts[*]}" "$2 $3 $4" "calls in $1"
}

# assert_files NAME...: the folder `out` holds these and nothing else.
assert_files() {
    local found
    found=$(find out -mindepth 1 -printf '%f\n' | sort)
    assert_equal "[$found]" "[$(printf '%s\n' "$@" | sort)]" files
}

# assert_exact PROGRAM: its profile holds the very instructions that a native run steps through.
assert_exact() {
    objdump -dw "$1" >listing
    "$STEP" "$1" >native.out 2>steps
    fragprof "$1" >profiled.out
    cmp native.out profiled.out
    fragdump --events prof.out >events
    awk -v steps=1 -f "$PROGRAMS/expand.awk" listing steps >expected
    awk -f "$PROGRAMS/expand.awk" listing events >recorded
    (($(wc -l <expected) > 1000))
    cmp expected recorded
    assert_equal "$(field prof.out instructions) $(field prof.out fragments)" \
        "$(awk -v steps=1 -v totals=1 -f "$PROGRAMS/expand.awk" listing steps)" totals
}

# [OPTION=...] live ARGS...: profiles lives.c into out/prof, and sets `parent` and `child`.
live() {
    mkdir -p out
    fragprof -o out/prof ${OPTION:+"$OPTION"} "$LIVES" "$@" >ids
    read -r parent child <ids || true
}

@test "a loop of three rounds gives the events worked out by hand" {
    profile_run prof "$COUNT"
    assert_count_ran prof
    assert_equal "$(field prof span_count) $(field prof fragments) $(field prof instructions)" "3 3 10"
}

@test "a profile names its program by real path and SHA-256" {
    ln -s "$COUNT" alias
    fragprof ./alias
    assert_equal "$(field prof.out program)" "$(realpath "$COUNT")"
    assert_equal "$(field prof.out program_hash)  -" "$(sha256sum <"$COUNT")"
    assert_equal "$(field prof.out isa)" x86-64
}

@test "awkward instructions in a static program are recorded as they ran" {
    gcc -nostdlib -static "$PROGRAMS/shapes.S" -o app
    assert_exact ./app
}

@test "awkward instructions in a static PIE are recorded as they ran" {
    gcc -nostdlib -static-pie "$PROGRAMS/shapes.S" -o app
    assert_exact ./app
}

@test "a PIE is recorded at its ELF addresses, without its libraries" {
    gcc -O2 -fPIE -pie "$PROGRAMS/branches.c" -o app
    assert_exact ./app
}

@test "a stripped program at a fixed address is recorded as it ran" {
    gcc -O0 -fno-pie -no-pie -s "$PROGRAMS/branches.c" -o app
    assert_exact ./app
}

@test "a program of several files built with clang -g is recorded as it ran" {
    echo 'int twice(int value) { return 2 * value; }' >second.c
    clang -O1 -g "$PROGRAMS/branches.c" second.c -o app
    assert_exact ./app
}

@test "Valgrind's options cannot turn chasing or unrolling back on" {
    gcc -nostdlib -static "$PROGRAMS/shapes.S" -o app
    VALGRIND_OPTS="--vex-guest-chase=yes --vex-iropt-unroll-thresh=400 --vex-guest-max-insns=100" \
        assert_exact ./app
}

@test "the same run gives the same bytes" {
    fragprof -o first "$LIVES" return
    fragprof -o second "$LIVES" return
    cmp first second
}

@test "a span that faults is the last event, and is whole" {
    build_count app -DFAULT
    profile_run prof ./app
    assert_equal "$(<prof.status)" 139 status
    assert_events prof "401000+9 401005+4 401005+4 401009+11"
}

@test "a forked child writes its own file, from the fork on" {
    live fork
    assert_files prof "prof.$child"
    assert_calls out/prof 100 20 0
    assert_calls "out/prof.$child" 0 0 30
}

@test "a fork late in a long run leaves both profiles whole" {
    live fork 3000000
    assert_calls out/prof 100 3000020 0
    assert_calls "out/prof.$child" 0 0 30
}

@test "%p and %q give each process its name" {
    TAG=blue OPTION='--fragprof-out-file=out/%q{TAG}-%p.prof' live fork
    assert_files "blue-$parent.prof" "blue-$child.prof"
    assert_calls "out/blue-$parent.prof" 100 20 0
    assert_calls "out/blue-$child.prof" 0 0 30
}

@test "children of vfork and posix_spawn write their own files" {
    for way in vfork spawn; do
        rm -rf out
        live "$way"
        assert_files prof "prof.$child"
        assert_calls out/prof 100 20 0
        assert_calls "out/prof.$child" 0 0 0
    done
}

@test "exec completes the profile" {
    live exec
    assert_files prof
    assert_calls out/prof 100 0 0
}

@test "a program followed through exec writes its own file, in the first one's folder" {
    OPTION=--trace-children=yes live exec
    followed=(out/prof.*.exec1)
    assert_files prof "${followed[0]#out/}"
    assert_calls out/prof 100 0 0
    assert_calls "${followed[0]}" 100 0 7
}

@test "recording carries on after an exec that fails" {
    live failed-exec
    assert_files prof
    assert_calls out/prof 100 30 0
}

@test "no event of any thread is lost" {
    live threads
    assert_calls out/prof 100 0 400000
}

@test "signal handlers are recorded" {
    live handler
    assert_calls out/prof 100 1 5
}

@test "a program that signals itself to death leaves its profile and its status" {
    for signal in ABRT SEGV TERM KILL; do
        number=$(kill -l "$signal")
        profile_run "$signal" "$LIVES" signal "$number"
        assert_equal "$(<"$signal.status")" $((128 + number)) "status after $signal"
        assert_calls "$signal" 100 0 0
    done
}

# interrupt SIGNAL: sends it to a profiled program that is waiting.
interrupt() {
    local process code=0
    mkdir out
    mkfifo ready
    fragprof -o out/prof "$LIVES" wait >ready 3>&- &
    process=$!
    read -r <ready
    kill "-$1" "$process"
    wait "$process" || code=$?
    assert_equal "$code" $((128 + $(kill -l "$1"))) status
}

@test "SIGTERM from outside leaves a valid profile" {
    interrupt TERM
    assert_calls out/prof 100 0 0
}

@test "SIGKILL from outside leaves no half-written profile" {
    interrupt KILL
    [[ ! -e out/prof ]]
}

@test "a program may close every descriptor and change its folder" {
    live close
    assert_calls out/prof 100 1 0
}

@test "memory does not grow with the run" {
    short_kb=$(fragprof -o short "$LIVES" coins 10000000)
    long_kb=$(fragprof -o long "$LIVES" coins 50000000)
    (($(field long file_bytes) > 4000000 + $(field short file_bytes)))
    ((short_kb > 0 && long_kb - short_kb < 1000))
}

@test "a long run of bzip2 takes at most one bit a fragment" {
    gcc -O2 "$PROGRAMS/bzip2.c" -l:libbz2.a -o app
    gcc -O2 "$ROOT/examples/generate.c" -o generate
    ./generate prose 60000 | fragprof ./app
    fragments=$(field prof.out fragments)
    ((fragments > 10000000 && 8 * $(stat -c %s prof.out) <= fragments))
}

@test "a place that cannot be written gets one error before the program runs" {
    assert_error 1 "missing/prof: cannot write the profile: no such folder" \
        fragprof -o missing/prof touch ran
    assert_error 1 "not a regular file" fragprof -o . touch ran
    [[ ! -e ran ]]
}

@test "a write that fails gets one error and leaves no file" {
    limited() (
        trap '' XFSZ
        ulimit -f 64
        exec "$@"
    )
    mkdir out
    assert_error 1 "file too large" limited fragprof -o out/prof "$LIVES" coins 3000000
    assert_files
}

@test "the profile never replaces the program" {
    cp "$COUNT" app
    assert_error 1 "would replace the program" fragprof -o app ./app
    cmp app "$COUNT"
}

@test "a profile is written through a symbolic link" {
    touch target
    ln -s target link
    fragprof -o link "$COUNT"
    [[ -L link ]]
    assert_count_ran target
}

# bats test_tags=sanitize
@test "a cut, damaged or foreign file gets one error" {
    fragprof "$COUNT"
    head -c -1 prof.out >short
    assert_error 1 "short: damaged profile (cut short)" fragdump short
    cp prof.out changed
    printf 'damage' | dd of=changed bs=1 seek=20 conv=notrunc status=none
    assert_error 1 "changed: damaged profile (wrong checksum)" fragdump changed
    assert_error 1 "$COUNT" fragdump "$COUNT"
}

@test "the sample of version 1 still opens" {
    sample=$ROOT/tests/samples/v1.prof
    assert_equal "$(field "$sample" version) $(field "$sample" program)" "1 /tmp/sample"
    assert_count_ran "$sample"
}

@test "the command explains itself and refuses bad usage" {
    run -0 fragprof --help
    [[ $output == "Usage: fragprof "*"-o FILE"* ]]
    run -0 fragprof --version
    [[ $output =~ ^fragprof\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
    assert_error 2 "name the program" fragprof
    assert_error 2 "-o needs a file name" fragprof -o
}

@test "options after the program are the program's, and so is the exit status" {
    run -7 fragprof sh -c 'echo "$@"; exit 7' sh -o --help
    assert_equal "$output" "-o --help"
}

# make_staged TARGET
make_staged() {
    MAKEFLAGS='' make -s -C "$ROOT" BUILD="$BUILD" PREFIX=/opt/tools DESTDIR="$PWD/stage" "$1"
}

@test "an installed prefix works after it is moved" {
    make_staged install-profiler
    mv stage/opt/tools moved
    moved/bin/fragprof "$COUNT"
    assert_count_ran prof.out
    rm -r moved/libexec
    assert_error 1 "the Valgrind tool is missing" moved/bin/fragprof "$COUNT"
}

@test "installing puts the tool among Valgrind's own, and uninstalling removes every file" {
    make_staged install-profiler
    cmp stage/usr/libexec/valgrind/fragprof-amd64-linux "$BUILD/valgrind/fragprof-amd64-linux"
    make_staged uninstall-profiler
    assert_silent find stage ! -type d
}
