# What the hazard suites share: building these programs, and comparing packed runs with native ones.
# shellcheck shell=bash

HAZARDS=$ROOT/tests/programs/hazards
SMALLEST_BUFFER=256
# hazard.c exits with this when every expectation holds.
STATUS_PASSED=42

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# compile_hazard COMPILER SOURCE FLAGS...: prints the object's path. A suite compiles each once.
compile_hazard() {
    local compiler=$1 source=$2 folder
    shift 2
    folder=$BATS_FILE_TMPDIR/$(tr -c '[:alnum:]' _ <<<"$compiler $*")
    if [[ ! -e $folder/$source.o ]]; then
        mkdir -p "$folder"
        "$compiler" -D_GNU_SOURCE "$@" -c "$HAZARDS/$source" -o "$folder/$source.o" || return
    fi
    echo "$folder/$source.o"
}

# build_hazards PROGRAM...: links these programs' cases into ./app.
# COMPILER, FLAGS and LINK choose the compiler, its flags, and more flags for the link alone.
build_hazards() {
    local compiler=${COMPILER:-gcc} flags link objects=() program source
    read -ra flags <<<"${FLAGS:--O2 -g}"
    read -ra link <<<"${LINK:-}"
    for program in hazard "$@"; do
        for source in "$program".{c,S,cpp}; do
            [[ -e $HAZARDS/$source ]] || continue
            objects+=("$(compile_hazard "$compiler" "$source" "${flags[@]}")")
            [[ $source != *.cpp ]] || link+=(-lstdc++ -lm)
        done
    done
    "$compiler" "${flags[@]}" "${objects[@]}" "${link[@]}" -o app
}

# record_native CASE [STATUS]
record_native() {
    record native ./app "$1"
    assert_equal "$(<native.status)" "${2:-$STATUS_PASSED}" "native status ($(<native.out))"
    [[ -s native.out ]]
}

# for_each_plan CASE CHECK: packs ./app in five ways, and calls `CHECK CASE` on each paged.packed.
# One plan comes from a run that never reached the case. In the 1K buffer, units link to each other.
for_each_plan() {
    local case=$1 check=$2 plan options
    profile_run trained.prof ./app "$case" brief
    profile_run blind.prof ./app none
    for plan in "trained.prof --cb $SMALLEST_BUFFER --units grouped" \
        "trained.prof --cb $SMALLEST_BUFFER --units fragment --scheme density" \
        "blind.prof --cb $SMALLEST_BUFFER --units grouped" \
        "trained.prof --cb 1K --units grouped" \
        "blind.prof --cb 1K --units fragment --scheme fifo"; do
        read -ra options <<<"$plan"
        plan_and_pack paged app "${options[@]}"
        "$check" "$case"
    done
}

assert_ends_like_native() {
    assert_runs_like native paged "$1"
}

assert_pages_like_native() {
    assert_runs_like native paged "$1"
    assert_evicted paged
}

# compare_case CASE: the case passes natively in ./app, and does the same under every plan.
compare_case() {
    record_native "$1"
    for_each_plan "$1" assert_pages_like_native
}

# check_hazard PROGRAM CASE
check_hazard() {
    build_hazards "$1"
    compare_case "$2"
}

# check_storm PROGRAM...: repeats these programs' cases under timer signals.
check_storm() {
    build_hazards storm "$@"
    compare_case storm
}
