#!/usr/bin/env bash
# Prints the load time of plancc's default plans against the paper's plan, plain FIFO and the lower
# bound. Every plan is trained on an example's training input and scored on its reference input.
#
# BENCH_EXAMPLES, BENCH_SIZES and BENCH_COSTS narrow the run; BENCH_LINK is pie or static;
# BENCH_OPTIONS go to plancc for the default plan; JOBS plans are made at a time.
set -euo pipefail
shopt -s inherit_errexit

cd "$(dirname "$0")/../.."
BUILD=$(realpath "${BUILD:-build}")
LINK=${BENCH_LINK:-pie}
export BUILD PATH=$BUILD/bin:$PATH VALGRIND_LIB=$BUILD/valgrind

# record_profile EXAMPLE train|ref
record_profile() {
    local example=$BUILD/examples/$1
    valgrind -q --tool=fragprof --fragprof-out-file="$WORK/$1.$2" \
        "$example.$LINK" "$example.$2" >/dev/null
}

# score EXAMPLE SIZE COST default|plain|paper|fifo: prints them, then seconds, bound, misses and bytes.
score() {
    local name=$WORK/$1-$2-$3-$4 options
    case $4 in
    default) read -ra options <<<"${BENCH_OPTIONS:-}" ;;
    plain) read -ra options <<<"${BENCH_OPTIONS:-} --compress off" ;;
    paper) options=(--scheme density --units fragment) ;;
    fifo) options=(--scheme fifo --units fragment) ;;
    esac
    plancc --cb "$2" --cost "$3" "${options[@]}" "$WORK/$1.train" -o "$name.plan" >/dev/null
    plansim "$name.plan" "$WORK/$1.ref" --json | jq -er --arg key "$*" \
        '[.load_seconds, .bound_seconds, .misses, .bytes_loaded]
         | "\($key) \(map(tonumber | tostring) | join(" "))"'
    rm "$name.plan" "$name.img"
}

# in_parallel FUNCTION: calls it with the words of each line of input.
in_parallel() {
    xargs -L 1 -P "${JOBS:-2}" tests/bench/plans.sh --call "$1"
}

list_cases() {
    local example size cost plan
    for example in "${examples[@]}"; do
        for size in "${sizes[@]}"; do
            for cost in "${costs[@]}"; do
                for plan in default plain paper fifo; do
                    echo "$example $size $cost $plan"
                done
            done
        done
    done
}

print_tables() {
    awk -v examples="${examples[*]}" -v sizes="${sizes[*]}" -v costs="${costs[*]}" '
    { seconds[$1, $2, $3, $4] = $5 }
    $4 == "default" { seconds[$1, $2, $3, "bound"] = $6 }

    # Sets mean, worst and worst_case for the default plan against `other`, over all cases.
    # `ours` names another plan than the default.
    function compare(cost, other, ours,    e, s, ratio, logs, count) {
        worst = 0
        for (e = 1; e <= example_count; e++)
            for (s = 1; s <= size_count; s++) {
                ratio = seconds[example[e], size[s], cost, ours ? ours : "default"]
                ratio /= seconds[example[e], size[s], cost, other]
                logs += log(ratio)
                count++
                if (ratio > worst) { worst = ratio; worst_case = example[e] ", " size[s] }
            }
        mean = exp(logs / count)
    }

    function rule(columns) {
        while (columns-- > 0) printf "|---"
        print "|"
    }

    function summary_row(title, other, show_worst, ours,    c) {
        printf "| %s |", title
        for (c = 1; c <= cost_count; c++) {
            compare(model[c], other, ours)
            if (show_worst) printf " %.3f (%s) |", worst, worst_case
            else printf " %.3f |", mean
        }
        print ""
    }

    END {
        example_count = split(examples, example)
        size_count = split(sizes, size)
        cost_count = split(costs, model)
        printf "| Load time of the default plan |"
        for (c = 1; c <= cost_count; c++) printf " `%s` |", model[c]
        print ""
        rule(cost_count + 1)
        summary_row("against density on fragments (the paper)", "paper", 0)
        summary_row("the same with `--compress off`, like the paper", "paper", 0, "plain")
        summary_row("against FIFO on fragments", "fifo", 0)
        summary_row("worst single case against FIFO on fragments", "fifo", 1)
        summary_row("against the lower bound for its own image", "bound", 0)
    }' "$1"
}

if [[ ${1:-} == --call ]]; then
    "${@:2}"
    exit
fi

all_examples=$(basename -s .pie "$BUILD"/examples/*.pie | xargs)
read -ra examples <<<"${BENCH_EXAMPLES:-$all_examples}"
read -ra sizes <<<"${BENCH_SIZES:-2K 4K 8K 16K}"
read -ra costs <<<"${BENCH_COSTS:-card spi-flash}"
WORK=$(mktemp -d)
export WORK
trap 'rm -rf "$WORK"' EXIT
results=$BUILD/plans.txt

for input in train ref; do
    printf "%s $input\n" "${examples[@]}"
done | in_parallel record_profile
list_cases | in_parallel score | sort -V >"$results"

echo "Geometric means over ${examples[*]} ($LINK) at ${sizes[*]}, on the reference inputs."
echo
print_tables "$results"
echo
echo "Took $SECONDS s. Each plan's seconds, bound, misses and bytes are in $results."
