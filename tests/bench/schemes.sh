#!/usr/bin/env bash
# Prints every scheme against FIFO on the same units, by plansim --compare. Units and constants are
# chosen on an example's training input, and scored on its reference input.
#
# BENCH_EXAMPLES, BENCH_SIZES, BENCH_UNITS, BENCH_COST and BENCH_EFFORT change the run; JOBS cases
# are worked on at a time.
set -euo pipefail
shopt -s inherit_errexit

cd "$(dirname "$0")/../.."
BUILD=$(realpath "${BUILD:-build}")
COST=${BENCH_COST:-card}
EFFORT=${BENCH_EFFORT:-3}
export BUILD PATH=$BUILD/bin:$PATH VALGRIND_LIB=$BUILD/valgrind

# record_profile EXAMPLE train|ref
record_profile() {
    local example=$BUILD/examples/$1
    valgrind -q --tool=fragprof --fragprof-out-file="$WORK/$1.$2" \
        "$example.pie" "$example.$2" >/dev/null
}

# compare UNITS EXAMPLE SIZE: the units are those that suit FIFO best. pin needs compressed ones.
compare() {
    local name=$WORK/$1-$2-$3
    plancc --cb "$3" --units "$1" --scheme fifo --cost "$COST" --effort "$EFFORT" \
        "$WORK/$2.train" -o "$name.plan" >/dev/null
    plansim "$name.plan" "$WORK/$2.ref" --compare --train "$WORK/$2.train" --effort "$EFFORT" --json |
        jq -ec --arg case "$2, $3" '. as $fifo | .schemes[] | select(.scheme != "pin") | . + {
            $case, units: $fifo.units, fifo: ($fifo | del(.schemes)),
            scheme: (.scheme + if .settings | startswith("preempt=1") then ", preempting" else "" end)
        }' >"$name.json"
}

# in_parallel FUNCTION: calls it with the words of each line of input.
in_parallel() {
    xargs -L 1 -P "${JOBS:-2}" tests/bench/schemes.sh --call "$1"
}

print_tables() {
    jq -rs '
    def rounded: . * 100 | round | "\(. / 100 | floor).\(. % 100 + 100 | tostring | .[1:])";
    def ratio(key): key / (.fifo | key);
    def mean(key): map(ratio(key) | log) | add / length | exp | rounded;
    def in_order(key): reduce (.[] | key) as $one ([]; if index([$one]) then . else . + [$one] end);
    def each_kind(figure): [in_order(.units)[] as $units | map(select(.units == $units)) | figure] | join(", ");
    "\n| Scheme | Load time | Worst | Bytes | Processor time | Table |", "|---|---|---|---|---|---|",
    (in_order(.scheme)[] as $scheme | map(select(.scheme == $scheme))
     | [$scheme, each_kind(mean(.load_seconds)), each_kind(map(ratio(.load_seconds)) | max | rounded),
        each_kind(mean(.bytes_loaded)), each_kind(mean(.runtime_seconds + .linking_seconds)),
        each_kind(map(.policy_table_bytes / .buffer_bytes) | add / length | rounded)]
     | "| \(join(" | ")) |")' "$1"
}

if [[ ${1:-} == --call ]]; then
    "${@:2}"
    exit
fi

all_examples=$(basename -s .pie "$BUILD"/examples/*.pie | xargs)
read -ra examples <<<"${BENCH_EXAMPLES:-$all_examples}"
read -ra sizes <<<"${BENCH_SIZES:-4K}"
read -ra kinds <<<"${BENCH_UNITS:-grouped function fragment}"
WORK=$(mktemp -d)
export WORK
trap 'rm -rf "$WORK"' EXIT
results=$BUILD/schemes.json

for input in train ref; do
    printf "%s $input\n" "${examples[@]}"
done | in_parallel record_profile
for units in "${kinds[@]}"; do
    for size in "${sizes[@]}"; do
        printf "$units %s $size\n" "${examples[@]}"
    done
done | in_parallel compare
for units in "${kinds[@]}"; do
    cat "$WORK/$units"-*.json
done >"$results"

echo "Against FIFO on the same units under $COST: geometric means over ${examples[*]} at ${sizes[*]}."
echo "A cell has a figure for each kind of unit: ${kinds[*]}."
print_tables "$results"
echo
echo "Took $SECONDS s. Each case's figures and settings are in $results."
