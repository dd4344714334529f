#!/usr/bin/env bats
# Code that breaks rewriters on any target, packed into a tiny buffer and compared with native runs.

load helpers
load programs/hazards/hazards

@test "a switch takes every case of an absolute table" {
    check_hazard switch_tables absolute_table
}

@test "a switch takes every case of an absolute table that has no relocations" {
    FLAGS='-O2 -g -fno-pie' LINK=-no-pie check_hazard switch_tables absolute_table
}

# bats test_tags=sanitize
@test "a switch takes every case of a relative table" {
    check_hazard switch_tables relative_table
}

@test "two switches share one table" {
    check_hazard switch_tables shared_table
}

@test "a switch reaches cases in a cold part" {
    check_hazard switch_tables cold_table
}

@test "a jump lands on a computed address that no table names" {
    check_hazard switch_tables computed_entry
}

@test "a compiled switch reaches the cases that gcc moved to a cold part" {
    check_hazard control_flow compiled_switch
    nm app | grep 'dispatch.*\.cold'
}

@test "computed goto works by address and by distance" {
    check_hazard control_flow computed_goto
}

@test "tail calls work directly, through pointers and into a library" {
    check_hazard control_flow tail_calls
}

@test "pointers to one function are equal across evictions, and pointers to twins are not" {
    check_hazard control_flow function_pointers
}

@test "longjmp crosses evicted callers" {
    check_hazard stack longjmp
}

@test "recursion returns through 50000 frames" {
    check_hazard stack deep_recursion
}

@test "a function sees its original return address" {
    check_hazard stack return_address
}

# bats test_tags=sanitize
@test "a C++ throw unwinds evicted frames and runs their landing pads" {
    check_hazard throw throw_through_frames
}

@test "a C++ handler rethrows after its code was evicted" {
    check_hazard throw rethrow
}

@test "a C++ throw starts in a library, or passes through one" {
    check_hazard throw throw_across_libraries
}

# bats test_tags=sanitize
@test "straight-line code longer than the whole buffer runs" {
    check_hazard instructions straight_line
}

@test "a named object in the text section stays readable" {
    check_hazard data_in_text named_object
}

@test "unnamed data between functions stays readable" {
    check_hazard data_in_text unnamed_gap
}

@test "data after a function's return stays readable" {
    check_hazard data_in_text after_return
}

@test "data that a function jumps over stays readable" {
    check_hazard data_in_text jumped_over
}

@test "a literal pool in the text section stays readable" {
    check_hazard data_in_text literal_pool
}

@test "data in the text section that only a pointer names stays readable" {
    check_hazard data_in_text through_pointer
}

@test "a table that decodes as code stays readable beside an indirect jump" {
    check_hazard data_in_text plausible_code
}

@test "code in a writable section can patch itself" {
    check_hazard data_in_text writable_code
}

@test "a callee reads the data after its call and returns past it" {
    check_hazard data_in_text after_call
}

# bats test_tags=sanitize
@test "a switch table in the text section works" {
    check_hazard data_in_text switch_in_text
}

@test "a unit resumes after a signal whose handler evicted it" {
    check_hazard signals interrupted_loop
}

@test "a load survives a signal whose handler misses too" {
    check_hazard signals interrupted_load
}

@test "nested signal handlers each miss and resume" {
    check_hazard signals nested_signals
}

@test "a signal handler leaves by siglongjmp" {
    check_hazard signals siglongjmp
}

@test "flags, registers and floating-point state survive the splits of straight-line code" {
    check_hazard live_state state_across_splits
}

@test "flags, registers and floating-point state survive jumps and branches" {
    check_hazard live_state state_across_jumps
}

@test "flags, registers and floating-point state survive indirect jumps" {
    check_hazard live_state state_across_indirect_jumps
}

@test "flags, registers and floating-point state survive calls and returns" {
    check_hazard live_state state_across_calls
}

@test "flags, registers and floating-point state survive a storm of signals" {
    check_storm live_state
}

@test "indirect control flow survives a storm of signals" {
    check_storm control_flow switch_tables
}
