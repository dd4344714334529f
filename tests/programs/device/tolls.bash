# Counts what a runtime adds to the jobs of tolls.c, and fits the tolls of plancc/sim/tolls.c to
# that. It needs device.bash, and a folder to work in.
# shellcheck shell=bash

# A row's name, and the processor and plancc's options that lead to it.
declare -gA TOLL_TARGETS=(
    [thumb2-flash]='m3 --flash 1M --paged *'
    [thumb1-flash]='m0 --flash 1M --paged *'
    [rv32-flash]='rv32 --flash 1M --paged *'
    [thumb2-paged]='m3'
    [thumb1-paged]='m0'
)

# The firmware, the buffer, the kind of units, and the jobs that are run; the first is trained on.
# Only a flash budget's decoder has tolls.
TOLL_PLANS=(
    'mapped 16K function text calls pointers leaves callbacks kept_calls interrupts kept_interrupts'
    'mapped 64K fragment text calls far_calls'
    'mapped 2K grouped text calls'
    'mapped 512 fragment text'
    'mapped 1K function text'
    'repetitive 1K function 1'
    'compressed 1K function text'
    'driver 512 fragment text'
    'driver 1K function text'
)

# build_for_tolls CPU ELF SOURCE FLAG...
build_for_tolls() {
    if [[ $1 != rv32 ]]; then
        OBJECTS=$PWD FLAGS="${*:4} -Wl,--emit-relocs" build_firmware "$1" "$2" "$3"
        return
    fi
    riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 -misa-spec=2.2 --specs=picolibc.specs "${@:4}" \
        -I"$ROOT" -I"$ROOT/runtime/include" --oslib=semihost --crt0=semihost -ffunction-sections \
        -Wl,--gc-sections,--emit-relocs,--wrap=main,--defsym=__flash=0x80000000,--defsym=__flash_size=1M \
        -Wl,--defsym=__ram=0x80200000,--defsym=__ram_size=2M \
        "$DEVICE_PROGRAMS/$3" "$ROOT/examples/device/picolibc.c" -o "$2"
}

# toll_runs TARGET: prints a line of JSON for each run, with plansim's and fragcheck's figures.
toll_runs() {
    local target cpu plan firmware size kind jobs job PLACES=("${PLACES[@]}")
    read -ra target <<<"${TOLL_TARGETS[$1]}"
    cpu=${target[0]}
    [[ $cpu != rv32 ]] || PLACES=(--ram 0x80400f38 --store 0x20000000)
    for plan in "${TOLL_PLANS[@]}"; do
        read -r firmware size kind jobs <<<"$plan"
        local elf=$cpu-$firmware.elf source=(tolls.c -Os)
        local options=(--resident 'kept_leaf,kept_calls,kept_call_back,kept_interrupts')
        case $firmware in
        driver) source+=(-DWITH_DRIVER) ;;
        compressed) elf=$cpu-mapped.elf options=(--compress on) ;;
        repetitive) source=(repetitive.c -O0) options=(--compress on) ;;
        esac
        [[ $1 == *-flash || ${options[0]} != --compress ]] || continue
        [[ -e $elf ]] || build_for_tolls "$cpu" "$elf" "${source[@]}"
        for job in $jobs; do
            [[ -e $elf.$job ]] || fragrec -o "$elf.$job" "$elf" -- "$QEMU" "$cpu" "$elf" "$job" &>/dev/null
        done
        EFFORT=0 plan_and_pack_firmware tolls "$elf" "$elf.${jobs%% *}" "${target[@]:1}" --cb "$size" \
            --units "$kind" --scheme fifo "${options[@]}" 2>warnings || { cat warnings >&2 && return 1; }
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
# shortcut one less. Less than half of one is noise.
fit_tolls() {
    local reads bytes tolls
    # shellcheck disable=SC2016 # for jq
    local driven='select(.name | startswith("driver")) | .counted as $c | .predicted'
    read -ra reads < <(jq -r "$driven"' | "\($c.reads - $c.misses) \(.misses) \(.misses_by_address)"' "$1" |
        least_squares %.2g)
    read -ra bytes < <(jq -r "$driven"' | "\($c.bytes_read - .bytes_loaded) \(.misses) \(.misses_by_address)"' "$1" |
        least_squares %.2g)
    tolls=$(jq -r '.counted as $c | .predicted.tolls | map_values(.count) |
        if .read > 0 then .read = $c.reads | .read_byte = $c.bytes_read else . end |
        [$c.packed.instructions - $c.original.instructions - .detour + .shortcut,
         (del(.detour, .shortcut) | .[])] | join(" ")' "$1" | least_squares %.3g |
        awk '{ for (k = 1; k <= NF; k++) if ($k < 0.5) $k = 0 } 1')
    echo "{1, -1, ${tolls// /, }}, {${reads[0]}, ${bytes[0]}}, {${reads[1]}, ${bytes[1]}}"
}
