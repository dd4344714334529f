#!/usr/bin/env bats
# The hazard programs from each compiler, optimiser, debug format, C library and kind of link.

load helpers
load programs/hazards/hazards

# compare_build: ./app passes all its cases natively, and the same with each kind of unit.
compare_build() {
    record_native all
    profile_run trained.prof ./app all brief
    plan_and_pack paged app trained.prof --cb "$SMALLEST_BUFFER" --units grouped
    assert_pages_like_native all
    plan_and_pack paged app trained.prof --cb 1K --units fragment --scheme density
    assert_pages_like_native all
}

# check_build COMPILER FLAGS [LINK]: code as compilers write it.
check_build() {
    local programs=(callbacks control_flow stack signals thread_local)
    [[ $1 == musl-gcc ]] || programs+=(contexts throw)
    COMPILER=$1 FLAGS=$2 LINK=${3:-} build_hazards "${programs[@]}"
    compare_build
}

# check_assembly COMPILER FLAGS [LINK]: code written by hand.
check_assembly() {
    COMPILER=$1 FLAGS=$2 LINK=${3:-} build_hazards crowded data_in_text faults instructions \
        live_state switch_tables
    compare_build
}

# assert_elf OPTION PATTERN: readelf confirms that ./app is the kind of file that the test is about.
assert_elf() {
    readelf -W "$1" app >readelf.out 2>&1
    grep -Eq "$2" readelf.out || fail "readelf $1 shows no '$2'"
}

@test "gcc -O0 code runs packed" {
    check_build gcc '-O0 -g'
}

@test "gcc -O1 code with DWARF 4 runs packed" {
    check_build gcc '-O1 -gdwarf-4'
    assert_elf --debug-dump=info 'Version: +4'
}

# bats test_tags=sanitize
@test "gcc -O3 code with split debug info runs packed" {
    check_build gcc '-O3 -g -gsplit-dwarf'
    assert_elf --debug-dump=info DW_AT_dwo_name
}

@test "gcc -Os code that calls libraries without a PLT, bound at once, runs packed" {
    check_build gcc '-Os -g -fno-plt' -Wl,-z,now
}

@test "clang -O0 code runs packed" {
    check_build clang '-O0 -g'
}

@test "clang -O1 code with DWARF 4 runs packed" {
    check_build clang '-O1 -gdwarf-4'
    assert_elf --debug-dump=info 'Version: +4'
}

@test "clang -O3 code runs packed" {
    check_build clang '-O3 -g'
}

@test "clang -Os code runs packed" {
    check_build clang '-Os -g'
}

@test "gcc code with link-time optimisation runs packed" {
    check_build gcc '-O2 -g -flto'
}

# Without the contexts program: lld 14 crashes on its ifunc under link-time optimisation.
@test "clang code with link-time optimisation, linked by lld, runs packed" {
    COMPILER=clang FLAGS='-O2 -g -flto' LINK=-fuse-ld=lld \
        build_hazards callbacks control_flow stack signals thread_local throw
    compare_build
}

# bats test_tags=sanitize
@test "gcc -O2 code with DWARF 5 in compressed sections runs packed" {
    check_build gcc '-O2 -g' -gz
    assert_elf --debug-dump=info 'Version: +5'
    assert_elf --sections '\.debug_info .* C '
}

# bats test_tags=sanitize
@test "clang -O2 code with DWARF 5, linked by lld, runs packed" {
    check_build clang '-O2 -g' -fuse-ld=lld
    assert_elf --debug-dump=info 'Version: +5'
}

@test "a program whose debug info is in a separate file runs packed" {
    build_hazards callbacks control_flow throw
    objcopy --only-keep-debug app app.debug
    objcopy --strip-all --add-gnu-debuglink=app.debug app
    compare_build
}

# bats test_tags=sanitize
@test "a stripped PIE runs packed" {
    check_build gcc '-O2 -g' -s
}

@test "a stripped static program runs packed" {
    check_build gcc '-O2 -g' '-static -s'
}

@test "a non-PIE runs packed" {
    check_build gcc '-O2 -g -fno-pie' -no-pie
    assert_elf --file-header 'Type: +EXEC'
}

# bats test_tags=sanitize
@test "a static program runs packed" {
    check_build gcc '-O2 -g' -static
}

@test "a static PIE runs packed" {
    check_build gcc '-O2 -g' -static-pie
    assert_elf --file-header 'Type: +DYN'
}

@test "a program whose code shares a segment with its headers and constants runs packed" {
    check_build gcc '-O2 -g' -Wl,-z,noseparate-code
}

@test "a program linked with shared musl runs packed" {
    check_build musl-gcc '-O2 -g'
    assert_elf --segments ld-musl
    assert_equal "$(readelf -lW paged.packed | grep -cE 'GNU_(RELRO|STACK)')" 2 "headers kept"
    grep -q "read-only data shares the code's segment" paged.summary
    strip paged.packed
    assert_pages_like_native all
}

@test "a program gives up RELRO only when it has no other header to spare, and is told" {
    COMPILER=musl-gcc LINK=-Wl,-z,noseparate-code,--build-id build_hazards stack
    compare_build
    grep -q 'RELRO is lost' paged.summary
}

@test "a program linked with static musl runs packed" {
    check_build musl-gcc '-O2 -g' -static
}

@test "code with endbr64 and an IBT PLT runs packed" {
    check_build gcc '-O2 -g -fcf-protection=full' -Wl,-z,ibtplt
    assert_elf --sections '\.plt\.sec'
    objdump --disassemble=churn app | grep endbr64
}

@test "hand-written assembly runs packed in a non-PIE" {
    check_assembly gcc '-O2 -g -fno-pie' -no-pie
}

@test "hand-written assembly runs packed in a static program" {
    check_assembly gcc '-O2 -g' -static
}

@test "hand-written assembly runs packed in a stripped PIE" {
    check_assembly gcc '-O2 -g' -s
}

@test "children of a static glibc program run packed" {
    LINK=-static build_hazards processes
    compare_build
}

@test "children of a static musl program run packed" {
    COMPILER=musl-gcc LINK=-static build_hazards processes
    compare_build
}

@test "function units run packed" {
    build_hazards callbacks control_flow instructions signals stack switch_tables throw
    record_native all
    profile_run trained.prof ./app all brief
    plan_and_pack paged app trained.prof --cb "$SMALLEST_BUFFER" --units function
    assert_pages_like_native all
}
