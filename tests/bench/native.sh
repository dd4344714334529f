#!/usr/bin/env bash
# Times packed programs beside native ones: with their hot code resident, from start to exit on no
# input, and with a buffer so small that nearly all the time goes into misses. Plans are trained on
# the training inputs; the timed inputs are the reference inputs, made longer. The two programs take
# turns, and each is given its least time of ROUNDS runs. LINKS and NAMES choose the examples. The
# raw figures go to native.txt in BUILD.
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
# shellcheck source=race.bash
source "$root/tests/bench/race.bash"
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

# With no argument, an example prints its usage and exits with 2.
start_often() {
    local start
    for ((start = 0; start < STARTS; start++)); do
        "$1" 2>/dev/null || (($? == 2))
    done
}

# measure NAME LINK: prints the figures of one row.
measure() {
    local program=$examples/$1.$2 misses resident starting
    VALGRIND_LIB=$build/valgrind valgrind -q --tool=fragprof --fragprof-out-file=profile \
        "$program" "$examples/$1.train" >/dev/null
    pack "$program" --cb 256K
    misses=$(checked misses "$program" "$1.long")
    resident=$(race command "$program" "$1.long")
    starting=$(race start_often "$program")
    echo -n "$1.$2 $resident $misses $starting "
    pack "$program" --cb 256 --scheme fifo --units fragment
    misses=$(checked misses "$program" "$examples/$1.ref")
    echo "$(ROUNDS=2 race command "$program" "$examples/$1.ref") $misses"
}

echo "On$(grep -m 1 'model name' /proc/cpuinfo | cut -d: -f2)."
echo
echo "| Program |$(printf ' CPU time, %s |' "${links[@]}")"
echo "|---|$(printf -- '---|%.0s' "${links[@]}")"
for name in "${names[@]}"; do
    long_input "$name" >"$name.long"
    for link in "${links[@]}"; do
        measure "$name" "$link"
    done
done | tee "$build/native.txt" | awk -v starts="$STARTS" -v links="${#links[@]}" '
    function note(cost, value) {
        if (!(cost in least)) least[costs[++count] = cost] = most[cost] = value
        if (value < least[cost]) least[cost] = value
        if (value > most[cost]) most[cost] = value
    }
    {
        split($1, part, ".")
        column = (NR - 1) % links
        printf "%s %.2f |%s", column ? "" : "| " part[1] " |", $4 / $2, column == links - 1 ? "\n" : ""
        fflush()
        logs += log($4 / $2)
        note("A miss on a fragment in 256 bytes, ns", ($13 - $11) * 1e9 / $15)
        note("Added to start-up, " part[2] ", µs", ($9 - $7) * 1e6 / starts)
    }
    END {
        printf "\nThe geometric mean is %.2f.\n\n| Cost | Least | Most |\n|---|---|---|\n", exp(logs / NR)
        for (i = 1; i <= count; i++) printf "| %s | %.0f | %.0f |\n", costs[i], least[costs[i]], most[costs[i]]
    }'
