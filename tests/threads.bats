#!/usr/bin/env bats
# Programs that start threads, packed and compared with native runs.

load helpers
load programs/hazards/hazards

# check_threads PROGRAM...: runs all their cases in a buffer that evicts and in one that links.
check_threads() {
    build_hazards "$@"
    record_native all
    profile_run trained.prof ./app pthread brief
    plan_and_pack small app trained.prof --cb 512 --scheme fifo
    assert_runs_like native small all
    assert_evicted small
    plan_and_pack large app trained.prof --cb 128K --scheme fifo
    assert_runs_like native large all
}

# count_buffers CASE: prints how many buffers that case used.
count_buffers() {
    record_native "$1"
    assert_runs_like native large "$1"
    json_field large.stats buffers
}

@test "threads start, end, take signals, are cancelled and fork in a PIE" {
    check_threads threads
}

@test "threads work in a program that is not position-independent" {
    LINK=-no-pie check_threads threads
}

@test "threads work in a stripped static program" {
    LINK='-static -s' check_threads threads
}

@test "a cancelled thread of a static program runs its destructors, wherever the signal finds it" {
    LINK=-static build_hazards cancelled
    record_native all
    plancc --effort 0 --cb 128K --scheme fifo --binary app -o large.plan
    fragpack app large.plan -o large.packed
    assert_runs_like native large all
}

@test "threads work in a static musl program" {
    COMPILER=musl-gcc LINK=-static check_threads threads
}

@test "threads work with musl as a shared library" {
    COMPILER=musl-gcc check_threads threads
}

@test "a child of clone that shares its parent's TLS pages beside it" {
    check_threads threads clone
}

@test "a child of clone pages beside its parent in a static PIE" {
    LINK=-static-pie check_threads threads clone
}

@test "the statistics count each live thread's buffer and misses, and ended threads' are reused" {
    build_hazards threads
    profile_run blind.prof ./app none
    plan_and_pack large app blind.prof --cb 64K --scheme fifo --units function
    assert_equal "$(count_buffers crowd)" 9 "buffers for main and 8 threads at a barrier"
    # Each of the 9 loads the 48 steps of churn.
    (($(json_field large.stats misses) >= 9 * 48))
    # The kernel lets a join return just before the thread is gone, so a few of the 100 overlap.
    (($(count_buffers one_after_another) <= 10))
}
