#!/usr/bin/env bash
# What compression, victims and pins are worth under the card model. Each example is planned on its
# training input and simulated on its reference input. Times are load and runtime time together.
# BENCH_EXAMPLES and BENCH_SIZE narrow it; BENCH_PROFILES is a folder with NAME.train and NAME.ref.
set -euo pipefail
shopt -s inherit_errexit

build=$(realpath "${BUILD:-build}")
PATH=$build/bin:$PATH
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
profiles=${BENCH_PROFILES:-$work}

# seconds NAME PLAN OPTIONS...
seconds() {
    plancc --effort 2 --cb "${BENCH_SIZE:-4K}" "${@:3}" "$profiles/$1.train" -o "$work/$2.plan" >/dev/null
    plansim --json "$work/$2.plan" "$profiles/$1.ref" | jq '.load_seconds + .runtime_seconds'
}

measure() {
    local name=$1 input settings same=(--image "$work/best.img")
    for input in train ref; do
        [[ -e $profiles/$name.$input ]] || fragprof -o "$profiles/$name.$input" \
            "$build/examples/$name.pie" "$build/examples/$name.$input" >/dev/null
    done
    echo "$name"
    seconds "$name" plain --compress off
    seconds "$name" best --compress on
    seconds "$name" flush "${same[@]}" --scheme flush
    for settings in threshold=0 threshold=50,fifo=no threshold=50,fifo=yes; do
        seconds "$name" pin "${same[@]}" --scheme pin --set "$settings,patience=600"
    done
    fragdump --json "$work/best.img" | jq '.stored_bytes / .code_bytes, .table_bytes'
}

for name in ${BENCH_EXAMPLES:-gsm_encode gsm_decode jpeg_encode jpeg_decode zlib mbedtls lua sqlite}; do
    measure "$name" | xargs
done | awk '
    BEGIN {
        print "| Example | Size | Tables | `best` / uncompressed | Victims / flush | Pin / flush | PinFIFO / flush |"
        print "|---|---|---|---|---|---|---|"
    }
    {
        split($3 / $2 " " $5 / $4 " " $6 / $4 " " $7 / $4 " " $8, ratio)
        for (i in ratio) logs[i] += log(ratio[i])
        printf "| `%s` | %.0f%% | %d | %.2f | %.2f | %.2f | %.2f |\n", $1, 100 * $8, $9, ratio[1], ratio[2], ratio[3], ratio[4]
        fflush()
    }
    END {
        for (i in logs) mean[i] = exp(logs[i] / NR)
        printf "| Geometric mean | %.0f%% | | %.2f | %.2f | %.2f | %.2f |\n", 100 * mean[5], mean[1], mean[2], mean[3], mean[4]
    }'
