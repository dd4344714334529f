#!/usr/bin/env bash
# Prints fragserve's rate, latency and memory under 1,000 clients on loopback.
set -euo pipefail
shopt -s inherit_errexit

cd "$(dirname "$0")/../.."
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
        (.p50_us, .p99_us, .p999_us | . / 10 | round / 100),
        ($kilobytes / 102.4 | round / 10)] | \"| \" + join(\" | \") + \" |\"" swarm.json
}

jpeg=$BUILD/examples/jpeg_decode
fragprof "$jpeg.pie" "$jpeg.train" >/dev/null
mv prof.out jpeg.train
plan_for_serving jpeg jpeg.train --cb 4K --cost coap
head -c 32 /dev/urandom >key
echo "| Server | Clients | Requests a second | The same, per second of the server's CPU | Median ms | 99% | 99.9% | Peak MB |"
echo "|---|---|---|---|---|---|---|---|"
load fixed 1000 ''
load 'adaptive, with a key' 1000 key --adaptive
load 'adaptive, with a key' 1 key --adaptive
