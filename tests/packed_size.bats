#!/usr/bin/env bats
# What a packed Linux program leaves out of its file.

load helpers
load programs/hazards/hazards
load programs/server/server

teardown() {
    stop_all
}

size_of() {
    stat -c %s "$1"
}

# text_type FILE: PROGBITS if the file has its text, and NOBITS if not.
text_type() {
    readelf -SW "$1" | awk '{ for (i = 1; i < NF; i++) if ($i == ".text") print $(i + 1) }'
}

# check_early_call TYPE [LINK]
check_early_call() {
    local library=$BATS_SUITE_TMPDIR/early_caller.so
    gcc -O2 -shared -fPIC "$HAZARDS/early_caller.c" -o "$library"
    LINK="-Wl,--no-as-needed,--build-id $library ${2:-}" build_hazards early_calls
    record_native all
    profile_run app.prof ./app none
    plan_and_pack paged app app.prof --cb 1K
    assert_equal "$(text_type paged.packed)" "$1"
    assert_runs_like native paged all
}

@test "a thin client is smaller than its program, and runs like it, also after strip" {
    local name
    mkdir served
    for name in zlib.pie zlib.static; do
        example_profile "$name.prof" "$name" zlib.train
        plan_for_serving "$name" "$name.prof" --cb 16K
    done
    serve
    record native "$EXAMPLES/zlib.pie" "$EXAMPLES/zlib.train"
    for name in zlib.pie zlib.static; do
        pack_thin "$name" "$EXAMPLES/$name"
        (($(size_of "$name.packed") < $(size_of "$EXAMPLES/$name")))
        strip "$name.packed"
        assert_runs_like native "$name" "$EXAMPLES/zlib.train"
    done
}

@test "a packed file has neither the emptied text nor the buffer" {
    example_profile app.prof zlib.static zlib.train
    plan_and_pack small "$EXAMPLES/zlib.static" app.prof --cb 4K --scheme fifo
    fragpack "$EXAMPLES/zlib.static" small.plan -o again.packed
    cmp small.packed again.packed
    plancc --cb 4M --scheme fifo --image small.img app.prof -o large.plan
    fragpack "$EXAMPLES/zlib.static" large.plan -o large.packed
    assert_equal "$(text_type small.packed)" NOBITS
    assert_equal "$(size_of large.packed)" "$(size_of small.packed)"
}

@test "the text is made before a library's constructor calls the program" {
    check_early_call NOBITS
}

@test "the text is made in time in a program that lld linked" {
    check_early_call NOBITS -fuse-ld=lld
}

@test "the text stays in the file, with a note, if it may be called before the runtime starts" {
    check_early_call PROGBITS -Wl,--defsym=__gmon_start__=hazard_run_others
    grep -q 'note: the emptied text stays in the file, as it may be called' paged.summary
}
