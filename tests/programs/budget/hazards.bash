# Hazard programs under a flash budget: with all that is safe paged into a tiny buffer, and at seeded
# random budgets, which split functions at random places.
# shellcheck shell=bash

read -ra RANDOM_PLANS <<<"$(choose first 'first second third')"

flash_after() {
    awk '$1 == "flash:" { print $5 }' "$1.summary"
}

# squeeze CPU TRAINING_CASE SOURCE...: makes the plans all, and first to third at random budgets.
# CUT names functions that the first pages even for a handler, and OTHER is one more image to load.
# BUFFER overrides the sizes of the buffers.
squeeze() {
    local cpu=$1 training=$2 plan least whole SCRIPT=${SCRIPT:-}
    shift 2
    mkdir built
    [[ -n $SCRIPT ]] || use_board_of "$cpu"
    SCRIPT=${SCRIPT:-ordinary.ld} build_firmware "$cpu" built/fw.elf hazard.c "$@"
    profile_boot trained "$cpu" built/fw.elf "$training" "${ICOUNT[@]}" ${OTHER:+-device "loader,file=$OTHER"}
    plan_and_pack_firmware built/all built/fw.elf trained.prof --flash 1M --paged "*${CUT:+,$CUT}" --cb "${BUFFER:-256}" 2>warnings
    assert_silent cat warnings
    EFFORT=0 plan_and_pack_firmware least built/fw.elf trained.prof --flash min --cb "${BUFFER:-512}"
    least=$(flash_after least)
    whole=$(awk '$1 == "flash:" { print $2 }' least.summary)
    RANDOM=$((${SEED:-1} + BATS_TEST_NUMBER))
    for plan in "${RANDOM_PLANS[@]}"; do
        plan_and_pack_firmware "built/$plan" built/fw.elf trained.prof --cb "${BUFFER:-512}" \
            --flash $((least + (whole - least) * (RANDOM % 100) / 200))
    done
}

# compare CPU CASE [QEMU_ARGUMENT]...
compare() {
    local cpu=$1 case=$2 plan
    shift 2
    profile_boot native "$cpu" built/fw.elf "$case" "$@"
    assert_passed native
    for plan in all "${RANDOM_PLANS[@]}"; do
        echo "$case on $cpu, with the plan $plan: $(grep flash: "built/$plan.summary")"
        boot "$plan" "$cpu" "built/$plan.elf" "$case" "$@"
        assert_same_run native "$plan"
        (($# == 0)) || continue
        ln -sf "built/$plan".{plan,img} .
        assert_matches_plansim "$plan" native.prof
    done
    assert_evicted all
}

# check_build CPU: every case, built as COMPILER and FLAGS say.
check_build() {
    local sources=(control_flow.c stack.c thumb1.c thumb1.S live_state.S)
    [[ $1 == m0 || $1 == m23 ]] || sources+=(thumb2.c thumb2.S)
    squeeze "$1" none "${sources[@]}" "${@:2}"
    compare "$1" all
}

# check_storm CPU
check_storm() {
    local sources=(control_flow.c stack.c thumb1.c thumb1.S live_state.S storm.c)
    [[ $1 == m0 || $1 == m23 ]] || sources+=(thumb2.c thumb2.S)
    squeeze "$1" none "${sources[@]}" "${@:2}"
    compare "$1" storm "${ICOUNT[@]}"
}
