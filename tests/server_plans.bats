#!/usr/bin/env bats
# The examples as thin clients; the adaptive scheme; planning from a miss log.

load helpers
load programs/server/server

setup_file() {
    local run
    cd "$BATS_FILE_TMPDIR" || return
    gcc -O2 "$ROOT/tests/programs/server/phases.c" -o phases
    for run in h s l; do
        profile_run "$run.prof" ./phases "$run"
    done
    head -c 32 /dev/urandom >key
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp -r "$BATS_FILE_TMPDIR"/* .
}

teardown() {
    stop_all
}

# misses PLAN PROFILE OPTION...
misses() {
    plansim "$@" --json | jq .misses
}

# run_phases RUN OPTION...: under a new server with these options. Sets MISSES.
run_phases() {
    serve "${@:2}"
    pack_thin phases phases
    assert_runs_like "$1.prof" phases "$1"
    stop "$PID"
    MISSES=$(json_field phases.stats misses)
}

# check_example NAME.KIND: fixed with no key, then adaptive with one.
check_example() {
    local name=${1%.*} program=$EXAMPLES/$1 input
    input=$EXAMPLES/$name.train
    profile_run run.prof "$program" "$input"
    plan_for_serving "$name" run.prof --cb "$2" --compress off
    serve
    pack_thin "$name" "$program"
    assert_runs_like run.prof "$name" "$input"
    [[ $1 == *.static ]] || assert_counts_like "$name" run.prof
    serve --key key --window 50 --threshold 2
    pack_thin "$name" "$program" --key key
    assert_runs_like run.prof "$name" "$input"
    [[ $1 == *.static ]] || assert_counts_like "$name" run.prof --window 50 --threshold 2
    stop_all
    rm -r served
}

@test "the codecs run as thin clients, fixed and adaptive, without and with a key" {
    check_example gsm_decode.pie 16K
    check_example jpeg_decode.pie 8K
    check_example zlib.static 16K
}

@test "the paper's constants rescue a short loop, as plansim says" {
    plan_for_serving phases h.prof --cb 2K --scheme density
    run_phases s --adaptive
    assert_counts_like phases s.prof --adaptive
    ((MISSES * 5 < $(misses served/phases.plan s.prof)))
}

# bats test_tags=sanitize
@test "they cannot catch a long loop, and those that plancc tunes can, with both kinds of unit" {
    local units fixed
    for units in fragment grouped; do
        EFFORT=1 plan_for_serving phases h.prof --cb 2K --scheme density --units "$units" --adapt-to l.prof
        fixed=$(misses served/phases.plan l.prof)
        assert_equal "$(misses served/phases.plan l.prof --window 50 --threshold 20)" "$fixed"
        run_phases l --adaptive
        assert_counts_like phases l.prof --adaptive
        ((MISSES * 10 < fixed))
    done
}

# bats test_tags=sanitize
@test "a plan made with the miss log cures the logged run, and keeps the profiled one good" {
    local before trained
    mkdir logs
    EFFORT=1 plan_for_serving phases h.prof --cb 2K --scheme density
    trained=$(misses served/phases.plan h.prof)
    run_phases l --miss-log logs
    before=$MISSES
    # The server learns of a miss from the next request, so the last is not logged.
    assert_equal "$(fragdump logs/*.misses --json | jq -c '[.runs, .misses]')" "[1,$((before - 1))]"
    EFFORT=1 plan_for_serving phases logs/*.misses h.prof --cb 2K --scheme density --image served/phases.img
    run_phases l
    ((MISSES * 10 < before && $(misses served/phases.plan h.prof) <= 2 * trained))

    assert_error 1 'add --image' plancc --cb 2K h.prof logs/*.misses -o out.plan
    assert_error 1 'give a profile too' plancc --cb 2K logs/*.misses -o out.plan
    fragpart phases --units fragment -o other.img
    assert_error 1 'is the log of another image' plancc --cb 2K h.prof logs/*.misses --image other.img -o out.plan
    head -c 100 logs/*.misses >short.misses
    assert_error 1 'damaged miss log' plancc --cb 2K h.prof short.misses --image served/phases.img -o out.plan
}

# profile_example NAME: its training run and its reference run.
profile_example() {
    local input
    for input in train ref; do
        profile_run $input.prof "$EXAMPLES/$1.pie" "$EXAMPLES/$1.$input"
    done
}

@test "tuned constants rescue the JPEG encoder from the paper's plan, and the paper's do not" {
    local fixed
    profile_example jpeg_encode
    EFFORT=3 plan_for_serving app train.prof --cb 8K --scheme density --units fragment --adapt-to ref.prof
    fixed=$(misses served/app.plan ref.prof)
    assert_equal "$(misses served/app.plan ref.prof --window 50 --threshold 20)" "$fixed"
    serve --adaptive
    pack_thin app "$EXAMPLES/jpeg_encode.pie"
    assert_runs_like ref.prof app "$EXAMPLES/jpeg_encode.ref"
    assert_counts_like app ref.prof --adaptive
    (($(json_field app.stats misses) * 2 < fixed))
}

@test "the GSM decoder's miss log gives a better plan to the same client, and better units to a new one" {
    local gsm=$EXAMPLES/gsm_decode before client options=(train.prof --cb 4K --cost coap --compress off)
    mkdir logs
    profile_example gsm_decode
    EFFORT=2 plan_for_serving app "${options[@]}"
    serve --miss-log logs
    pack_thin app "$gsm.pie"
    assert_runs_like ref.prof app "$gsm.ref"
    before=$(json_field app.stats misses)
    stop "$PID"
    mv served/app.plan old.plan
    cp served/app.img old.img
    options+=(logs/*.misses --served old.plan)

    EFFORT=2 plan_for_serving app "${options[@]}" --image served/app.img
    EFFORT=2 plan_for_serving new "${options[@]}"
    run -1 grep 'packed again' app.summary
    grep 'another image, so clients must be packed again' new.summary
    LISTEN=${URL#coap://} serve
    pack_thin new "$gsm.pie"
    for client in app new; do
        assert_runs_like ref.prof $client "$gsm.ref"
        assert_counts_like $client ref.prof
        (($(json_field $client.stats misses) < before * 9 / 10))
    done
}

# bats test_tags=sanitize
@test "a log that shows nothing new leaves the served plan and image as they are" {
    local plan=(plancc --effort 1 --cb 2K h.prof)
    mkdir logs
    EFFORT=1 plan_for_serving phases h.prof --cb 2K
    run_phases h --miss-log logs
    "${plan[@]}" logs/*.misses --served served/phases.plan -o new.plan | grep 'so it stays'
    [[ ! -e new.img ]]
    assert_equal "$(plansim new.plan l.prof --json)" "$(plansim served/phases.plan l.prof --json)"
    "${plan[@]}" logs/*.misses --served served/phases.plan --scheme lru -o lru.plan
    assert_equal "$(plansim lru.plan h.prof --json | jq -r .policy)" lru

    assert_error 2 'add a log' "${plan[@]}" --served served/phases.plan -o out.plan
    assert_error 1 'gone.misses' "${plan[@]}" gone.misses --served served/phases.plan -o out.plan
    assert_error 1 'input' "${plan[@]}" logs/*.misses --served served/phases.plan -o served/phases.plan
    "${plan[@]}" --units fragment -o other.plan
    assert_error 1 'is the log of another image' "${plan[@]}" logs/*.misses --served other.plan -o out.plan
}

@test "plancc warns before it replaces an image that is being served, and only then" {
    local plan=(plancc --effort 0 --binary "$ROOT/tests/samples/v1/linux" -o served/kept.plan)
    mkdir -p served
    "${plan[@]}" --cb 512 >/dev/null
    run --separate-stderr -0 "${plan[@]}" --cb 512 --units fragment
    [[ -z $stderr ]]
    serve
    run --separate-stderr -0 "${plan[@]}" --cb 512 --units fragment
    [[ -z $stderr ]]
    assert_error 0 'warning: served/kept.img: fragserve is serving this image' "${plan[@]}" --cb 512
    local part=(fragpart "$ROOT/tests/samples/v1/linux" --units fragment -o served/kept.img)
    assert_error 0 'warning: served/kept.img: fragserve is serving this image' "${part[@]}"
    run --separate-stderr -0 "${part[@]}"
    [[ -z $stderr ]]
}
