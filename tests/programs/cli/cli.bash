# What the suites of the commands share. Each test starts in a folder with app, its profiles
# short.prof and long.prof, and app.plan, app.img and app.packed for a buffer of 512 bytes.
# shellcheck shell=bash

setup_file() {
    mkdir "$BATS_FILE_TMPDIR/made"
    cd "$BATS_FILE_TMPDIR/made" || return
    gcc -O2 -g "$ROOT/tests/programs/cli/app.c" -o app
    fragprof --fragprof-out-file=short.prof ./app >/dev/null
    fragprof --fragprof-out-file=long.prof ./app 50 >/dev/null
    plan --cb 512 long.prof -o app.plan
    fragpack app app.plan -o app.packed >/dev/null
}

setup() {
    cp -r "$BATS_FILE_TMPDIR/made" "$BATS_TEST_TMPDIR/work"
    cd "$BATS_TEST_TMPDIR/work" || return
}

# plan ARGS...: a quick and quiet plancc.
plan() {
    plancc --effort 1 "$@" >/dev/null
}

# refused STATUS TEXT COMMAND...: one line of error, and no file in the folder is new or changed.
refused() {
    local before
    shopt -s dotglob
    before=$(cksum ./*)
    assert_error "$@"
    assert_equal "$(cksum ./*)" "$before" "files after ${*:3}"
}

# overwrite FILE OFFSET BYTES: the bytes are given as for printf's %b.
overwrite() {
    printf '%b' "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# dumped FILE FILTER [OPTION]
dumped() {
    fragdump --json "$1" "${@:3}" | jq -erc "$2"
}

# simulated PLAN PROFILE KEY [OPTIONS...]
simulated() {
    plansim --json "$1" "$2" "${@:4}" | jq -er ".$3"
}

# assert_packs_and_runs PLAN [OPTIONS...]: leaves the runtime's counts in new.stats.
assert_packs_and_runs() {
    fragpack app "$@" -o new.packed >/dev/null
    record native ./app 50
    assert_runs_like native new 50
}
