#!/usr/bin/env bats
# Hazards of x86-64 and of Linux, packed into a tiny buffer and compared with native runs.

load helpers
load programs/hazards/hazards

# check_ending CASE STATUS
check_ending() {
    build_hazards endings
    record_native "$1" "$2"
    TRAINING=$1 for_each_plan "$1" assert_ends_like_native
}

# check_each_step OPTIONS...: under the plan that these ask for.
check_each_step() {
    export HAZARD_STEPS=1
    build_hazards live_state
    record_native state_at_each_step
    profile_run blind.prof ./app none
    plan_and_pack paged app blind.prof --scheme fifo "$@"
    assert_runs_like native paged state_at_each_step
}

assert_pages_when_stripped() {
    strip paged.packed
    assert_pages_like_native "$1"
}

# executable_bytes FILE: prints the bytes of its executable segments in hex.
executable_bytes() {
    local offset size
    readelf -lW "$1" | awk '$1 == "LOAD" && /E +0x[0-9a-f]+$/ { print $2, $5 }' |
        while read -r offset size; do
            od -An -v -tx1 -j "$offset" -N "$size" "$1" | tr -d '\n'
        done
}

# The constant is that of churn_step_33 in hazard.c, as it lies in memory.
assert_paged_code_is_gone() {
    local constant left
    constant=$(printf '%016x\n' $((0x9d2c5a71e3b84f01 + 33 * 0x0305070b0d111302)) |
        fold -w2 | tac | xargs)
    [[ $(executable_bytes app) == *"$constant"* ]]
    left=$(executable_bytes paged.packed)
    [[ -n $left && $left != *"$constant"* ]]
}

@test "a branch skips a lock prefix" {
    check_hazard instructions lock_prefix
}

@test "a branch lands inside another instruction" {
    check_hazard instructions overlapping_instructions
}

@test "branches that have only an 8-bit form reach other units" {
    check_hazard instructions short_branches
}

# bats test_tags=sanitize
@test "operands relative to rip keep their original targets" {
    check_hazard instructions rip_relative
}

@test "prefixed branches, fall-through between functions and raw system calls work" {
    check_hazard instructions odd_branches
}

@test "awkward instructions survive a storm of signals" {
    check_storm instructions
}

@test "the C library runs constructors and destructors in paged code" {
    check_hazard callbacks constructors
}

@test "qsort calls a comparison that evicts its caller" {
    check_hazard callbacks qsort
}

@test "exit runs atexit handlers in paged code" {
    check_hazard callbacks atexit
}

@test "variadic and floating-point arguments reach the C library" {
    check_hazard callbacks variadic_calls
}

@test "a library calls functions of under five bytes that lie side by side" {
    check_hazard crowded tiny_functions
}

@test "a library calls functions of one byte" {
    check_hazard crowded one_byte_functions
}

# bats test_tags=sanitize
@test "a library returns to addresses two bytes apart" {
    check_hazard crowded crowded_returns
}

@test "calls to and from a library survive a storm of signals" {
    check_storm library_calls
}

@test "an ifunc resolver runs before the entry point" {
    check_hazard contexts ifunc
}

@test "swapcontext switches between evicted coroutines" {
    check_hazard contexts swapcontext
}

@test "backtrace counts evicted frames" {
    check_hazard contexts backtrace
}

@test "static glibc runs string routines that its profile never saw" {
    LINK=-static check_hazard contexts string_routines
}

@test "thread-local variables keep their values" {
    check_hazard thread_local thread_local
}

@test "errno survives a miss" {
    check_hazard signals errno_kept
}

@test "a handler switches between tasks by exchanging the registers in its context" {
    check_hazard signals switched_contexts
}

@test "a program runs with every signal blocked" {
    check_hazard signals all_blocked
}

@test "a program handles every signal itself and reads its handlers back" {
    check_hazard signals every_signal_handled
}

@test "a handler runs on an alternate stack" {
    check_hazard signals alternate_stack
}

@test "a one-shot handler is reset after it runs" {
    check_hazard signals one_shot_handler
}

@test "an interrupted system call restarts after its unit was evicted" {
    check_hazard signals restarted_system_call
}

@test "a faulting instruction resumes after its handler evicted it" {
    check_hazard faults resume_after_fault
}

@test "a call through an unreadable pointer resumes after its handler" {
    check_hazard faults resume_faulting_call
}

@test "a fault handler skips the faulting instruction" {
    check_hazard faults skip_instruction
}

@test "a fault handler sends the program to another function" {
    check_hazard faults redirect
}

@test "a fault handler sees the original address of the instruction" {
    check_hazard faults original_rip
}

@test "a handler sees the original address and stack at a unit's way out" {
    check_hazard faults original_context_at_exits
}

@test "a handler outside the buffer skips an instruction whose address it read before an eviction" {
    check_hazard faults address_read_before_eviction
}

@test "a handler outside the buffer calls paged code across an earlier signal's context" {
    check_hazard faults stale_context
}

@test "a call that a handler injects returns from resident code to the interrupted address" {
    build_hazards injections
    compare_case all
}

@test "a library's handler throws through paged code, in any thread, and when the stack is full" {
    g++ -O2 -shared -fPIC "$HAZARDS/thrower.cpp" -o "$BATS_SUITE_TMPDIR/thrower.so"
    FLAGS='-O2 -fnon-call-exceptions' LINK=$BATS_SUITE_TMPDIR/thrower.so build_hazards thrown_signals
    compare_case all
    plan_and_pack paged app trained.prof --cb 128K
    assert_runs_like native paged all
    strip paged.packed
    assert_runs_like native paged all
}

# assert_stops CASE TEXT: it passes natively, and packed it stops with that error.
assert_stops() {
    ./app "$1" || (($? == 42))
    record stopped ./paged.packed "$1"
    assert_equal "$(<stopped.status)" 125
    grep -F "$2" stopped.err
}

@test "what a library's handler does that cannot be served is a named error, or is warned of" {
    g++ -O2 -shared -fPIC "$HAZARDS/meddler.cpp" -o "$BATS_SUITE_TMPDIR/meddler.so"
    FLAGS='-O2 -fnon-call-exceptions' LINK=$BATS_SUITE_TMPDIR/meddler.so build_hazards meddled
    profile_run blind.prof ./app none
    plan_and_pack paged app blind.prof --cb 256K --scheme fifo 2>warnings
    grep 'warning:.*pthread_setcanceltype.*threads at once' warnings
    plan_and_pack paged app blind.prof --cb 1K --scheme fifo 2>warnings
    assert_silent cat warnings
    assert_stops injected_by_library "a library's signal handler injected"
    assert_stops thrown_on_the_way 'cannot unwind out of the code buffer'
    ./paged.packed thrown_by_fault || (($? == 42))
    LD_PRELOAD=libunwind.so.1 assert_stops thrown_by_fault 'cannot unwind out of the code buffer'
}

@test "a miss on a coroutine's stack takes little of it" {
    check_hazard small_stacks small_stack
    plan_and_pack paged app trained.prof --cb 1K --scheme pin
    assert_runs_like native paged small_stack
}

@test "parent and child page at the same time after fork" {
    check_hazard processes fork
}

@test "a vfork child evicts its parent's code" {
    check_hazard processes vfork
}

@test "a vfork child evicts its parent's code in a static program" {
    LINK=-static check_hazard processes vfork
}

@test "posix_spawn starts the packed program and a shell" {
    check_hazard processes posix_spawn
}

@test "exec fails cleanly, then replaces the program with itself" {
    check_hazard processes exec
}

@test "exit keeps its status" {
    check_ending exit 7
}

@test "_exit keeps its status" {
    check_ending immediate_exit 9
}

@test "abort ends the program with SIGABRT" {
    check_ending abort 134
}

@test "a wild store ends the program with SIGSEGV" {
    check_ending segfault 139
}

@test "the program's own breakpoint ends it with SIGTRAP" {
    check_ending breakpoint 133
}

@test "a signal at any instruction of a link or a fast path may evict it, or put its context aside" {
    check_each_step --cb 2K --units fragment
    assert_evicted paged
}

@test "a signal at any instruction of a paired image's links and lookups keeps the state" {
    check_each_step --cb 128K --units function
}

@test "a signal at any instruction of a quick return, call, lookup or door keeps the state" {
    gcc -O2 -shared -fPIC "$HAZARDS/numbers.c" -o "$BATS_SUITE_TMPDIR/numbers.so"
    LINK=$BATS_SUITE_TMPDIR/numbers.so build_hazards stepped
    record_native all
    profile_run blind.prof ./app none
    plan_and_pack paged app blind.prof --cb 128K --scheme fifo --units function
    assert_runs_like native paged all
}

@test "flags that assembly passes into and out of functions survive in a paired image" {
    build_hazards returned_flags
    record_native all
    profile_run blind.prof ./app none
    plan_and_pack paged app blind.prof --cb 128K --scheme fifo
    assert_runs_like native paged all
}

@test "a packed PIE still runs after strip" {
    build_hazards control_flow callbacks throw
    record_native all
    for_each_plan all assert_pages_when_stripped
}

@test "a packed static program still runs after strip" {
    LINK=-static build_hazards control_flow callbacks throw
    record_native all
    for_each_plan all assert_pages_when_stripped
}

@test "paged code is in no executable segment of the packed program" {
    build_hazards stack
    for_each_plan all assert_paged_code_is_gone
}
