# What the bats suites share. Load it with `load helpers`; it puts the built commands on PATH.
# shellcheck shell=bash

bats_require_minimum_version 1.5.0

# Without these, a failure is lost anywhere but at the end of a pipeline or of a substitution.
set -eo pipefail
shopt -s inherit_errexit

# Starting processes is most of a short test's time, so these helpers prefer the shell's own means.
ROOT=${BATS_TEST_DIRNAME%/tests*}
[[ ${BUILD:=build} == /* ]] || BUILD=$ROOT/$BUILD
export ROOT BUILD
export EXAMPLES=$BUILD/examples
export PATH=$BUILD/bin:$PATH

# Objects and profiles that several suites need. tests/run gives them all one new folder.
SHARED=${TEST_SHARED:-$BATS_RUN_TMPDIR}

# A program that runs this long is hung.
HANG_SECONDS=120

# fail MESSAGE...
fail() {
    echo "$*" >&2
    return 1
}

# assert_equal ACTUAL EXPECTED [WHAT]: blanks are refused, as two substitutions that failed are equal.
assert_equal() {
    [[ $1$2 == *[![:space:]]* ]] || fail "${3:-value}: got nothing, and expected nothing" || return
    [[ $1 == "$2" ]] || fail "${3:-value}: got '$1', expected '$2'"
}

# assert_silent COMMAND...: it succeeds, with no output and no errors.
assert_silent() {
    local printed
    printed=$("$@" 2>&1) || fail "$* failed: $printed" || return
    [[ -z $printed ]] || fail "$* printed: $printed"
}

# json_field FILE KEY: prints the value; a missing key is a failure. jq takes 25 ms to start, so a
# count that has a line of its own at the top level is read here.
json_field() {
    local count=$'\n(\t|  )"'$2$'":[ \t]*([0-9]+)[, \n]'
    if [[ $(<"$1") =~ $count ]]; then
        echo "${BASH_REMATCH[2]}"
    else
        jq -er --arg key "$2" '.[$key]' "$1" || fail "$1 has no key $2"
    fi
}

# assert_error STATUS TEXT COMMAND...: it exits with STATUS and one line of error that holds TEXT.
assert_error() {
    local expected=$1 text=$2 message code=0
    shift 2
    message=$("$@" 2>&1 >/dev/null) || code=$?
    assert_equal "$code" "$expected" "status of $* ($message)"
    [[ $message == *"$text"* && $message != *$'\n'* ]] ||
        fail "expected one line with '$text', got: $message"
}

# record NAME COMMAND...: keeps its output, errors and status in NAME.out, NAME.err and NAME.status.
record() {
    local name=$1 code=0
    shift
    timeout --signal=KILL "$HANG_SECONDS" "$@" </dev/null >"$name.out" 2>"$name.err" 3>&- || code=$?
    echo "$code" >"$name.status"
}

# assert_same_run NAME NAME: two recorded runs have the same status, output and errors.
assert_same_run() {
    local part first second
    read -r first <"$1.status"
    read -r second <"$2.status"
    for part in status out err; do
        [[ $part == status && $first == "$second" ]] && continue
        [[ -e $1.$part && -e $2.$part && ! -s $1.$part && ! -s $2.$part ]] && continue
        cmp -s "$1.$part" "$2.$part" && continue
        diff "$1.$part" "$2.$part" | sed -n 1,10p >&2 || true
        fail "$2.$part differs from $1.$part; errors: $(head -n 10 "$2.err")"
        return
    done
}

# profile_run PROFILE PROGRAM ARGS...: profiles a run, whatever its status.
profile_run() {
    local profile=$1
    shift
    VALGRIND_LIB=$BUILD/valgrind record "$profile" \
        valgrind -q --tool=fragprof --fragprof-out-file="$profile" "$@" || return
    [[ -s $profile ]] || fail "no profile of $*: $(cat "$profile.err")"
}

# example_profile PROFILE PROGRAM INPUT: both are names in $EXAMPLES. A run is recorded once.
example_profile() {
    local kept=$SHARED/$2-$3.prof draft=$SHARED/$BASHPID.prof
    if [[ ! -e $kept ]]; then
        profile_run "$draft" "$EXAMPLES/$2" "$EXAMPLES/$3" && mv "$draft" "$kept" || return
    fi
    cp "$kept" "$1"
}

# compile_once OBJECT COMMAND...: another suite may be at the same object, so it appears whole.
compile_once() {
    local draft=$1.$BASHPID.o
    [[ -e $1 ]] || { "${@:2}" -o "$draft" && mv "$draft" "$1"; }
}

# plan_and_pack NAME PROGRAM PROFILE OPTIONS...: makes NAME.plan, NAME.img and NAME.packed.
# The options go to plancc, which searches at effort 1 unless EFFORT says otherwise.
plan_and_pack() {
    local name=$1 program=$2 profile=$3
    shift 3
    echo "$name: $program planned from $profile with $*"
    plancc --effort "${EFFORT:-1}" "$@" "$profile" -o "$name.plan" >"$name.summary" &&
        fragpack "$program" "$name.plan" -o "$name.packed" >>"$name.summary"
}

# assert_runs_like NATIVE NAME ARGS...: NAME.packed behaves like the run recorded as NATIVE.
# The runtime's counts are left in NAME.stats.
assert_runs_like() {
    local native=$1 name=$2
    shift 2
    [[ $name == /* ]] || name=$PWD/$name
    echo unwritten >"$name.stats"
    FRAGRT_STATS=$name.stats record "$name" "$name.packed" "$@"
    assert_same_run "$native" "$name"
}

# assert_evicted NAME: the last run of NAME.packed had to evict.
assert_evicted() {
    local lines pattern='"evictions": *[1-9]'
    mapfile lines <"$1.stats"
    [[ ${lines[*]} =~ $pattern ]] || fail "$1 never evicted: ${lines[*]}"
}

# assert_same_counts NAME KEY...: NAME.stats and NAME.simulated agree on these, and none is 0.
assert_same_counts() {
    local key counted
    for key in "${@:2}"; do
        counted=$(json_field "$1.stats" "$key") || return
        ((counted > 0)) || fail "$1: $key is 0" || return
        assert_equal "$counted" "$(json_field "$1.simulated" "$key")" "$1: $key against plansim's" || return
    done
}

# assert_matches_plansim NAME PROFILE: the last run of NAME.packed counted what plansim counts.
assert_matches_plansim() {
    plansim "$1.plan" "$2" --json >"$1.simulated" && assert_same_counts "$1" misses bytes_loaded buffer_bytes
}

# choose FEW ALL: prints FEW, or ALL if FULL_MATRIX is set.
choose() {
    if [[ -n ${FULL_MATRIX:-} ]]; then echo "$2"; else echo "$1"; fi
}
