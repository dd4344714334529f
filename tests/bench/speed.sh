#!/usr/bin/env bash
# Prints the time and peak memory of fragpart on 2 MB of text, and of plancc and plansim on long
# profiles of the SQLite example. BENCH_MILLIONS lists the profiles' lengths in fragments.
set -euo pipefail
shopt -s inherit_errexit

cd "$(dirname "$0")/../.."
ROOT=$PWD
BUILD=$(realpath "${BUILD:-build}")
export PATH=$BUILD/bin:$PATH VALGRIND_LIB=$BUILD/valgrind
CALIBRATION_ROWS=1200

# measure COMMAND...: sets seconds and megabytes, and leaves its output in the file "output".
measure() {
    local kilobytes
    /usr/bin/time -o usage -f '%e %M' "$@" >output
    read -r seconds kilobytes <usage
    megabytes=$((kilobytes / 1024))
}

# row JOB INPUT [RATE]: prints the last measurement.
row() {
    echo "| $1 | $2 | $seconds | $megabytes | ${3:-} |"
}

# calculate FORMAT EXPRESSION
calculate() {
    awk "BEGIN { printf \"$1\", $2 }"
}

# The SQLite example's objects with all of its library and of the other examples' libraries.
time_fragpart() {
    local text_bytes
    gcc -static "$BUILD"/obj/examples/{sqlite,driver}.o -Wl,--whole-archive -l:libsqlite3.a \
        -l:libjpeg.a -l:liblua5.4.a -l:libz.a -Wl,--no-whole-archive -lm -o large 2>link.log ||
        { cat link.log >&2; false; }
    text_bytes=$(size -A large | awk '$1 == ".text" { print $2 }')
    measure fragpart large -o large.img
    row fragpart "$(calculate %.2f "$text_bytes / 1048576") MB of text"
}

# profile_rows ROWS: runs the training script on a table of that many rows.
profile_rows() {
    sed -E "s/WHERE n < [0-9]+/WHERE n < $1/" "$ROOT/examples/inputs/sqlite.train" >script.sql
    valgrind -q --tool=fragprof --fragprof-out-file=prof.out "$BUILD/examples/sqlite.pie" \
        script.sql >/dev/null
}

count_fragments() {
    plancc --cb 16K --scheme fifo --units fragment prof.out -o count.plan >/dev/null
    plansim count.plan prof.out --json | jq -e .fragments
}

# profile_fragments WANTED: scales the table twice, since the work is not linear in its rows.
profile_fragments() {
    local rows=$CALIBRATION_ROWS
    profile_rows "$rows"
    for _ in 1 2; do
        fragments=$(count_fragments)
        rows=$((rows * $1 / fragments))
        profile_rows "$rows"
    done
    fragments=$(count_fragments)
}

# time_plansim PLAN TITLE
time_plansim() {
    measure plansim "$1" prof.out --json
    # The clock reads in hundredths, so a shorter run counts as one.
    [[ $seconds != 0.00 ]] || seconds=0.01
    row "plansim, $2" "$length" "$(calculate %.0f "$fragments / 1e6 / $seconds")"
}

# time_planning MILLIONS
time_planning() {
    profile_fragments $(($1 * 1000000))
    length="$(calculate %.1f "$fragments / 1e6") million fragments"
    measure plancc --cb 4K prof.out -o app.plan
    row "plancc --cb 4K" "$length"
    time_plansim app.plan "that plan"
    time_plansim count.plan "FIFO on fragments at 16K"
}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

echo "On $(nproc) cores of$(grep -m 1 'model name' /proc/cpuinfo | cut -d: -f2); one run each."
echo
echo "| Job | Input | Seconds | Peak MB | Million fragments a second |"
echo "|---|---|---|---|---|"
time_fragpart
for millions in ${BENCH_MILLIONS:-10 100}; do
    time_planning "$millions"
done
