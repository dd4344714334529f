#!/usr/bin/env bats
# Rarer forms of unwind table. The profile reaches no landing pad, so only the tables can name them.

load helpers

# check_catches COMPILER FLAGS...
check_catches() {
    cd "$BATS_TEST_TMPDIR" || return
    "$@" -O1 "$ROOT/tests/programs/limits/catch.cpp" -o app
    strip app
    profile_run app.prof ./app quietly
    plan_and_pack app app app.prof --cb 256
    record native ./app
    assert_equal "$(grep -c caught native.out)" 3 catches
    assert_runs_like native app
}

@test "exceptions are caught with version 4 of the common entries" {
    check_catches g++ -Wa,--gdwarf-cie-version=4
}

@test "exceptions are caught in a function that clang has split into sections" {
    check_catches clang++ -fbasic-block-sections=all
    check_catches clang++ -fbasic-block-sections=all -fno-pie -no-pie
}
