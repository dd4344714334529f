#!/usr/bin/env bats
# Firmware of `make soak-layouts`: its first seeds, and the choices that have shown a fault.
# bats file_tags=sanitize

load helpers

RV32='rv32imac rv32imac rv32imafc rv32im rv32emac rv32i'

setup() {
    export SOAK_FOLDER=$BATS_TEST_TMPDIR/soak SOAK_OBJECTS=$BATS_FILE_TMPDIR/objects JOBS=1
}

# assert_same_with CHOICE...: with a flash budget and no profile, so that only the analysis helps.
assert_same_with() {
    local plain='target=m3 generator=csmith family=gcc special= linker_name=ld library_name=nano own_script= start=LOOPS
        order=text-first constants=PLAIN ram_code=NONE moved= driver= has_array= input=calm budget=all profile=none'
    SOAK_MODES=flash SOAK_CHOICES="$plain $*" run -0 "$ROOT/tests/soak/layouts/run" 1
    [[ $output == 'same 1 flash:same '* ]]
}

# assert_seed_is_same SEED MODE: each of these needs a coincidence of addresses, or of what ends the text.
assert_seed_is_same() {
    SOAK_MODES=$2 run -0 "$ROOT/tests/soak/layouts/run" "$1"
    [[ $output == "same $1 $2:same "* ]]
}

@test "random layouts run the same in both modes" {
    run -0 "$ROOT/tests/soak/layouts/run" 1 6
    [[ $output == *whole:same* && $output == *flash:same* && ${lines[-1]} == '6 of 6 firmwares the same' ]]
}

@test "a global offset table may lie inside another section, in flash or in RAM" {
    assert_same_with family=clang special=-fPIC got_place=flash
    assert_same_with special=-fPIC got_place=ram generator=own
    assert_same_with special=-fPIC got_place=flash generator=own order=all-in-text origin=0 ram_code=BY_NAME
}

@test "start-up code in stages is kept when it makes long calls" {
    assert_same_with start=STAGES special=-mlong-calls has_array=yes
}

@test "what clears .bss is kept when .bss starts where .data ends" {
    assert_same_with start=STAGES has_array=yes vtor=LEAVES_IT family=clang
}

@test "fragrt_read survives --gc-sections under lld, and under picolibc's script" {
    assert_same_with driver=DIRECT sections=--gc-sections linker_name=lld
    assert_same_with driver=DIRECT sections=--gc-sections library_name=picolibc own_script=yes
}

@test "position-independent code finds its driver through a table" {
    assert_same_with special=-fPIC got_place=flash driver=BY_TABLE
}

@test "link-time optimisation may join files that both include fragrt.h" {
    assert_same_with special=-flto driver=DIRECT
}

@test "a load address in a script's table is not taken for a length" {
    assert_seed_is_same 683 flash
}

@test "constants after the last function are not taken for its code or its table" {
    assert_seed_is_same 850 whole
    assert_seed_is_same 1058 whole
}

@test "a biased pointer that lands in code between two constants follows both" {
    assert_seed_is_same 289 flash
}

@test "and so does one that lands in other constants" {
    assert_seed_is_same 408 flash
}

@test "a budget just above the least that a refusal names is met" {
    assert_seed_is_same 2036 flash
}

@test "a unit whose second record looks like a trampoline is folded" {
    SOAK_MODES=whole run -0 "$ROOT/tests/soak/layouts/run" 2041
}

@test "the end of a low-overhead loop follows its start" {
    SOAK_TARGETS='m23 m33 m55' assert_seed_is_same 81 flash
}

@test "a 64-bit constant's two instructions are paged or kept together" {
    SOAK_TARGETS='m23 m33 m55' assert_seed_is_same 60 flash
}

@test "a distance to a function leads to its start, though it counts from before its place" {
    assert_seed_is_same 4153 flash
}

@test "the check takes an object inside a function's size for data" {
    assert_seed_is_same 2995 flash
}

@test "a round length of the image follows it, and a veneer's word in RAM is no instruction" {
    assert_seed_is_same 3287 flash
    assert_seed_is_same 4439 flash
}

@test "code in RAM may load two callees for one call" {
    assert_seed_is_same 3595 whole
}

@test "the image's length may equal the address of a section" {
    assert_seed_is_same 6043 flash
}

@test "a function's size may count instructions before its symbol, and so cover the data after it" {
    assert_seed_is_same 6012 whole
    assert_seed_is_same 5204 whole
    assert_seed_is_same 13644 flash
    assert_seed_is_same 24429 whole
}

@test "a tail call through a pointer in RAM is no return, though it follows a pop" {
    SOAK_MODES=whole run -0 "$ROOT/tests/soak/layouts/run" 10428
    [[ $output == 'same 10428 whole:warned '* ]]
}

@test "random layouts of RV32 run the same" {
    SOAK_TARGETS=$RV32 run -0 "$ROOT/tests/soak/layouts/run" 2 5
    [[ $output == *flash:same* && ${lines[-1]} == '4 of 4 firmwares the same' ]]
}

@test "mtvec may come from a table of offsets, and data may follow a table of traps" {
    SOAK_TARGETS=$RV32 assert_seed_is_same 36 flash
    SOAK_TARGETS=$RV32 assert_seed_is_same 65 flash
}

@test "turning the FPU on does not let interrupts in" {
    SOAK_TARGETS=$RV32 run -0 "$ROOT/tests/soak/layouts/run" 54
    [[ $output == 'same 54 flash:same'*' rv32imafc '*' store:BLOCKING '* ]]
    SOAK_TARGETS=$RV32 run -0 "$ROOT/tests/soak/layouts/run" 939
    [[ $output == 'same 939 flash:same'*' rv32imafc '*' PICOLIBC '*' store:BLOCKING '* ]]
}

@test "the size of a section with code in RAM is no length in flash" {
    SOAK_TARGETS=$RV32 assert_seed_is_same 1703 flash
}

@test "data that looks like a long instruction does not cover the function after it" {
    SOAK_TARGETS=$RV32 assert_seed_is_same 105 flash
}

@test "a table at the end of the code, and an index from 0, are no checksum" {
    SOAK_TARGETS='m23 m33 m55' assert_seed_is_same 20643 flash
}

@test "a load address in a script's table may be close to the length of the image" {
    assert_seed_is_same 22801 flash
}

@test "the check lets a hook's address share its lowest byte with its handler's" {
    assert_seed_is_same 21997 flash
}
