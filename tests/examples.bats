#!/usr/bin/env bats
# Real programs, trained on one input and run on another, against their native runs.

load helpers

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# check_plan NAME LINK KIB OPTIONS...
check_plan() {
    local example=$EXAMPLES/$1 link=$2 kib=$3
    shift 3
    plan_and_pack app "$example.$link" train.prof --cb "${kib}K" "$@"
    assert_runs_like native app "$example.ref"
    assert_equal "$(json_field app.stats buffer_bytes)" $((kib * 1024)) buffer_bytes
    # Valgrind hides CPU features from a static C library, so only a PIE repeats its profile.
    if [[ $link == pie ]]; then
        assert_matches_plansim app ref.prof
    fi
}

# prepare NAME LINK: records the native run and the profiles.
prepare() {
    local example=$EXAMPLES/$1 link=$2
    record native "$example.$link" "$example.ref"
    assert_equal "$(<native.status)" 0 "native status"
    [[ -s native.out ]]
    example_profile train.prof "$1.$link" "$1.train"
    if [[ $link == pie ]]; then
        example_profile ref.prof "$1.$link" "$1.ref"
    fi
}

# check_example NAME LINK
check_example() {
    local kib compress sizes=4
    prepare "$@"
    [[ $2 != pie ]] || sizes='2 16'
    sizes=$(choose "$sizes" '2 4 16')
    for kib in $sizes; do
        # Compressed units take up to twenty times as long to run, so one size covers them.
        compress=$(choose off auto)
        ((kib != 16)) || compress=auto
        check_plan "$@" "$kib" --compress "$compress"
    done
    if [[ $2 == pie ]]; then
        check_plan "$@" 2 --scheme density --units fragment
    fi
}

@test "gsm_encode as a PIE matches its native run and plansim's counts" {
    check_example gsm_encode pie
}

@test "gsm_encode linked statically matches its native run" {
    check_example gsm_encode static
}

@test "gsm_decode as a PIE matches its native run and plansim's counts" {
    check_example gsm_decode pie
}

@test "gsm_decode linked statically matches its native run" {
    check_example gsm_decode static
}

@test "jpeg_encode as a PIE matches its native run and plansim's counts" {
    check_example jpeg_encode pie
}

@test "jpeg_encode linked statically matches its native run" {
    check_example jpeg_encode static
}

@test "jpeg_decode as a PIE matches its native run and plansim's counts" {
    check_example jpeg_decode pie
}

@test "jpeg_decode linked statically matches its native run" {
    check_example jpeg_decode static
}

# bats test_tags=sanitize
@test "zlib as a PIE matches its native run and plansim's counts" {
    check_example zlib pie
}

@test "zlib linked statically matches its native run" {
    check_example zlib static
}

@test "lua as a PIE matches its native run and plansim's counts" {
    check_example lua pie
}

@test "lua linked statically matches its native run" {
    check_example lua static
}

@test "sqlite as a PIE matches its native run and plansim's counts" {
    check_example sqlite pie
}

@test "sqlite linked statically matches its native run" {
    check_example sqlite static
}

@test "mbedtls as a PIE matches its native run and plansim's counts" {
    check_example mbedtls pie
}

@test "mbedtls linked statically matches its native run" {
    check_example mbedtls static
}

@test "a plan searched at the default effort matches the native run and plansim's counts" {
    prepare jpeg_decode pie
    EFFORT=5 check_plan jpeg_decode pie 2
}

@test "the paper's schemes match the native run and plansim's counts on every kind of unit" {
    local scheme units
    prepare gsm_decode pie
    for scheme in density frequency fifo; do
        for units in grouped fragment function; do
            check_plan gsm_decode pie 4 --scheme "$scheme" --units "$units"
        done
    done
}

@test "the zlib example writes a stream that gzip turns back into its input" {
    "$EXAMPLES/zlib.pie" "$EXAMPLES/zlib.ref" | gzip -d >inflated
    tail -n +2 "$EXAMPLES/zlib.ref" | cmp - inflated
}

@test "the Lua example counts the primes below 9000 and the routes across an 8 by 7 grid" {
    run -0 "$EXAMPLES/lua.pie" "$EXAMPLES/lua.train"
    assert_equal "${lines[0]}" "1117 primes, the last 8999"
    assert_equal "${lines[1]}" "6435 routes"
}
