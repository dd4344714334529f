#!/usr/bin/env bash
# Prints what a miss log and the adaptive scheme do for the examples. A plan is trained on the
# training input and learns from the reference input. It is scored on that, and on the later input,
# which nothing has seen. Logs are from real served runs; times are plansim's, under coap.
#
# BENCH_EXAMPLES and BENCH_SIZES change the run; BENCH_PARTS is logs, adaptive or both.
set -euo pipefail
shopt -s inherit_errexit

cd "$(dirname "$0")/../.."
BUILD=$(realpath "${BUILD:-build}")
PATH=$BUILD/bin:$PATH
# shellcheck source=../programs/server/server.bash
source tests/programs/server/server.bash
read -ra examples <<<"${BENCH_EXAMPLES:-$(basename -s .pie "$BUILD"/examples/*.pie | xargs)}"
read -ra sizes <<<"${BENCH_SIZES:-2K 4K 8K}"
work=$(mktemp -d)
trap 'stop_all; rm -rf "$work"' EXIT
cd "$work"

# seconds NAME PLAN OPTION...: on the reference input, and on the later one.
seconds() {
    local input
    for input in ref later; do
        plansim "$2" "$1.$input" "${@:3}" --json | jq -e '.load_seconds + .runtime_seconds'
    done
}

# learn_from_log NAME SIZE
learn_from_log() {
    local example=$BUILD/examples/$1 plan=(plancc --cb "$2" --cost coap "$1.train")
    rm -rf served logs
    mkdir served logs
    "${plan[@]}" -o served/app.plan >/dev/null
    serve --miss-log logs
    pack_thin app "$example.pie"
    ./app.packed "$example.ref" >/dev/null
    stop "$PID"
    "${plan[@]}" logs/*.misses --served served/app.plan --image served/app.img -o same.plan >/dev/null
    "${plan[@]}" logs/*.misses --served served/app.plan -o new.plan >/dev/null
    "${plan[@]}" "$1.ref" -o profiled.plan >/dev/null
    echo "$1 $2 $(for file in served/app same new profiled; do seconds "$1" $file.plan; done | xargs)"
}

# adapt NAME SIZE UNITS
adapt() {
    plancc --cb "$2" --cost coap --scheme density --units "$3" --effort 3 "$1.train" \
        --adapt-to "$1.ref" -o app.plan >/dev/null
    echo "$1 $2 $({
        seconds "$1" app.plan
        seconds "$1" app.plan --window 50 --threshold 20
        seconds "$1" app.plan --adaptive
    } | xargs)"
}

# print_table FILE HEADING...: a line has an example, a size, and a pair of times for the plan to
# beat and for each heading. A cell has the ratios on the reference input and on the later one.
print_table() {
    (IFS='|' && echo "Example|${*:2}") | sed 's/|/ | /g; s/.*/| & |/; p; s/[^|]\+/---/g'
    awk '
    function add(name, column, ratio) { logs[name, column] += log(ratio); cases[name, column]++ }
    function cell(name, column) {
        return name == "Worst case" ? worst[column] : exp(logs[name, column] / cases[name, column])
    }
    function row(name,    i) {
        printf "| %s |", name
        for (i = 5; i < columns; i += 2) printf " %.2f, %.2f |", cell(name, i), cell(name, i + 1)
        print ""
    }
    {
        if ($1 != names[count]) names[++count] = $1
        for (i = 5; i <= (columns = NF); i++) {
            ratio = $i / $(4 - i % 2)
            add($1, i, ratio)
            add("All", i, ratio)
            if (ratio > worst[i]) worst[i] = ratio
        }
    }
    END {
        for (n = 1; n <= count; n++) row(names[n])
        row("All")
        row("Worst case")
    }' "$1"
    echo
}

# each_case FUNCTION ARGUMENT...
each_case() {
    local name size
    for name in "${examples[@]}"; do
        for size in "${sizes[@]}"; do
            "$1" "$name" "$size" "${@:2}"
        done
    done
}

for name in "${examples[@]}"; do
    for input in train ref later; do
        fragprof -o "$name.$input" "$BUILD/examples/$name.pie" "$BUILD/examples/$name.$input" >/dev/null
    done
done
echo "Geometric means at ${sizes[*]}, on the reference input and on the later one."
if [[ ${BENCH_PARTS:-both} != adaptive ]]; then
    each_case learn_from_log >"$BUILD/rescue-logs.txt"
    print_table "$BUILD/rescue-logs.txt" 'Log, same image' 'Log, new units' 'A profile in place of the log'
fi
if [[ ${BENCH_PARTS:-both} != logs ]]; then
    for units in fragment grouped; do
        each_case adapt $units >"$BUILD/rescue-$units.txt"
        print_table "$BUILD/rescue-$units.txt" "The paper's constants, $units units" Tuned |
            sed '/^| [a-z]/d'
    done
fi
echo "Took $SECONDS s. Each case's seconds are in $BUILD/rescue-*.txt."
