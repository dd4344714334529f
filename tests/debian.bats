#!/usr/bin/env bats
# Debian's own stripped executables, packed as they are, doing other work than they were trained on.

load helpers

TEXT=/usr/share/common-licenses/GPL-3
WORK=$ROOT/tests/programs/debian

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# pack NAME SIZE [TRAINING_ARGUMENT]...: with no training, the plan is made with no profile.
pack() {
    PROGRAM=/usr/bin/$1
    readelf --sections "$PROGRAM" >sections
    ! grep -F .symtab sections || fail "$PROGRAM is not stripped"
    if (($# == 2)); then
        EFFORT=0 plan_and_pack app "$PROGRAM" "--binary=$PROGRAM" --cb "$2"
    else
        profile_run train.prof "$PROGRAM" "${@:3}"
        EFFORT=0 plan_and_pack app "$PROGRAM" train.prof --cb "$2"
    fi
}

# compare ARGUMENT...: the work succeeds natively, and is the same when packed.
compare() {
    record native "$PROGRAM" "$@"
    assert_equal "$(<native.status)" 0 "native status ($(<native.err))"
    [[ -s native.out ]]
    assert_runs_like native app "$@"
    assert_evicted app
}

@test "gzip compresses a text and restores it" {
    pack gzip 1K -1 -c "$ROOT/README.md"
    compare -9 -c "$TEXT"
    cp app.out text.gz
    compare -d -c text.gz
    cmp app.out "$TEXT"
}

@test "sed edits with groups, branches and the hold space" {
    pack sed 512
    compare -E -e ':a; s/\b([a-z]+) (of) ([a-z]+)/\U\3\E-\2-\1/; ta' -e 'y/abc/xyz/; 1!G; h; 120!d' "$TEXT"
}

@test "grep finds patterns, fixed strings and back-references" {
    pack grep 2K -c the "$TEXT"
    compare -n -i -E -C 1 'warrant(y|ies)|^ +[0-9]+\.' "$TEXT"
    compare -o -b -w -F -e program -e source -e patent "$TEXT"
    compare --color=always '\([a-z]\)\1[a-z]*ing' "$TEXT"
}

@test "dash runs a script with pipes, traps and errors" {
    pack dash 256
    compare "$WORK/work.dash" "$TEXT"
}

@test "the sqlite3 shell fills a database, prints tables and dumps it" {
    pack sqlite3 1K
    compare -box :memory: ".read '$ROOT/examples/inputs/sqlite.ref'" .dump '.mode json' \
        'SELECT hex(sha3(name)), decimal_mul(id, 1.5) FROM member' .sha3sum
}

@test "perl counts words, forks, catches a signal and calls its C modules" {
    pack perl 16K
    compare "$WORK/work.pl" "$TEXT"
}
