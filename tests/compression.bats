#!/usr/bin/env bats
# Compressed units, from the commands down to a real run. tests/unit/codec_test.c has the codec.

load helpers
load programs/hazards/hazards

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    cp "$EXAMPLES/gsm_decode.pie" app
    record native ./app "$EXAMPLES/gsm_decode.ref"
    example_profile train.prof gsm_decode.pie gsm_decode.train
    example_profile ref.prof gsm_decode.pie gsm_decode.ref
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
}

# image_field NAME KEY
image_field() {
    fragdump --json "$1.img" | jq -er ".$2"
}

# check_run NAME OPTIONS...
check_run() {
    plan_and_pack "$1" app train.prof --cb 4K "${@:2}"
    assert_runs_like native "$1" "$EXAMPLES/gsm_decode.ref"
    assert_matches_plansim "$1" ref.prof
}

# tables_with OPTIONS...: prints the size of the tables that plancc makes.
tables_with() {
    plancc --effort 0 --cb 4K "$@" train.prof -o tables.plan >/dev/null && image_field tables table_bytes
}

# bats test_tags=sanitize
@test "compressed units of every kind run as the native program does, with plansim's counts" {
    local units
    for units in grouped fragment function; do
        check_run "$units" --scheme fifo --units "$units" --compress on
        (($(image_field "$units" stored_bytes) * 100 <= $(image_field "$units" code_bytes) * 80))
        (($(json_field "$units.simulated" bytes_expanded) > $(json_field "$units.stats" bytes_loaded)))
        grep -q "against $(image_field "$units" table_bytes) bytes of tables" "$units.summary"
    done
}

@test "the default compresses only where a byte takes longer to load than to expand" {
    printf 'base = card\ndecode = 10000\n' >slow_decoder.txt
    (($(tables_with) > 0))
    assert_equal "$(tables_with --cost spi-flash)" 0
    assert_equal "$(tables_with --cost nand)" 0
    assert_equal "$(tables_with --cost slow_decoder.txt)" 0
    assert_equal "$(tables_with --compress OFF)" 0
    (($(tables_with --cost spi-flash --compress on) > 0))
}

@test "the baselines are not compressed unless that is asked for" {
    local scheme
    for scheme in fifo density frequency; do
        assert_equal "$(tables_with --scheme "$scheme")" 0
    done
}

@test "an image is the same whatever the number of threads" {
    PLANCC_THREADS=1 plancc --effort 0 --cb 4K train.prof -o one.plan >/dev/null
    PLANCC_THREADS=5 plancc --effort 0 --cb 4K train.prof -o five.plan >/dev/null
    cmp one.img five.img
}

@test "a given image is planned as it is, and --compress must agree with it" {
    fragpart app --compress on -o packed.img
    fragpart app -o plain.img
    check_run given --image packed.img
    assert_error 1 "plain.img: is not compressed" \
        plancc --cb 4K --image plain.img --compress on train.prof -o no.plan
    assert_error 1 "packed.img: is compressed" \
        plancc --cb 4K --image packed.img --compress off train.prof -o no.plan
    assert_error 2 "--compress" plancc --cb 4K --compress maybe train.prof -o no.plan
}

@test "a damaged compressed unit never runs" {
    local size tables at
    plan_and_pack hurt app train.prof --cb 4K --compress on
    # The first unit is hot. Its bytes start the payload, which only the tables and a CRC follow.
    size=$(image_field hurt stored_bytes)
    tables=$(image_field hurt table_bytes)
    tail -c $((size + tables + 4)) hurt.img >payload
    od -An -v -tx1 -N 24 payload | tr -d '\n' >first
    at=$(od -An -v -tx1 hurt.packed | tr -d '\n' | grep -bof first | cut -d: -f1)
    printf XX | dd of=hurt.packed bs=1 seek=$((at / 3 + 2)) conv=notrunc status=none
    assert_error 125 "damaged" ./hurt.packed "$EXAMPLES/gsm_decode.train"
}

# bats test_tags=sanitize
@test "victims, Pin and PinFIFO run as the native program does, with plansim's counts" {
    local settings
    for settings in threshold=0 fifo=no fifo=yes patience=2 patience=2,window=2; do
        check_run pin --scheme pin --set "$settings,tune=no"
        assert_same_counts pin recalls
        assert_equal "$(json_field pin.stats evictions)" "$(json_field pin.simulated evictions)"
        jq -e '.bound_seconds <= .load_seconds' pin.simulated
    done
}

@test "the default takes victims only where they pay" {
    local policy
    plancc --effort 1 --cb 4K,64K train.prof -o both.plan >/dev/null
    policy=$(fragdump --json both.plan | jq -c '[.plans[].policy]')
    assert_equal "$policy" '["pin","fifo"]'
    plancc --effort 1 --cb 4K --cost spi-flash --compress on train.prof -o fast.plan >/dev/null
    policy=$(fragdump --json fast.plan | jq -er '.plans[0].policy')
    [[ $policy != pin ]]
    plancc --effort 1 --cb 4K --policies FIFO train.prof -o small.plan >/dev/null
    assert_equal "$(fragdump --json small.plan | jq -er '.plans[0].policy')" fifo
    assert_error 2 "--policies is for the scheme best" \
        plancc --cb 4K --policies any --scheme lru train.prof -o no.plan
}

@test "a storm of signals may cut short the expansion or the return of a unit" {
    cd "$BATS_TEST_TMPDIR" || return
    build_hazards storm instructions
    record_native storm
    profile_run storm.prof ./app storm brief
    plan_and_pack paged app storm.prof --cb 512 --scheme pin --set share=25,tune=no
    assert_pages_like_native storm
}
