#!/usr/bin/env bats
# Planning from samples of the program counter. All are drawn from runs under QEMU by
# tests/tools/sample.c, which writes each format; none is from hardware.
# bats file_tags=sanitize

load helpers
load programs/cli/cli
load programs/device/device
load programs/riscv/riscv

SAMPLE=$BUILD/tests/tools/sample

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    cp "$DEVICE/ordinary/m3/font.elf" fw.elf
    cp "$DEVICE/ordinary/m7/font.elf" other.elf
    fragrec -o fw.prof fw.elf -- "$QEMU" m3 fw.elf "$DEVICE/font.train" >/dev/null
    "$SAMPLE" fw.prof fw.elf text 10000 >fw.txt
    fit blind
    fit traced fw.prof
    fit sampled fw.txt
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR"/*.* .
}

# fit NAME OPTION...: plans fw.elf for PERCENT of its flash.
fit() {
    local whole
    arm-none-eabi-objcopy -I elf32-little -O binary fw.elf whole.bin && whole=$(stat -c %s whole.bin) &&
        plancc --effort 0 --cost spi-flash --cb 4K --flash $((whole * ${PERCENT:-75} / 100)) --binary fw.elf \
            "${@:2}" -o "$1.plan" >"$1.summary"
}

# assert_within FACTOR NAME OTHER: the recorded run is at most so much slower under NAME.plan.
assert_within() {
    local ours theirs
    ours=$(simulated "$2.plan" fw.prof slowdown)
    theirs=$(simulated "$3.plan" fw.prof slowdown)
    awk "BEGIN { exit !($ours <= $1 * $theirs) }" || fail "$2 has a slowdown of $ours, and $3 of $theirs"
}

# sample_packed NAME CPU FORMAT INPUT: packs NAME.plan as NAME.elf, and samples that into NAME.pcs.
sample_packed() {
    fragpack fw.elf "$1.plan" "${PLACES[@]}" -o "$1.elf" >/dev/null
    fragrec -o "$1.prof" "$1.elf" -- "$QEMU" "$2" "$1.elf" "$4" >/dev/null
    "$SAMPLE" "$1.prof" "$1.elf" "$3" 10000 >"$1.pcs"
}

# refused_samples TEXT OPTION...
refused_samples() {
    refused 1 "$1" plancc --effort 0 --cb 4K --flash 40K "${@:2}" -o new.plan
}

@test "a plan from samples is nearly as fast as one from a trace, and its firmware runs the same" {
    assert_within 1.25 sampled traced
    assert_within 0.75 sampled blind
    grep -q 'the run is made up' sampled.summary
    fragpack fw.elf sampled.plan "${PLACES[@]}" -o device.elf >/dev/null
    fragcheck fw.elf device.elf -- "$QEMU" m3 fw.elf "$DEVICE/font.ref"
}

@test "the same samples give the same image in every format" {
    local format
    for format in swo tpiu gmon-many; do
        "$SAMPLE" fw.prof fw.elf "$format" 10000 >"$format.pcs"
    done
    "$SAMPLE" fw.prof fw.elf gmon 10000 1 0 0x10000 >gmon.pcs
    "$SAMPLE" fw.prof fw.elf gmon-big 10000 1 0 0x10000 >gmon-big.pcs
    sed 's/0x//; s/$/: 0x4770 [main]\r/' fw.txt | sort -r | iconv -t UTF-16 >typed.pcs
    for format in swo tpiu gmon gmon-big gmon-many typed; do
        fit new "$format.pcs"
        cmp new.img sampled.img
    done
}

@test "wide buckets are shared out, and very wide ones are warned of" {
    "$SAMPLE" fw.prof fw.elf gmon 10000 1 0 0x800000 >wide
    fit new wide 2>errors
    [[ ! -s errors ]]
    assert_within 1.25 new traced
    "$SAMPLE" fw.prof fw.elf gmon 10000 1 0 0x20000000 >wider
    fit new wider 2>errors
    grep -q 'warning: wider: its buckets span many functions' errors
}

@test "a capture that starts late and loses bytes still serves" {
    "$SAMPLE" fw.prof fw.elf swo 10000 >whole
    { head -c 30004 whole | tail -c +4; head -c 80009 whole | tail -c +30008; } >lossy
    fit new lossy
    assert_within 1.25 new traced
}

@test "samples mix with a trace, and one that is mostly idle loses little" {
    fit mixed fw.txt fw.prof
    assert_within 1.05 mixed traced
    awk '1; END { for (i = 0; i < 500000; i++) print }' fw.txt >idle.txt
    fit new idle.txt
    assert_within 1.25 new traced
}

@test "without a budget, samples beat no profile" {
    cp "$DEVICE/m4f/font.elf" fw.elf
    fragrec -o fw.prof fw.elf -- "$QEMU" m4f fw.elf "$DEVICE/font.train" >/dev/null
    "$SAMPLE" fw.prof fw.elf text 10000 >fw.txt
    plan --cost spi-flash --cb 4K --binary fw.elf -o blind.plan
    plan --cost spi-flash --cb 4K --binary fw.elf fw.txt -o new.plan
    assert_within 0.9 new blind
    fragpack fw.elf new.plan "${PLACES[@]}" -o device.elf >/dev/null
    refused_samples "device.elf: runs all of its code from the buffer" --binary fw.elf --profiled device.elf fw.txt
}

@test "plansim takes samples, and says that its figures are rough" {
    plansim blind.plan fw.txt --binary fw.elf --json 2>errors | jq -e '.misses > 0'
    grep -q 'warning: fw.txt: samples have no order' errors
}

@test "samples are carried over to a newer build" {
    mv fw.elf old.elf
    cp "$DEVICE/ordinary/m4f/font.elf" fw.elf
    fragrec -o fw.prof fw.elf -- "$QEMU" m4f fw.elf "$DEVICE/font.train" >/dev/null
    fit blind
    fit new fw.txt --profiled old.elf
    grep -q 'fw.txt: carried over from old.elf to fw.elf' new.summary
    assert_within 0.9 new blind
}

@test "samples of packed firmware improve a poor plan, also for a newer build" {
    sample_packed blind m3 swo "$DEVICE/font.train"
    fit new blind.pcs --profiled blind.elf
    assert_within 0.75 new blind
    fragpack fw.elf new.plan "${PLACES[@]}" -o device.elf >/dev/null
    fragcheck fw.elf device.elf -- "$QEMU" m3 fw.elf "$DEVICE/font.train"
    refused_samples "blind.pcs: is not of fw.elf" --binary fw.elf blind.pcs
    refused_samples "blind.pcs: is not of device.elf" --binary fw.elf --profiled device.elf blind.pcs
    refused_samples "blind.elf: is packed; name it with --profiled" --binary blind.elf blind.pcs
    plan --cb 4K --flash 36K --binary other.elf --profiled blind.elf blind.pcs -o carried.plan
    rm fw.elf fw.prof.program
    refused_samples "blind.elf: was packed from another build" --binary other.elf --profiled blind.elf blind.pcs
}

@test "samples of packed firmware do not spoil a plan from a trace" {
    PERCENT=55 fit tight fw.prof
    sample_packed tight m3 text "$DEVICE/font.train"
    PERCENT=55 fit new tight.pcs --profiled tight.elf
    assert_within 1.02 new tight
    rm tight.img
    PERCENT=55 fit again tight.pcs --profiled tight.elf
    cmp new.img again.img
}

@test "RV32 firmware is planned from samples, unpacked and packed" {
    cp "$DEVICE/picolibc/rv32/image.elf" fw.elf
    PLACES=("${RISCV_PLACES[@]}")
    fragrec -o fw.prof fw.elf -- "$QEMU" rv32 fw.elf "$DEVICE/image.train" >/dev/null
    "$SAMPLE" fw.prof fw.elf gmon-many 10000 >gmon.out
    fit traced fw.prof
    fit sampled gmon.out
    assert_within 1.25 sampled traced
    sample_packed sampled rv32 text "$DEVICE/image.train"
    fit new sampled.pcs --profiled sampled.elf
    assert_within 1.02 new sampled
}

@test "a cut or foreign file, or one of another build, gets one error" {
    "$SAMPLE" fw.prof fw.elf gmon 10000 >gmon.out
    head -c 5000 gmon.out >cut.out
    gzip -c fw.txt >zipped
    printf '\x15\x00%.0s' {1..20} >asleep
    awk '{ print NR * 7919 }' fw.txt >decimal
    echo 'Some notes' >notes
    echo 0x100000000 >long
    refused_samples "cut.out: damaged gmon.out (cut short)" --binary fw.elf cut.out
    refused_samples "zipped: is not a profile, a log or samples" --binary fw.elf zipped
    refused_samples "line 1 does not start with a hexadecimal address" --binary fw.elf notes
    refused_samples "asleep: has no sample but of a sleeping processor" --binary fw.elf asleep
    refused_samples "decimal: is not of fw.elf" --binary fw.elf decimal
    refused_samples "long:1: the address has more than 32 bits" --binary fw.elf long
    refused_samples "fw.txt: is not of other.elf" --binary other.elf fw.txt
    refused_samples "gmon.out: is not of other.elf" --binary other.elf gmon.out
    refused_samples "do not name their firmware; add --binary" fw.txt
    refused_samples "samples are only for firmware" --binary "$SAMPLE" fw.txt
    refused 1 "fw.txt" plancc --cb 4K --binary fw.elf fw.txt -o fw.txt
    truncate -s 2G gmon.out
    assert_error 1 "larger than the limit" plancc --cb 4K --binary fw.elf gmon.out -o new.plan
}
