#!/usr/bin/env bats
# The time that plansim predicts for firmware, against what fragcheck counts under QEMU.

load helpers
load programs/device/device
load programs/device/tolls

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    use_quick_places
}

# holds FILE FILTER: the filter is true of the JSON.
holds() {
    jq -e "$2" "$1" >/dev/null || fail "not so: $2, in $(jq -c 'del(.tolls, .schemes)' "$1")"
}

# assert_tolls_hold TARGET. No toll stands for the runtime's start, of up to 3,000 instructions.
assert_tolls_hold() {
    TOLL_PLANS=("${TOLL_PLANS[0]}" "${TOLL_PLANS[@]: -3}")
    toll_runs "$1" >runs
    assert_equal "$(jq -rs 'map(.predicted.runtime) | unique | join(" ")' runs)" "$1"
    assert_equal "$(jq -cs 'map((.counted.packed.instructions - .counted.original.instructions) as $added |
        select((.predicted.slowdown / .counted.slowdown - 1 | fabs) > 0.1 or
               ([.predicted.tolls[] | .count * .instructions] | add - $added | fabs) >
               ([0.2 * $added, 3000] | max)) |
        .name)' runs)" '[]' "the runs that are mispredicted (run scripts/measure-tolls $1)"
}

@test "the tolls are those of the runtime for a flash budget on ARMv7-M" {
    assert_tolls_hold thumb2-flash
}

@test "the tolls are those of the runtime for a flash budget on ARMv6-M" {
    assert_tolls_hold thumb1-flash
}

@test "the tolls are those of the runtime for a flash budget on RV32" {
    assert_tolls_hold rv32-flash
}

@test "the tolls are those of the runtime that pages all code on ARMv7-M" {
    assert_tolls_hold thumb2-paged
}

@test "the tolls are those of the runtime that pages all code on ARMv6-M" {
    assert_tolls_hold thumb1-paged
}

@test "an example that the tolls were not measured on is predicted within a tenth" {
    run -0 env NAMES=m3/image SETTINGS='60:2K min:4K all:4K' EFFORT=0 "$ROOT/tests/bench/time.sh"
    assert_equal "$(grep -oE '\([-+]([0-9]|10)%\)' <<<"$output" | wc -l)" 3 "good cells of $output"
}

# bats test_tags=sanitize
@test "loops that only wait are left out, and others only by name" {
    local cpu job
    for cpu in m0 m3; do
        FLAGS='-Os -Wl,--emit-relocs' build_firmware $cpu fw.elf idle.c
        for job in polls asks counts walks; do
            profile_boot $job $cpu fw.elf $job "${ICOUNT[@]}"
        done
        plancc --flash min --cb 1K --effort 0 --cost spi-flash polls.prof -o fw.plan >summary
        grep -q '^9.\..% of the run.s instructions only wait' summary
        for job in polls asks; do
            plansim --json fw.plan $job.prof >run.json
            holds run.json '.idle_instructions > 0.9 * .instructions and
                .slowdown > 3 * .slowdown_with_idle and
                (.cpu_seconds * 66e6 | round) == .instructions - .idle_instructions'
        done
        for job in counts walks; do
            plansim --json fw.plan $job.prof >run.json
            holds run.json '.idle_instructions == 0 and .slowdown == .slowdown_with_idle'
        done
        plansim --json fw.plan counts.prof --idle 'count?' >run.json
        holds run.json '.idle_instructions > 0.9 * .instructions'
    done
    run -1 plansim fw.plan counts.prof --idle nothing
    [[ $output == *nothing*--idle* ]]
}

# plan_text OPTIONS...: plans the job of tolls.c that misses most.
plan_text() {
    [[ -e fw.elf ]] || FLAGS='-Os -g -Wl,--emit-relocs' build_firmware m3 fw.elf tolls.c
    [[ -e text.prof ]] || profile_boot text m3 fw.elf text
    plancc --effort 0 --cost spi-flash "$@" text.prof -o fw.plan >summary
}

# bats test_tags=sanitize
@test "a store with sectors is charged for whole ones, and the longest stall is one miss" {
    plan_text --flash min --cb 1K
    fragpack fw.elf fw.plan "${PLACES[@]}" --bin fw -o packed.elf >map
    printf 'base = sd-spi\nsector = 1M\nsector_time = 1 s\n' >one-sector
    printf 'base = sd-spi\nsector = 4\nsector_time = 1 s\n' >words
    plansim --json fw.plan text.prof --cost one-sector >run.json
    holds run.json '.sectors == 1 and .misses > 100 and (.download_seconds | floor) == 1'
    plansim --json fw.plan text.prof --cost words >run.json
    holds run.json '.sectors == .bytes_loaded / 4'
    printf 'request = 1 s\nbyte_time = 1 ms\n' >slow
    plansim --json fw.plan text.prof --cost slow >run.json
    holds run.json '.longest_stall_seconds > 1 + .bytes_loaded / .misses / 1000 and
        .longest_stall_seconds < 1.513'
}

# bats test_tags=sanitize
@test "a comparison has a hardware cache and an overlay manager, which load once what fits" {
    plan_text --flash min --cb 64K
    plansim fw.plan text.prof --html page.html --effort 0 >/dev/null
    local ran
    ran=$(sed -n '/^<script id="data"/{n;p}' page.html | jq '[.function_count, .run_bytes]')
    plansim --json fw.plan text.prof --compare >roomy.json
    holds roomy.json "$ran as [\$functions, \$bytes] | .schemes == [] and (.rivals |
        .[0].bytes_loaded >= \$bytes and .[0].bytes_loaded < 2 * \$bytes and
        .[0].bytes_loaded == .[0].misses * .[0].line_bytes and .[1].misses == \$functions)"
    plan_text --cb 512
    plansim --json fw.plan text.prof --compare --effort 0 >tight.json
    holds tight.json "(.schemes | length) > 5 and .rivals[0].bytes_loaded > 5 * ${ran}[1] and
        .rivals[1].slowdown > .rivals[0].slowdown"
}

# bats test_tags=sanitize
@test "each of plansim's modes works on a plan for a budget or refuses it, even with no units" {
    local budget option
    for budget in min 1M; do
        plan_text --flash $budget --cb 1K
        plansim fw.plan text.prof --compare --callgrind misses --html page.html --effort 0 >out
        grep -q '^overlay manager' out
        for option in --links --adaptive; do
            run -1 plansim fw.plan text.prof $option
            [[ $output == *"is for a flash budget"*"leave out $option" ]]
        done
    done
    plansim --json fw.plan text.prof >run.json
    holds run.json '.slowdown == 1 and .misses == 0'
}
