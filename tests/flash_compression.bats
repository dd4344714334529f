#!/usr/bin/env bats
# Compressed stores under a flash budget: outside the flash, and inside it.
# bats file_tags=sanitize

load helpers
load programs/device/device

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    use_quick_places
}

# train CPU FLAGS SOURCE INPUT
train() {
    FLAGS="$2 -Wl,--emit-relocs" build_firmware "$1" fw.elf "$3"
    profile_boot train "$1" fw.elf "$4"
}

# check NAME CPU INPUT: NAME.elf runs as fw.elf does, with the misses, bytes and time of plansim.
check() {
    record scored fragrec -o scored.prof fw.elf -- "$QEMU" "$2" fw.elf "$3"
    fragcheck --json fw.elf "$1.elf" -- "$QEMU" "$2" fw.elf "$3" >counted.json
    plansim --json "$1.plan" scored.prof >predicted.json
    assert_equal "$(jq -cs '[.[0].misses > 50, .[0].misses == .[1].misses,
        .[0].reads == 0 or .[0].bytes_read == .[1].bytes_loaded,
        (.[1].slowdown / .[0].slowdown - 1 | fabs) < 0.1]' counted.json predicted.json)" \
        '[true,true,true,true]' "$(jq -c 'del(.tolls)' counted.json predicted.json)"
}

@test "an external store is smaller compressed, as memory and behind a driver" {
    local build
    for build in 'm3 -Os' 'm0 -DWITH_DRIVER'; do
        train "${build% *}" "-Os ${build#* }" tolls.c text
        EFFORT=0 plan_and_pack_firmware plain fw.elf train.prof --flash min --cb 1K
        EFFORT=0 plan_and_pack_firmware small fw.elf train.prof --flash min --cb 1K --compress on
        (($(stat -c %s small.store.bin) * 100 < $(stat -c %s plain.store.bin) * 85))
        check small "${build% *}" text
    done
}

@test "a compressed unit that is damaged never runs" {
    train m3 -Os tolls.c text
    EFFORT=0 plan_and_pack_firmware small fw.elf train.prof --flash min --cb 1K --compress on
    local size_bytes
    size_bytes=$(stat -c %s small.store.bin)
    head -c 256 small.store.bin >shifted.bin
    tail -c +258 small.store.bin >>shifted.bin
    echo >>shifted.bin
    ((size_bytes == $(stat -c %s shifted.bin)))
    for store in small.store.bin shifted.bin; do
        boot "$store" m3 small.flash.bin text -device "loader,file=$store,addr=${PLACES[3]},force-raw=on"
    done
    assert_equal "$(cat small.store.bin.status shifted.bin.status | xargs)" '0 70'
}

@test "firmware that compresses well fits with no external store" {
    local cpu
    for cpu in m0 m3; do
        train $cpu -O0 repetitive.c 12
        local budget=$(($(arm-none-eabi-size fw.elf | awk 'NR == 2 { print $1 + $2 }') * 80 / 100))
        plancc --flash $budget --inner-store --cb 1K --effort 0 train.prof -o inner.plan >summary
        run -2 fragpack fw.elf inner.plan "${PLACES[@]}" -o inner.elf
        [[ $output == *"leave out --store"* ]]
        fragpack fw.elf inner.plan "${PLACES[@]::2}" --bin inner -o inner.elf >map
        (($(stat -c %s inner.flash.bin) <= budget))
        [[ ! -s inner.store.bin ]]
        check inner $cpu 1
        boot raw $cpu inner.flash.bin 1
        cmp scored.out raw.out
    done
    plansim inner.plan train.prof --html page.html --effort 0 >/dev/null
    run -1 plancc --flash 12K --inner-store --cb 1K --effort 0 train.prof -o inner.plan
    [[ $output == *"gains too little for --flash"* ]]
}

@test "an inner store that cannot pay, or cannot be had, is refused" {
    train m3 -Os tolls.c text
    run -1 plancc --flash min --inner-store --cb 1K train.prof -o fw.plan
    [[ $output == *"cannot pay"*"use an external store" && ! -e fw.plan ]]
    run -2 plancc --inner-store --cb 1K train.prof -o fw.plan
    run -2 plancc --flash min --inner-store --slots 2 --cb 1K train.prof -o fw.plan
    run -2 plancc --flash min --compress on --encrypt --cb 1K train.prof -o fw.plan
    train m3 '-Os -DWITH_DRIVER' tolls.c text
    run -1 plancc --flash min --inner-store --cb 1K train.prof -o fw.plan
    [[ $output == *"has a driver"* ]]
}
