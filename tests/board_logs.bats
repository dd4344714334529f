#!/usr/bin/env bats
# A device's own log of misses, and planning from it. No test here records a profile but to mix it in.
# bats file_tags=sanitize

load helpers
load programs/device/device
load programs/board/board

# dump_log NAME LOG: runs the device's work, and takes its log through GDB just before the end.
dump_log() {
    local board
    rm -f gdb.sock
    power_on work -S -chardev socket,path=gdb.sock,server=on,wait=off,id=gdb -gdb chardev:gdb \
        >work.txt 3>&- &
    board=$!
    while [[ ! -S gdb.sock ]] && kill -0 "$board"; do sleep 0.02; done
    timeout -s KILL "$HANG_SECONDS" gdb-multiarch -nx -batch -ex 'target remote gdb.sock' \
        -ex 'break _exit' -ex continue -ex "dump binary value $2 fragrt_log" \
        -ex "dump binary memory $2.counts &fragrt_counts (char *)&fragrt_counts + 4" -ex detach \
        "$1.elf" </dev/null >gdb.txt 2>&1 || true # QEMU may exit before GDB has left
    wait "$board" || return
    [[ -s $2.counts ]] || fail "no log: $(<gdb.txt)"
}

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    cp "$DEVICE/product/1.elf" fw1.elf
    cp "$DEVICE/product/2.elf" fw2.elf
    plan_share first fw1.elf 90 --slots 2
    pack first fw1.elf "${SLOTS[@]}"
    manufacture first
    dump_log first first.log
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR"/{fw?.elf,first.*,spi.bin,internal.bin} .
}

# slowdown NAME ELF: in hundredths, with the store that is in spi.bin.
slowdown() {
    fragcheck --json "$2" "$1.elf" -- "$QEMU" m3 "$2" work | jq -e '.slowdown * 100 | round'
}

# replan NAME ELF OPTION...: and makes a device of it.
replan() {
    plan_share "$1" "$2" 70 --slots 2 "${@:3}"
    pack "$1" "$2" "${SLOTS[@]}"
    manufacture "$1"
}

@test "a product goes round the loop: pack, run, dump its log, plan again, update, and roll back" {
    local before after
    "$QEMU" m3 fw1.elf work >work1.txt
    "$QEMU" m3 fw2.elf work >work2.txt
    before=$(slowdown first fw1.elf)
    plan_share second fw2.elf 90 --slots 2 first.log
    grep -qE 'carried over from .*fw1.elf to fw2.elf; (9.|100)\..% of the misses' second.summary
    pack second fw2.elf "${SLOTS[@]}"
    download second
    power_on update
    cmp -n "$(stat -c %s second.store.bin)" second.store.bin spi.bin 0 "$SLOT_BYTES"
    dump_log second second.log
    cmp work.txt work2.txt
    fragdump --json second.log >second.json
    assert_equal "$(jq -r .image_hash_start second.json)" "$(sha256sum second.img | cut -c 1-24)"
    after=$(slowdown second fw2.elf)
    ((after - 100 < (before - 100) / 2)) || fail "from $before% to $after%"
    power_on rollback
    cmp internal.bin first.flash.bin
    power_on work | cmp - work1.txt
}

@test "a log counts every miss, and its counters add up to about as many" {
    local misses
    fragdump --json first.log >log.json
    misses=$(json_field log.json misses)
    assert_equal "$misses" "$(od -An -tu4 first.log.counts | tr -d ' ')"
    ((misses > 100))
    jq -e '.misses_by_counters / .misses | . > 0.85 and . < 1.15' log.json
}

@test "logs of many devices add up, and are still read once their image and build are replaced" {
    mkdir field
    cp first.log field/a.log
    head -c "$(sed -n 's/^Log at .*: \(.*\) bytes/\1/p' first.map)" first.log >field/b.log
    head -c 512 /dev/zero >field/blank.log
    plancc --effort 0 --cb 1K --flash 28K field/*.log -o first.plan >summary
    grep -q "$((2 * $(od -An -tu4 first.log.counts))) misses in 2 logs" summary
    grep -q 'blank.log: is blank' summary
    grep -q 'a log of this plan will' summary
    mv fw2.elf fw1.elf
    plancc --effort 0 --cb 1K --flash 36K field/a.log --binary fw1.elf -o first.plan >summary
    grep -q 'carried over from field/.*\.program' summary
}

@test "a plan from a log alone keeps what the profile before it had shown, and the two can be mixed" {
    local traced
    fragrec -o fw.prof fw1.elf -- "$QEMU" m3 fw1.elf work >/dev/null
    replan traced fw1.elf fw.prof
    traced=$(slowdown traced fw1.elf)
    dump_log traced traced.log
    replan again fw1.elf traced.log
    (($(slowdown again fw1.elf) * 100 <= traced * 105))
    replan mixed fw1.elf first.log fw.prof traced.log
    (($(slowdown mixed fw1.elf) * 100 <= traced * 105))
}

@test "a log that is cut, foreign, blank or without its image gets one clear error" {
    local plan=(plancc --cb 1K --flash 36K -o out.plan)
    head -c 40 first.log >cut.log
    assert_error 1 'damaged device log (cut short)' "${plan[@]}" cut.log
    cat first.log first.log >twice.log
    assert_error 1 'something else follows it' "${plan[@]}" twice.log
    cp first.log newer.log
    flip newer.log 9
    assert_error 1 'upgrade plancc' "${plan[@]}" newer.log
    cp first.log shifted.log
    flip shifted.log 26
    assert_error 1 'do not suit its image' "${plan[@]}" shifted.log
    head -c 512 /dev/zero >blank.log
    assert_error 1 'keep the plan that is in use' "${plan[@]}" blank.log
    assert_error 2 'add --flash' plancc --cb 1K first.log -o out.plan
    assert_error 2 'give a profile too' "${plan[@]}" --target-slowdown 2 first.log
    assert_error 1 'also an input' plancc --cb 1K --flash 36K first.log -o first.log
    mkdir old
    mv first.img old/
    assert_error 1 'with --logged' "${plan[@]}" first.log
    mv fw1.elf old/
    assert_error 1 'with --profiled' "${plan[@]}" first.log --logged old/first.img
    [[ ! -e out.plan ]]
    "${plan[@]}" --effort 0 first.log --logged old
}

@test "the sample of the first version of a log is read" {
    fragdump --json "$ROOT/tests/samples/device.log" >sample.json
    jq -e '.version == 1 and .counters == 4 and .units_a_counter == 2 and .misses == 60 and
        .counters_used == 3 and .misses_by_counters == 1 + 16 + 48' sample.json
}
