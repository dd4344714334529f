#!/usr/bin/env bash
# Prints fragserve's rate, latency and memory under 1,000 clients on loopback, and then what the
# adaptive scheme and a miss log do for plans that were trained on the wrong input.
set -euo pipefail

cd "$(dirname "$0")/../.."
ROOT=$PWD
BUILD=$(realpath "${BUILD:-build}")
export PATH=$BUILD/bin:$PATH
SECONDS_EACH=${BENCH_SECONDS:-3}
# shellcheck source=../programs/server/server.bash
source tests/programs/server/server.bash
work=$(mktemp -d)
trap 'stop_all; rm -rf "$work"' EXIT
cd "$work"

# load TITLE CLIENTS KEY OPTION...
load() {
    local fields ticks kilobytes
    serve ${3:+--key "$3"} "${@:4}"
    "$BUILD/tests/tools/swarm" "$URL" served/jpeg.img "$2" "$SECONDS_EACH" ${3:+"$3"} >swarm.json
    read -ra fields <"/proc/$PID/stat"
    ticks=$((fields[13] + fields[14]))
    kilobytes=$(awk '$1 == "VmHWM:" { print $2 }' "/proc/$PID/status")
    stop "$PID"
    jq -r --arg title "$1" "[\$title, .clients, .rate, (.replies * $(getconf CLK_TCK) / $ticks | round),
        (.p50_us, .p99_us, .p999_us | . / 10 | round / 100), .resent, .reply_bytes,
        ($kilobytes / 102.4 | round / 10)] | \"| \" + join(\" | \") + \" |\"" swarm.json
}

# misses PLAN PROFILE OPTION...
misses() {
    plansim "$@" --json | jq .misses
}

# rescue NAME PROGRAM ARGUMENT OPTION...: NAME.train misleads, and NAME.prof is of a run on ARGUMENT.
rescue() {
    local name=$1 program=$2 argument=$3 plan=served/rescued.plan
    shift 3
    rm -rf served logs && mkdir logs
    plan_for_serving rescued "$name.train" "$@" --adapt-to "$name.prof"
    serve --miss-log logs
    pack_thin rescued "$program"
    ./rescued.packed "$argument" >/dev/null
    stop "$PID"
    plancc --effort 1 "$@" "$name.train" logs/*.misses --image served/rescued.img -o new.plan >/dev/null
    echo "| $name | \`$*\` | $(misses $plan "$name.prof")" \
        "| $(misses $plan "$name.prof" --window 50 --threshold 20)" \
        "| $(plansim $plan "$name.prof" --adaptive --json | jq -r '"\(.misses) (\(.window), \(.threshold))"')" \
        "| $(misses new.plan "$name.prof") |"
}

jpeg=$BUILD/examples/jpeg_decode
fragprof "$jpeg.pie" "$jpeg.train" >/dev/null
mv prof.out jpeg.train
plan_for_serving jpeg jpeg.train --cb 4K --cost coap
head -c 32 /dev/urandom >key
echo "| Server | Clients | Requests a second | The same, per second of the server's CPU | Median ms | 99% | 99.9% | Resent | Bytes a reply | Peak MB |"
echo "|---|---|---|---|---|---|---|---|---|---|"
load fixed 1000 ''
load 'adaptive, with a key' 1000 key --adaptive
load 'adaptive, with a key' 1 key --adaptive

gcc -O2 "$ROOT/tests/programs/server/phases.c" -o phases
fragprof ./phases h >/dev/null
cp prof.out short.train
mv prof.out long.train
fragprof ./phases s >/dev/null
mv prof.out short.prof
fragprof ./phases l >/dev/null
mv prof.out long.prof
echo
echo "| Loop | Plan | Misses: fixed | The paper's constants | Tuned (window, threshold) | Planned again with the log |"
echo "|---|---|---|---|---|---|"
for loop in short long; do
    for options in '--scheme density --units fragment' '--scheme density' '--scheme best'; do
        read -ra words <<<"$options"
        EFFORT=1 rescue "$loop" ./phases "${loop:0:1}" --cb 2K "${words[@]}"
    done
done
