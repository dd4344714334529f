#!/usr/bin/env bash
# Times packed programs beside native ones: with their hot code resident, from start to exit on no
# input, and with a buffer so small that nearly all the time goes into misses. Plans are trained on
# the training inputs; the timed inputs are the reference inputs, made longer. The two programs take
# turns, and each is given its least CPU time of ROUNDS runs. LINKS and NAMES choose the examples.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(cd "$root" && realpath "${BUILD:-build}")
examples=$build/examples
export PATH=$build/bin:$PATH
read -ra links <<<"${LINKS:-pie static}"
read -ra names <<<"${NAMES:-gsm_encode gsm_decode jpeg_encode jpeg_decode zlib lua sqlite mbedtls}"
STARTS=200
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

# generated SETTINGS ARGUMENTS...
generated() {
    echo "$1"
    "$examples/generate" "${@:2}"
}

# long_input NAME
long_input() {
    case $1 in
    gsm_encode) generated wav49=1 music 20000 ;;
    jpeg_encode) generated 'width=4000 height=4000 quality=90 full_chroma=1 optimize=1' poster 4000 4000 ;;
    *_decode)
        long_input "${1/decode/encode}" >raw
        "$examples/${1/decode/encode}.pie" raw
        ;;
    zlib) generated 'level=5 gzip=1 chunk=1024' records 200000 ;;
    lua) sed 's/orders(900)/orders(200000)/' "$examples/lua.ref" ;;
    sqlite) sed 's/n < 450/n < 100000/' "$examples/sqlite.ref" ;;
    mbedtls) sed -E 's/count=[0-9]+/&00/; s/^(rsa-key.*count)=100/\1=10/' "$examples/mbedtls.ref" ;;
    esac
}

# pack PROGRAM OPTIONS...: makes ./packed from ./profile.
pack() {
    plancc "${@:2}" profile -o plan >/dev/null
    fragpack "$1" plan -o packed >/dev/null
}

# seconds COMMAND...: its user and system time.
seconds() {
    local TIMEFORMAT='%3U %3S'
    { time "$@" >/dev/null 2>&3; } 3>&2 2>&1 | awk '{ print $1 + $2 }'
}

# race RUNNER PROGRAM ARGUMENTS...: prints the least seconds of the program and of ./packed.
race() {
    local round
    for ((round = 0; round < ${ROUNDS:-5}; round++)); do
        echo "$(seconds "$@") $(seconds "$1" ./packed "${@:3}")"
    done | awk 'NR == 1 || $1 < a { a = $1 } NR == 1 || $2 < b { b = $2 } END { print a, b }'
}

# With no argument, an example prints its usage and exits with 2.
start_often() {
    local start
    for ((start = 0; start < STARTS; start++)); do
        "$1" 2>/dev/null || (($? == 2))
    done
}

# checked_misses PROGRAM INPUT: ./packed prints the same as the program.
checked_misses() {
    FRAGRT_STATS=stats ./packed "$2" >output
    "$1" "$2" | cmp - output >&2
    jq -e .misses stats
}

# measure NAME LINK: prints the figures of one row.
measure() {
    local program=$examples/$1.$2 misses resident starting
    VALGRIND_LIB=$build/valgrind valgrind -q --tool=fragprof --fragprof-out-file=profile \
        "$program" "$examples/$1.train" >/dev/null
    pack "$program" --cb 256K
    misses=$(checked_misses "$program" "$1.long")
    resident=$(race command "$program" "$1.long")
    starting=$(race start_often "$program")
    echo -n "$1.$2 $resident $misses $starting "
    pack "$program" --cb 256 --scheme fifo --units fragment
    misses=$(checked_misses "$program" "$examples/$1.ref")
    echo "$(ROUNDS=1 race command "$program" "$examples/$1.ref") $misses"
}

echo "On$(grep -m 1 'model name' /proc/cpuinfo | cut -d: -f2)."
echo
echo "| Program | Native ms | Packed at 256K, ms | Ratio | Misses | Start-up, added µs | A miss, ns |"
echo "|---|---|---|---|---|---|---|"
for name in "${names[@]}"; do
    long_input "$name" >"$name.long"
    for link in "${links[@]}"; do
        measure "$name" "$link"
    done
done | awk -v starts="$STARTS" '{
    printf "| %s | %.0f | %.0f | %.2f | %d | %.0f | %.0f |\n", $1, $2 * 1e3, $3 * 1e3, $3 / $2, $4,
        ($6 - $5) * 1e6 / starts, ($8 - $7) * 1e9 / $9
    fflush()
    logs += log($3 / $2)
} END { printf "| Geometric mean | | | %.2f | | | |\n", exp(logs / NR) }'
