#!/usr/bin/env bats
# The fuzzing harnesses, without the fuzzer, on good inputs: a harness that refused them all would
# find nothing.
# bats file_tags=sanitize

load helpers
load programs/cli/cli

setup_file() {
    "$ROOT/tests/fuzz/seeds" "$BATS_FILE_TMPDIR"
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
}

# replay FILE: its folder names the harness.
replay() {
    local folder=${1%/*}
    timeout "$HANG_SECONDS" "$BUILD/tests/fuzz/${folder##*/}-replay" "$1" >/dev/null
}

@test "every harness accepts its seeds" {
    local harness seed
    for harness in "$BUILD"/tests/fuzz/*-replay; do
        harness=${harness##*/}
        for seed in "${harness%-replay}"/*; do
            replay "$seed" || fail "$seed is not accepted"
        done
    done
}

@test "the harnesses get behind the checksums" {
    local seed
    for seed in profile/app.prof image/grouped plan/best; do
        cp "$seed" "$seed.changed"
        overwrite "$seed.changed" 40 changed!
        assert_error 1 "wrong checksum" fragdump "$seed.changed"
        replay "$seed.changed"
    done
}
