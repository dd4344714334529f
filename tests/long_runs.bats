#!/usr/bin/env bats
# Runs that are too long to replay for every plan: their estimates are held against plansim's counts.

load helpers

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$EXAMPLES/zlib.pie" app
    fragpart app --units fragment -o fragments.img >/dev/null
}

# invent MILLIONS: of fragments, as run.prof.
invent() {
    "$BUILD/tests/tools/invent_run" fragments.img "$PWD/app" $(($1 * 1000000)) >run.prof
}

# assert_near ESTIMATE EXACT: within a tenth.
assert_near() {
    jq -en "$2 > 0 and ($1 / $2 - 1 | fabs) < 0.1" || fail "estimated $1 for $2"
}

@test "the summary of a long run is an estimate, says so, and is close" {
    local misses size_bytes
    invent 135
    plancc --effort 0 --cb 1K --cost memory run.prof -o app.plan >summary
    grep 'estimates from a sample' summary
    read -r misses size_bytes < <(awk '/this plan/ { print $3, $4 }' summary)
    plansim app.plan run.prof --json >exact
    assert_near "$misses" "$(json_field exact misses)"
    assert_near "$size_bytes" "$(json_field exact bytes_loaded)"
}

@test "the curve of a long run is an estimate, says so, is close, and shows its progress" {
    invent 34
    plancc --effort 0 --cb 1K --cost memory run.prof -o app.plan
    script -qec 'plansim app.plan run.prof --effort 0 --html page.html --json >exact' /dev/null >shown
    grep -q 'curve at 1024 bytes, placing units: 0%' shown
    grep -q 'tracing misses: 50%' shown
    sed -n '/^<script id="data"/{n;p}' page.html |
        jq -e 'select(.curve_is_sampled) | .curve[] | select(.buffer_bytes == 1024)' >point
    assert_near "$(jq '.total_seconds[0]' point)" "$(jq .total_seconds exact)"
    assert_near "$(jq .bound_seconds point)" "$(jq .bound_seconds exact)"
}
