# Counts what a runtime adds to the jobs of tolls.c, and fits the tolls of plancc/sim/tolls.c to
# that. It needs device.bash, and a folder to work in.
# shellcheck shell=bash

# A row's name, and the processor and plancc's options that lead to it.
declare -gA TOLL_TARGETS=(
    [thumb2-flash]='m3 --flash 1M --paged *'
    [thumb1-flash]='m0 --flash 1M --paged *'
    [thumb2-paged]='m3'
    [thumb1-paged]='m0'
)

# The firmware, the buffer, the kind of units, and the jobs that are run.
TOLL_PLANS=(
    'mapped 16K function calls pointers leaves callbacks kept_calls interrupts kept_interrupts text'
    'mapped 16K fragment calls'
    'mapped 2K grouped calls text'
    'mapped 512 fragment text'
    'mapped 1K function text'
    'driver 512 fragment text'
    'driver 1K function text'
)

# toll_runs TARGET: prints a line of JSON for each run, with plansim's and fragcheck's figures.
toll_runs() {
    local target cpu plan firmware size kind jobs job
    read -ra target <<<"${TOLL_TARGETS[$1]}"
    cpu=${target[0]}
    for plan in "${TOLL_PLANS[@]}"; do
        read -r firmware size kind jobs <<<"$plan"
        local flags='-Os -Wl,--emit-relocs' elf=$cpu-$firmware.elf
        [[ $firmware == mapped ]] || flags+=' -DWITH_DRIVER'
        [[ -e $elf ]] || OBJECTS=$PWD FLAGS=$flags build_firmware "$cpu" "$elf" tolls.c
        for job in $jobs; do
            [[ -e $elf.$job ]] || fragrec -o "$elf.$job" "$elf" -- "$QEMU" "$cpu" "$elf" "$job" &>/dev/null
        done
        EFFORT=0 plan_and_pack_firmware tolls "$elf" "$elf.text" "${target[@]:1}" --cb "$size" \
            --units "$kind" --scheme fifo --resident kept_leaf,kept_calls,kept_call_back,kept_interrupts 2>warnings
        for job in $jobs; do
            plansim --json tolls.plan "$elf.$job" >predicted.json
            fragcheck --json "$elf" tolls.elf -- "$QEMU" "$cpu" "$elf" "$job" >counted.json
            jq -cs --arg name "$firmware $size $kind $job" \
                '{name: $name, predicted: .[0], counted: .[1]}' predicted.json counted.json
        done
    done
}

# least_squares FORMAT: each line has a sum and then its terms' counts. Prints the factors, none
# below 0, that leave the least relative error.
least_squares() {
    awk -v format="$1" '
        {
            scale = 1 / ($1 > 1 ? $1 : 1)
            left[NR] = $1 * scale
            for (k = 2; k <= NF; k++) norm[k] += (term[NR, k] = $k * scale) ^ 2
            fields = NF
        }
        END {
            for (round = 0; round < 3000; round++)
                for (k = 2; k <= fields; k++) {
                    step = 0
                    for (i = 1; i <= NR && norm[k] > 0; i++) step += left[i] * term[i, k] / norm[k]
                    if (step < -factor[k]) step = -factor[k]
                    factor[k] += step
                    for (i = 1; i <= NR; i++) left[i] -= step * term[i, k]
                }
            for (k = 2; k <= fields; k++) printf format "%s", factor[k], k < fields ? " " : "\n"
        }'
}

# fit_tolls RUNS: prints the figures of a row of the table. A detour is one instruction, and a
# shortcut one less. Only the two tolls for a byte keep their fractions.
fit_tolls() {
    local reads bytes tolls
    local driven='select(.name | startswith("driver")) | .counted as $c | .predicted'
    read -ra reads < <(jq -r "$driven"' | "\($c.reads - $c.misses) \(.misses) \(.misses_by_address)"' "$1" |
        least_squares %.2g)
    read -ra bytes < <(jq -r "$driven"' | "\($c.bytes_read - .bytes_loaded) \(.misses) \(.misses_by_address)"' "$1" |
        least_squares %.2g)
    tolls=$(jq -r '.counted as $c | .predicted.tolls | map_values(.count) |
        if .read > 0 then .read = $c.reads | .read_byte = $c.bytes_read else . end |
        [$c.packed.instructions - $c.original.instructions - .detour + .shortcut,
         (del(.detour, .shortcut) | .[])] | join(" ")' "$1" | least_squares %.3g |
        awk '{ for (k = 1; k <= NF; k++) if (k != NF && k != NF - 3) $k = int($k + 0.5) } 1')
    echo "{1, -1, ${tolls// /, }}, {${reads[0]}, ${bytes[0]}}, {${reads[1]}, ${bytes[1]}}"
}
