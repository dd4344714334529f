# What the hazard suites share: building these programs, and comparing packed runs with native ones.
# shellcheck shell=bash

HAZARDS=$ROOT/tests/programs/hazards
SMALLEST_BUFFER=256
# hazard.c exits with this when every expectation holds.
STATUS_PASSED=42

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# compile_hazard COMPILER SOURCE FLAGS...: prints the object's path.
compile_hazard() {
    local compiler=$1 source=$2 folder
    shift 2
    folder="$compiler $*"
    folder=$SHARED/${folder//[^[:alnum:]]/_}
    [[ -d $folder ]] || mkdir -p "$folder"
    compile_once "$folder/$source.o" "$compiler" -D_GNU_SOURCE "$@" -c "$HAZARDS/$source" || return
    echo "$folder/$source.o"
}

# build_hazards PROGRAM...: links these programs' cases into ./app.
# COMPILER, FLAGS and LINK choose the compiler, its flags, and more flags for the link alone.
build_hazards() {
    local compiler=${COMPILER:-gcc} flags link objects=() program source
    local built="$compiler ${FLAGS:-} ${LINK:-} $*"
    built=$BATS_SUITE_TMPDIR/${built//[^[:alnum:]]/_}
    if [[ -e $built ]]; then
        cp "$built" app
        return
    fi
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
    cp app "$built"
}

# record_native CASE [STATUS]
record_native() {
    record native ./app "$1"
    assert_equal "$(<native.status)" "${2:-$STATUS_PASSED}" "native status ($(<native.out))"
    [[ -s native.out ]]
}

# pack_six_ways TRAINING: packs ./app as 1.packed to 6.packed, from a run of the case TRAINING and
# from one that reaches no case. In the 1K buffer, units link to each other. The last image is a
# paired one, as for a roomy buffer.
pack_six_ways() {
    local largest
    profile_run trained.prof ./app "$1" brief
    profile_run blind.prof ./app none
    plan_and_pack 1 app trained.prof --cb "$SMALLEST_BUFFER" --units grouped
    plan_and_pack 2 app trained.prof --cb "$SMALLEST_BUFFER" --units fragment --scheme density
    plan_and_pack 3 app blind.prof --cb "$SMALLEST_BUFFER" --units grouped
    plan_and_pack 4 app trained.prof --cb 1K --units grouped
    plan_and_pack 5 app blind.prof --cb 1K --units fragment --scheme fifo
    fragpart --cb 128K --units grouped app -o paired.img >/dev/null
    largest=$(fragdump paired.img | awk '$1 == "largest_unit_bytes" { print $2 }')
    plan_and_pack 6 app blind.prof --cb $((largest > 1024 ? largest : 1024)) --image paired.img --scheme fifo
}

# for_each_plan CASE CHECK: calls `CHECK CASE` with each packed form of ./app as paged.packed.
# A program is packed once for all tests, trained on all its cases or on the one in TRAINING.
for_each_plan() {
    local case=$1 check=$2 training=${TRAINING:-all} sum folder plan
    sum=$(sha256sum <app)
    folder=$BATS_SUITE_TMPDIR/${sum%% *}-$training
    if [[ ! -d $folder ]]; then
        pack_six_ways "$training"
        mkdir "$folder"
        mv [1-6].packed "$folder"
    fi
    for plan in 1 2 3 4 5 6; do
        echo "plan $plan"
        cp "$folder/$plan.packed" paged.packed
        "$check" "$case"
    done
}

assert_ends_like_native() {
    assert_runs_like native paged "$1"
}

# churn cannot fill the buffer that a paired image with a long unit needs.
assert_pages_like_native() {
    assert_runs_like native paged "$1"
    (($(json_field paged.stats buffer_bytes) > 1024)) || assert_evicted paged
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
    TRAINING=storm compare_case storm
}
