#!/usr/bin/env bats
# The project's own linters find each fault that they are for, and pass its mended form.

load helpers

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    mkdir obj
}

# write FILE LINE...
write() {
    mkdir -p "$(dirname "$1")"
    printf '%s\n' "${@:2}" >"$1"
}

find_circles() {
    "$ROOT/scripts/find-circles" obj "$@"
}

@test "two modules that include each other are a circle" {
    write low/a.c '#include "low/b.h"'
    write low/b.h ''
    assert_silent find_circles low
    write low/b.c '#include "low/a.h"'
    run -1 find_circles low
    [[ $output == *"circle of modules: low/a -> low/b"* ]]
}

@test "a circle through symbols is found, though no include shows it" {
    write low/a.c 'void b(void); void a(void) { b(); }'
    write low/b.c 'void a(void); void b(void) { a(); }'
    mkdir obj/low
    gcc -c low/a.c -o obj/low/a.o
    assert_silent find_circles low
    gcc -c low/b.c -o obj/low/b.o
    run -1 find_circles low
    [[ $output == *"low/b.o uses low/a.o"* ]]
}

@test "two folders can be a circle while their modules are not" {
    write top/x/a.c '#include "top/y/b.h"'
    write top/y/c.c '#include "top/x/d.h"'
    run -1 find_circles top
    [[ $output == *"circle of folders: top/x -> top/y"* && $output != *modules* ]]
}

@test "a folder may use only what its layer names" {
    write high/a.c '#include "low/own/b.h"'
    write low/own/b.h ''
    assert_silent find_circles low high:low
    assert_error 1 "upward use: high/a.c uses low/own/b.h" find_circles low:high high
    assert_error 1 "upward use" find_circles low high:lo
    assert_error 1 "upward use" find_circles low high:-low/own,low
}

# shellcheck disable=SC2016
@test "each check that cannot fail is found by its line, and no sound one is" {
    local faults=('grep a f && grep b f' '! grep a f' 'steps || fail' 'run -0 steps' 'if steps; then :; fi'
        '[[ $(a) != b ]]' '[[ -z $(a) ]]' '[[ $(a) == "$(b)" ]]' '(($(a) - 1 < 5))' 'cmp <(a) <(b)'
        'for x in $(a); do b; done' 'x=$(a) y=$(b)' 'assert_equal "$(a)" ""' 'a | grep -q b' 'a | head'
        'for x in 1 2; do a && b; done')
    local sound=('a && b || fail' '! a || fail' 'steps' 'x=$(steps)' 'run ! a' '[[ $(a) == b ]]'
        '(($(a) < 5))' 'a | grep b' 'a && return' 'a && b')
    write some.bats 'load helpers' 'steps() { a; b; }' 'check() {' "${faults[@]}" "${sound[@]}" '}'
    run -1 "$ROOT/scripts/find-lost-failures" some.bats
    assert_equal "$(cut -d : -f 2 <<<"$output")" "$(seq 4 $((3 + ${#faults[@]})))" lines
}

@test "a script must let failures out of its pipelines and substitutions" {
    write script 'set -euo pipefail'
    assert_error 1 inherit_errexit "$ROOT/scripts/find-lost-failures" script
    write script 'set -eu' 'shopt -s inherit_errexit'
    assert_error 1 pipefail "$ROOT/scripts/find-lost-failures" script
    write script 'set -euo pipefail' 'shopt -s inherit_errexit'
    assert_silent "$ROOT/scripts/find-lost-failures" script
}

@test "in a suite, a helper in a substitution stops at a failed step, and a pipeline fails with any part" {
    write inner.bats "load '$ROOT/tests/helpers'" 'score() { false; echo 1; }' \
        '@test "step" { assert_equal "$''(score)" 1; }' '@test "pipe" { false | cat; }' \
        '@test "blanks" { assert_equal "$''(false)" "$''(false)"; }' '@test "sound" { true | cat; }'
    run -1 bats --tap inner.bats
    assert_equal "$(grep -E '^(not )?ok' <<<"$output" | xargs)" "not ok 1 step not ok 2 pipe not ok 3 blanks ok 4 sound"
}
