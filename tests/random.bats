#!/usr/bin/env bats
# The first seeds of `make soak`: random programs against their packed forms.

load helpers

setup() {
    export SOAK_FOLDER=$BATS_TEST_TMPDIR/soak
}

@test "random programs do the same when packed, on Linux and on every Cortex-M" {
    local covered
    JOBS=1 SOAK_PLANS=2 run -0 "$ROOT/tests/soak/run" 1 24
    [[ ${lines[-1]} == '24 of 24 programs the same'* ]]
    for covered in x86-64 m0 m3 m4f m7 csmith own gcc clang; do
        [[ $output == *" $covered "* ]] || fail "no program for $covered"
    done
}

@test "the soak reports a packed program that differs, and keeps its files" {
    local faulty=$BATS_TEST_TMPDIR/faulty
    mkdir "$faulty"
    cp -rs "$BUILD"/{bin,tests,valgrind} "$faulty"
    rm "$faulty/bin/fragpack"
    printf '#!/bin/sh\ncp /bin/true packed1\n' >"$faulty/bin/fragpack"
    chmod +x "$faulty/bin/fragpack"
    BUILD=$faulty run -1 "$ROOT/tests/soak/run" 1
    [[ ${lines[0]} == 'FAIL 1 x86-64 packed1 differs'*'tests/soak/run 1' ]]
    [[ -s $SOAK_FOLDER/1/app.c ]]
}

@test "a hole in the text is taken for the runtime only if the store's index fits there too" {
    SOAK_FOLDER=$BATS_TEST_TMPDIR/soak SOAK_PLANS=2 run -0 "$ROOT/tests/soak/run" 275
    [[ $output == 'same 275 m3 '* ]]
}
