#!/usr/bin/env bash
# Times fragprof beside `valgrind --tool=none` on three long runs, and shows each profile's
# size and how fast it is read. The two tools take turns, and each is given its least CPU time of
# ROUNDS runs. WORDS is the length of the text to compress, and BUILD is the folder that
# `make all examples` filled.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(cd "$root" && realpath "${BUILD:-build}")
examples=$build/examples
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
export VALGRIND_LIB=$build/valgrind
cd "$work"

# cpu_seconds TOOL COMMAND...: prints the tool, its user time and its system time.
cpu_seconds() {
    local TIMEFORMAT="$1 %U %S"
    { time valgrind -q --tool="$1" "${@:2}" <text >/dev/null 2>&3; } 3>&2 2>&1
}

# compare NAME COMMAND...
compare() {
    local name=$1 round totals
    shift
    for ((round = 0; round < ${ROUNDS:-5}; round++)); do
        cpu_seconds none "$@"
        cpu_seconds fragprof "$@"
    done >seconds
    totals=$(./replay prof.out)
    awk -v name="$name" -v totals="$totals" '
        !($1 in best) || $2 + $3 < best[$1] { best[$1] = $2 + $3 }
        END {
            split(totals, total)
            printf "| %s | %.2f | %.2f | %.2f | %.1f | %.2f | %d |\n", name, best["none"],
                best["fragprof"], best["fragprof"] / best["none"], total[2] / 1e6, total[3], total[4]
        }' seconds
}

programs=$root/tests/programs/profiler
cc -O2 "$programs/bzip2.c" -l:libbz2.a -o bzip2
cc -O2 -I"$root" "$programs/replay.c" "$build/lib/formats.a" "$build/lib/common.a" -o replay
"$examples/generate" prose "${WORDS:-400000}" >text
cat <(head -n 1 "$examples/zlib.train") text >long.zlib
for ((copy = 0; copy < 50; copy++)); do
    cat "$examples/sqlite.train"
    echo 'DROP TABLE reading;'
done >long.sql

echo '| Program | Seconds with no tool | With fragprof | Ratio | Million fragments | Bits a fragment | Million events read a second |'
echo '|---|---|---|---|---|---|---|'
compare bzip2 ./bzip2
compare zlib "$examples/zlib.pie" long.zlib
compare sqlite "$examples/sqlite.pie" long.sql
