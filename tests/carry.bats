#!/usr/bin/env bats
# Profiles that outlive their builds, and plans with no profile.

load helpers

# font OUTPUT LIBRARY_SOURCE FLAGS...: the font example as a Linux program.
font() {
    gcc "${@:3}" -g1 -w -I"$ROOT" -I/usr/include/stb -DSTB_TRUETYPE_IMPLEMENTATION -x c -c "$2" -o "$1.o"
    gcc "${@:3}" -g1 -I"$ROOT" -I/usr/include/stb "$1.o" "$ROOT"/examples/{device/font,device/hosted,driver}.c \
        -lm -o "$1"
}

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    font old /usr/include/stb/stb_truetype.h -Os
    profile_run old.prof ./old "$ROOT/examples/device/inputs/font.train"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    APP=$ROOT/tests/programs/carry/app.c
    INPUT=$ROOT/examples/device/inputs/font
    OLD=$BATS_FILE_TMPDIR/old
}

# load_time SCORED_PROFILE PLANCC_ARGUMENTS...
load_time() {
    plancc --effort 1 "${@:2}" -o scored.plan >summary
    plansim scored.plan "$1" --json | jq -e .load_seconds
}

# assert_carries_well PROGRAM: from the old font program, and the packed program runs as simulated.
assert_carries_well() {
    local fresh carried
    profile_run train.prof "./$1" "$INPUT.train"
    profile_run ref.prof "./$1" "$INPUT.ref"
    fresh=$(load_time ref.prof --cb 4K train.prof)
    carried=$(load_time ref.prof --cb 4K "$OLD.prof" --binary "$1")
    grep -E '; (9[0-9]|100)\.[0-9]% of the run matched' summary
    jq -en "$carried < 1.5 * $fresh" || fail "carried: $carried s; fresh: $fresh s"
    fragpack "$1" scored.plan -o scored.packed
    record native "./$1" "$INPUT.ref"
    assert_runs_like native scored "$INPUT.ref"
    assert_matches_plansim scored ref.prof
}

# bats test_tags=sanitize
@test "after an edit that moves every line, and a change of flags, a carried plan loads like a fresh one" {
    awk '{ print } /;$/ && ++count % 9 == 0 { print "\n" }' /usr/include/stb/stb_truetype.h >edited.h
    font new edited.h -O1 -gdwarf-4
    assert_carries_well new
}

@test "a Linux profile plans the Cortex-M build, which then runs as it did" {
    local firmware=$BUILD/device/m3/image.elf input=$BUILD/device/image.train fresh carried
    local qemu=("$ROOT/examples/device/qemu" m3)
    profile_run host.prof "$BUILD/device/hosted/image" "$input"
    record native fragrec -o own.prof "$firmware" -- "${qemu[@]}" "$firmware" "$input"
    fresh=$(load_time own.prof --cb 4K own.prof)
    carried=$(load_time own.prof --cb 4K host.prof --binary "$firmware")
    grep -E ' 9[0-9]\.[0-9]% by source line' summary
    jq -en "$carried < 2 * $fresh" || fail "carried: $carried s; fresh: $fresh s"
    fragpack "$firmware" scored.plan --ram 0x20200000 --store 0x20300000 -o packed.elf
    record packed "${qemu[@]}" packed.elf "$input"
    assert_same_run native packed
}

@test "a stripped program is matched by the shapes of its functions" {
    strip "$OLD" -o bare
    profile_run bare.prof ./bare "$INPUT.train"
    gcc -Os -I"$ROOT" -I/usr/include/stb "$ROOT"/examples/{driver,device/hosted,device/font}.c "$OLD.o" \
        -s -lm -o new
    cp bare.prof old.prof
    OLD=old assert_carries_well new
}

# bats test_tags=sanitize
@test "a program that was built again in place is carried over from the copy beside its profile" {
    gcc -O1 -g "$APP" -o app
    cp app first
    profile_run app.prof ./app
    plancc --effort 0 --cb 512 app.prof -o app.plan
    gcc -O2 -g "$APP" -o app
    assert_error 1 "carry the profile over with --binary" plancc --cb 512 app.prof -o app.plan
    plancc --effort 0 --cb 512 app.prof --binary app -o app.plan | grep 'from app.prof.program to app'
    rm app.prof.program
    assert_error 1 "name that build with --profiled" plancc --cb 512 app.prof --binary app -o x.plan
    assert_error 1 "not at app " plancc --cb 512 app.prof --binary app --profiled app -o x.plan
    assert_error 1 "also an input" plancc --cb 512 app.prof --binary app --profiled first -o first
    plancc --effort 0 --cb 512 app.prof --binary app --profiled first -o same.plan
    cmp app.img same.img
}

@test "an inlined copy gets the runs of its own call, whichever build inlined it" {
    local compiler
    for compiler in gcc clang; do
        "$compiler" -O1 -g -ffunction-sections "$APP" -o apart
        "$compiler" -O1 -g -ffunction-sections -DINLINE "$APP" -o inlined
        profile_run apart.prof ./apart
        profile_run inlined.prof ./inlined
        plancc --cb 4K apart.prof --binary inlined --emit-ld fast.ld
        grep -E 'text\.busy .* 9[0-9]\.[0-9]*%' fast.ld
        grep -E 'text\.idle .* 0\.[0-9]*%' fast.ld
        run ! grep unused fast.ld
        plancc --cb 4K inlined.prof --binary apart --emit-ld fast.ld
        grep -E 'text\.stir .* 9[0-9]\.[0-9]*%' fast.ld
        run ! grep unused fast.ld
    done
}

@test "a carried profile proves nothing to be code, as the program's own does" {
    gcc -O1 -g "$APP" -o old
    cp old new
    echo >>new
    profile_run old.prof ./old
    plancc --effort 0 --cb 512 old.prof -o own.plan
    plancc --cb 512 --binary new -o none.plan
    plan_and_pack carried new old.prof --cb 512 --binary new
    local name
    for name in own none carried; do
        fragdump --json "$name.img" | jq -e .resident_bytes >"$name.resident"
    done
    (($(<own.resident) < $(<none.resident)))
    cmp none.resident carried.resident
    record native ./new 1 2
    assert_runs_like native carried 1 2
}

@test "the profile of an unrelated program says that little matched, and the program still runs" {
    gcc -O1 -g "$APP" -o app
    plan_and_pack app app "$OLD.prof" --cb 512 --binary app
    grep 'That is little' app.summary
    record native ./app
    assert_runs_like native app
}

# bats test_tags=sanitize
@test "with no profile, a plan comes from static control flow, says so, and beats fragments" {
    local grouped scheme
    grouped=$(load_time "$OLD.prof" --cb 2K --binary "$OLD")
    grep 'no profile.*static control flow' summary
    fragpack "$OLD" scored.plan -o scored.packed
    record native "$OLD" "$INPUT.train"
    assert_runs_like native scored "$INPUT.train"
    jq -en "$grouped < $(load_time "$OLD.prof" --cb 2K --binary "$OLD" --scheme fifo --units fragment)"
    for scheme in density frequency lru generational flush block-fifo collect bypass; do
        load_time "$OLD.prof" --cb 2K --binary "$OLD" --scheme "$scheme"
    done
    assert_error 2 "--binary" plancc --cb 2K -o app.plan
    assert_error 2 "need a profile" plancc --target-slowdown 2 --binary "$OLD" -o app.plan
}
