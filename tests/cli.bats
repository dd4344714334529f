#!/usr/bin/env bats
# The options and outputs of the commands, on one small program.

load helpers
load programs/cli/cli

# bats test_tags=sanitize
@test "every command has --help and --version, and needs arguments" {
    local command version
    version=$(sed -n 's/^VERSION := //p' "$ROOT/Makefile")
    for command in fragpart plancc plansim fragpack fragserve fragdump; do
        [[ $("$command" --help) == *"$command "*--version* ]]
        [[ $("$command" --version) == *"$version" ]]
        assert_error 2 "$command" "$command"
    done
}

# bats test_tags=sanitize
@test "sizes are read as people type them, in any order, and once each" {
    plan --cb '2k, 0x800,2048,2KB,2 KiB,1.5K,512B' long.prof -o new.plan
    assert_equal "$(dumped new.plan '[.plans[].buffer_bytes]')" '[512,1536,2048]'
}

@test "several sizes share one image, and each runs as simulated" {
    local size
    plan --cb 256,1K long.prof -o new.plan
    for size in 256 1024; do
        assert_packs_and_runs new.plan --cb "$size"
        assert_equal "$(jq -c '[.buffer_bytes, .misses]' new.stats)" \
            "[$size,$(simulated new.plan long.prof misses --cb "$size")]"
    done
    assert_equal "$(simulated new.plan long.prof buffer_bytes)" 256 "the default size"
}

# bats test_tags=sanitize
@test "--image plans an image from fragpart, leaves it alone, and moves with it" {
    mkdir -p old/plans
    fragpart app --profile long.prof --cb 512 -o old/made.img
    cp old/made.img copy
    plan --cb 512 long.prof --image old/made.img -o old/plans/new.plan
    cmp copy old/made.img
    assert_equal "$(ls old/plans)" new.plan
    mv old moved
    assert_packs_and_runs moved/plans/new.plan
    assert_equal "$(json_field new.stats misses)" \
        "$(simulated moved/plans/new.plan long.prof misses)"
    rm moved/made.img
    assert_packs_and_runs moved/plans/new.plan --image copy
}

@test "--binary finds a program that has moved" {
    fragprof --fragprof-out-file=own.prof ./app 50
    mv app 'a b'
    plan --cb 512 own.prof --binary 'a b' -o new.plan
    cmp app.img new.img
    cmp app.plan new.plan
}

# bats test_tags=sanitize
@test "the summary of several profiles adds up their simulated misses" {
    plancc --effort 1 --cb 512 short.prof long.prof -o new.plan >summary
    local short long
    short=$(simulated new.plan short.prof misses)
    long=$(simulated new.plan long.prof misses)
    assert_equal "$(awk '/this plan/ { print $3 }' summary)" $((short + long))
    assert_packs_and_runs new.plan
}

@test "the summary's baseline is the plan of FIFO on fragments" {
    plancc --effort 1 --cb 512 long.prof -o new.plan >summary
    plan --cb 512 long.prof --scheme FIFO --units fragment -o fifo.plan
    assert_equal "$(awk '/FIFO of fragments/ { print $4 }' summary)" \
        "$(simulated fifo.plan long.prof misses)"
}

@test "--target-slowdown finds a buffer that meets it, where half as much does not" {
    local size
    plan --target-slowdown 8x --cost spi-flash long.prof -o new.plan
    size=$(simulated new.plan long.prof buffer_bytes)
    plan --cb $((size / 2)) --cost spi-flash long.prof -o half.plan
    plansim new.plan long.prof --json | jq -e '.slowdown <= 8'
    plansim half.plan long.prof --json | jq -e '.slowdown > 8'
}

# bats test_tags=sanitize
@test "a plan keeps its cost file, and plansim prices misses by it" {
    printf '\xef\xbb\xbfRequest = 2 s\r\nbyte_time = 1 s\r\n' >slow
    plan --cb 512 long.prof --cost slow -o new.plan
    rm slow
    plansim new.plan long.prof --json | jq -e '.load_seconds == 2 * .misses + .bytes_loaded'
    assert_equal "$(simulated new.plan long.prof cost --cost NAND)" nand
}

@test "fragpack points to the memory model unless it was used, or the store is a server" {
    fragpack app app.plan -o new.packed | grep 'note: .* plan with --cost memory'
    run -0 fragpack app app.plan --server coap://127.0.0.1:5683 -o thin
    [[ $output != *--cost* ]]
    plan --cb 512 --cost memory long.prof -o new.plan
    assert_equal "$(simulated new.plan long.prof bytes_expanded)" 0
    run -0 fragpack app new.plan -o new.packed
    [[ $output != *--cost* ]]
    assert_packs_and_runs new.plan
}

@test "the same inputs give the same bytes with any number of threads" {
    local threads part
    for threads in 1 2 7; do
        PLANCC_THREADS=$threads plancc --cb 256,1K short.prof long.prof -o "$threads.plan"
        fragpack app "$threads.plan" -o "$threads.packed"
        for part in plan img packed; do
            cmp "1.$part" "$threads.$part"
        done
    done
}

@test "a plan takes at most a byte a unit and a small header" {
    fragprof --fragprof-out-file=true.prof /bin/true
    plan --cb 2K true.prof --units fragment -o new.plan
    local unit_count
    unit_count=$(dumped new.plan .unit_count)
    ((unit_count > 500))
    (($(stat -c %s new.plan) <= unit_count + 256))
}

# bats test_tags=sanitize
@test "units are named by function, file and line" {
    local line
    line=$(grep -n 'long marked(' "$ROOT/tests/programs/cli/app.c" | cut -d: -f1)
    fragpart app --units function -o new.img
    dumped new.img ".units[] | select(.function == \"marked\") |
        (.file | endswith(\"cli/app.c\")) and .line >= $line and .line <= $line + 2" --units
    fragdump new.img --units | grep -E 'marked .*app\.c'
}

@test "resident code is listed with its size and reason" {
    local plt
    assert_equal "$(dumped app.img '[.residents[] | select(.reason == "system call") |
        .function, .size_bytes]')" '["raw_getpid",2]'
    plt=$(size -A app | awk '/^\.plt/ { sum += $2 } END { print sum }')
    fragpack app app.plan -o app.packed | grep -E "resident +$plt bytes +linkage table"
}

@test "FRAGRT_STATS replaces a longer file, and without it nothing is written" {
    local before
    before=$(ls -A)
    FRAGRT_STATS='' ./app.packed 50
    assert_equal "$(ls -A)" "$before"
    seq 1000 >'my stats'
    FRAGRT_STATS='my stats' ./app.packed 50
    assert_equal "$(json_field 'my stats' bytes_loaded)" \
        "$(simulated app.plan long.prof bytes_loaded)"
}

@test "FRAGRT_STATS that cannot be written costs one line, and the program runs on" {
    assert_error 0 FRAGRT_STATS env FRAGRT_STATS=none/stats ./app.packed 50
    assert_equal "$(FRAGRT_STATS=. ./app.packed 50 2>/dev/null)" "$(./app 50)"
}

@test "FRAGRT_STATS counts the first process only, and is whole after SIGKILL" {
    FRAGRT_STATS=child ./app.packed 1 './app.packed 1000'
    (($(json_field child misses) < 100))
    run -137 env FRAGRT_STATS=killed ./app.packed 1 "kill -KILL \$PPID"
    (($(json_field killed misses) > 0))
}
