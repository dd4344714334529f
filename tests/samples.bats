#!/usr/bin/env bats
# Files that a release wrote must open, pack and run in every later one. Never make these again: a
# new format version gets a new folder. tests/samples/sample.c and rules.S are their sources,
# with examples/device/uart.c for linked.elf, of which linked.packed is a thin client.

load helpers
load programs/device/device
load programs/server/server

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$ROOT"/tests/samples/v1/* .
}

teardown() {
    stop_all
}

# bats test_tags=sanitize
@test "every sample of version 1 opens" {
    local file
    for file in *.prof *.img *.plan *.misses; do
        assert_equal "$(fragdump --json "$file" | jq .version)" 1 "version of $file"
    done
}

@test "Linux plans of version 1 pack, run like their program, and miss as they did" {
    local name
    record native ./linux
    for name in linux-plain linux-lru linux-compressed; do
        fragpack linux "$name.plan" -o "$name.packed"
        assert_runs_like native "$name"
        assert_matches_plansim "$name" linux.prof
        grep -Fx "$name $(jq -r '"\(.misses) \(.bytes_loaded)"' "$name.stats")" counts.txt
    done
}

# The second has wide calls, as images for 128K or more had before they were paired.
@test "Linux plans of the second release pack, run like their program, and miss as they did" {
    local name
    cp "$ROOT"/tests/samples/v2/* .
    assert_equal "$(fragdump --json linux-window.plan | jq .version)" 2
    record native ./linux
    for name in linux-window linux-wide; do
        fragpack linux "$name.plan" -o "$name.packed"
        assert_runs_like native "$name"
        assert_matches_plansim "$name" linux.prof
        grep -Fx "$name $(jq -r '"\(.misses) \(.bytes_loaded)"' "$name.stats")" counts.txt
    done
}

@test "a firmware plan of version 1 packs, runs like its firmware, and misses as it did" {
    record native "$QEMU" m3 thumb.elf none
    (($(<native.status) > 1))
    fragpack thumb.elf thumb.plan "${PLACES[@]}" -o packed.elf
    record packed "$QEMU" m3 packed.elf none
    assert_same_run native packed
    grep -Fx "thumb $(plansim thumb.plan thumb.prof --json | jq -r '"\(.misses) \(.bytes_loaded)"')" counts.txt
}

# The two versions left different parts of this firmware in flash.
# bats test_tags=sanitize
@test "firmware images of versions 1 and 2 are both packed by the rules of today" {
    local version
    cp "$ROOT"/tests/samples/v2/* .
    record native "$QEMU" m3 rules.elf none
    assert_equal "$(<native.status)" 42
    for version in 1 2; do
        assert_equal "$(fragdump --json "rules-$version.img" | jq .version)" "$version"
        fragpack rules.elf "rules-$version.plan" "${PLACES[@]}" -o packed.elf >"$version.map"
        record packed "$QEMU" m3 packed.elf none
        assert_same_run native packed
    done
    grep '^  0x' 1.map >places
    grep '^  0x' 2.map | diff places -
    grep -q 'note: the image is of version 1' 1.map
    run -1 grep 'encoded again' 2.map
}

# bats test_tags=sanitize
@test "old firmware plans take no more RAM than their releases gave them, and say that flash grows" {
    cp "$ROOT"/tests/samples/v2/linked.* .
    fragpack thumb.elf thumb.plan "${PLACES[@]}" -o packed.elf >thumb.map
    fragpack linked.elf linked.plan "${PLACES[@]}" -o packed.elf >linked.map
    local thumb linked
    thumb=$(awk '/^RAM:/ { print $8 }' thumb.map)
    linked=$(awk '/^RAM:/ { print $8 }' linked.map)
    ((thumb > 256 && thumb <= 488 && linked > 256 && linked <= 492))
    grep 'takes more flash than the release' linked.map
}

@test "a compressed firmware plan of version 2 keeps its units, its resident code and its misses" {
    cp "$ROOT"/tests/samples/v2/* .
    assert_equal "$(fragdump --json linked.img | jq .version)" 2
    record native fragrec -o linked.prof linked.elf -- "$QEMU" m3 linked.elf none
    (($(<native.status) > 1))
    fragpack linked.elf linked.plan "${PLACES[@]}" --resident first -o packed.elf >packed.map
    run -1 grep 'encoded again' packed.map
    grep -E "paged code +$(fragdump --json linked.img | jq .stored_bytes) bytes +as compressed" packed.map
    record packed "$QEMU" m3 packed.elf none
    assert_same_run native packed
    grep -Fx "linked $(plansim linked.plan linked.prof --json | jq -r '"\(.misses) \(.bytes_loaded)"')" counts.txt
    plansim linked.plan linked.prof --binary linked.elf --effort 0 --html report.html
}

# The scheduler has entries that only its profile shows, and jumps to jumps.
@test "the migration leaves alone the units of a large image that has today's code" {
    local firmware=$DEVICE/m3/scheduler.elf
    profile_boot native m3 "$firmware" "$DEVICE/scheduler.train" "${ICOUNT[@]}"
    fragpart "$firmware" --profile native.prof --cb 2K -o unfolded.img
    plan_and_pack_firmware new "$firmware" native.prof --cb 2K --image unfolded.img
    "$BUILD/tests/tools/strip_parts" new.plan old.plan old.img
    assert_equal "$(fragdump --json old.img | jq .version)" 2
    fragpack "$firmware" old.plan --image old.img "${PLACES[@]}" -o new.elf | grep -v 'more flash' | diff - new.map
}

@test "an image of version 2 is served to a released thin client, and to a new one" {
    local client
    cp "$ROOT"/tests/samples/v2/* .
    mkdir served
    cp {linked,thumb,rules-1}.{plan,img} served
    serve
    fragpack linked.elf linked.plan --server "$URL" --ram 0x20200000 -o new.packed
    record native "$QEMU" m3 linked.elf none
    for client in linked new; do
        record thin "$EXAMPLES/bridge" "$URL" "$QEMU" m3 "$client.packed" none
        assert_same_run native thin
    done
    assert_error 1 'plan again' fragpack rules.elf rules-1.plan --server "$URL" --ram 0x20200000 -o out
}

@test "a profile and a miss log of version 1 can be planned from" {
    plancc --cb 512 linux.prof linux-plain.misses --image linux-plain.img -o again.plan
    plancc --cb 512 thumb.prof --binary thumb.elf -o again.plan
}
