#!/usr/bin/env bats
# Device images: their files, their layout, stores that fail, and code that must stay resident.

load helpers
load programs/device/device

# store.c reads the store's file from here, and exits with 80 plus the runtime's error.
STORE_COPY=0x20300000
STATUS_DAMAGED=81
STATUS_READ_FAILED=82
STATUS_NESTED_MISS=84
STATUS_FAULT=70

setup_file() {
    local cpu
    cd "$BATS_FILE_TMPDIR" || return
    build_firmware m3 plain.elf hazard.c control_flow.c
    profile_boot plain m3 plain.elf all
    plan_and_pack_firmware mapped plain.elf plain.prof --cb 1K
    for cpu in m0 m3; do
        build_firmware "$cpu" "$cpu.elf" hazard.c store.c live_state.S
        profile_boot "$cpu" "$cpu" "$cpu.elf" reads
        pack_for_reading "read_$cpu" "$cpu"
    done
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR"/*.* .
}

# pack_for_reading NAME CPU [OPTION]...
pack_for_reading() {
    local PLACES=(--ram 0x20200000 --store 0x70000000)
    plan_and_pack_firmware "$1" "$2.elf" "$2.prof" --cb 512 "${@:3}"
}

# boot_raw NAME CPU CASE: from the raw images alone. The run is recorded as `run`.
boot_raw() {
    boot run "$2" "$1.flash.bin" "$3" -device "loader,file=$1.store.bin,addr=$STORE_COPY,force-raw=on"
}

# check_reading CASE STATUS
check_reading() {
    local cpu
    for cpu in m0 m3; do
        boot_raw "read_$cpu" "$cpu" "$1"
        assert_equal "$(<run.status)" "$2" "status on $cpu ($(<run.out))"
    done
}

# flip_bit FILE OFFSET BIT
flip_bit() {
    local byte
    byte=$(od -An -tu1 -j "$2" -N 1 "$1")
    printf '%b' "\\0$(printf %o $((byte ^ 1 << $3)))" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# assert_refused TEXT FIRMWARE PLAN OPTION...
assert_refused() {
    assert_error 1 "$1" fragpack "${@:2}" --bin refused -o refused.elf
    run ! compgen -G 'refused.*'
}

# bats test_tags=sanitize
@test "the ELF file and the raw images both boot" {
    boot run m3 mapped.elf all
    assert_same_run plain run
    boot_raw mapped m3 all
    assert_same_run plain run
    assert_evicted run
}

# bats test_tags=sanitize
@test "HEX files hold the bytes of the raw images, at their addresses" {
    local part
    fragpack plain.elf mapped.plan "${PLACES[@]}" --hex text -o again.elf
    for part in flash store; do
        arm-none-eabi-objcopy -I ihex -O binary --gap-fill 0xff "text.$part.hex" "text.$part.bin"
        cmp "text.$part.bin" "mapped.$part.bin"
    done
    arm-none-eabi-objdump -h text.flash.hex | grep 'sec1 .* 00000000  00000000 '
    arm-none-eabi-objdump -h text.store.hex | grep 'sec1 .* 20300000  20300000 '
    cmp again.elf mapped.elf
}

@test "no instruction runs from the store, or from flash that the image does not hold" {
    boot run m3 mapped.elf all -d in_asm -D log
    sed -nE 's/^(0x[0-9a-f]{8}):.*/\1/p' log | sort -u | xargs printf '%d\n' >addresses
    awk -v flash_end="$(wc -c <mapped.flash.bin)" -v ram=$((0x20200000)) '
        $1 >= ram && $1 < ram + 2048 { paged++; next }
        $1 >= flash_end { exit 1 }
        END { if (!paged) exit 1 }' addresses
}

@test "units come through fragrt_read, and its callees stay resident" {
    check_reading reads "$STATUS_PASSED"
    cp read_m3.plan run.plan
    cp read_m3.img run.img
    assert_matches_plansim run m3.prof
    grep -q fragrt_read read_m3.map
    grep -q copy_from_store read_m3.map
    grep -q memcpy read_m3.map
}

@test "fragrt_read may change the GE flags of a Cortex-M4" {
    build_firmware m4f m4f.elf hazard.c store.c live_state.S
    profile_boot m4f m4f m4f.elf ge_flags
    pack_for_reading read_m4f m4f
    boot_raw read_m4f m4f ge_flags
    assert_passed run
    assert_evicted run
}

@test "a read that fails is tried again" {
    check_reading flaky_reads "$STATUS_PASSED"
}

@test "a read that gives wrong bytes is tried again" {
    check_reading noisy_reads "$STATUS_PASSED"
}

@test "a store that keeps failing is reported through the hook" {
    check_reading dead_store "$STATUS_READ_FAILED"
}

@test "a store that keeps giving wrong bytes is reported through the hook" {
    check_reading garbled_store "$STATUS_DAMAGED"
}

@test "the load is tried again when the hook returns" {
    check_reading hook_returns "$STATUS_PASSED"
}

@test "a miss inside fragrt_read is reported, also when the policy has looked for a victim first" {
    local cpu
    check_reading nested_miss "$STATUS_NESTED_MISS"
    for cpu in m0 m3; do
        pack_for_reading "read_$cpu" "$cpu" --scheme pin
    done
    check_reading nested_miss "$STATUS_NESTED_MISS"
}

@test "an interrupt and an NMI arrive during a read" {
    check_reading interrupted_reads "$STATUS_PASSED"
}

@test "with any one bit of the store wrong, the run is right or stops at the hook" {
    local trial size_bytes stopped=0
    FLAGS='-O2 -DMAPPED' build_firmware m3 hooked.elf hazard.c store.c
    profile_boot native m3 hooked.elf none
    plan_and_pack_firmware good hooked.elf native.prof --cb 1K
    cp good.flash.bin bad.flash.bin
    size_bytes=$(wc -c <good.store.bin)
    for ((trial = 0; trial < 60; trial++)); do
        cp good.store.bin bad.store.bin
        flip_bit bad.store.bin $((trial * size_bytes / 60)) $((trial % 8))
        boot_raw bad m3 none
        echo "trial $trial: status $(<run.status)"
        if [[ $(<run.status) == "$STATUS_DAMAGED" ]]; then
            stopped=$((stopped + 1))
        else
            assert_same_run native run
        fi
    done
    ((stopped >= 5)) # most of the store is never read
}

@test "without a hook, an erased store ends in the HardFault handler" {
    tr -c '\377' '\377' <mapped.store.bin >erased.store.bin
    cp mapped.flash.bin erased.flash.bin
    boot_raw erased m3 all
    assert_equal "$(<run.status)" "$STATUS_FAULT"
    [[ ! -s run.out ]]
}

# bats test_tags=sanitize
@test "--resident keeps a function and all that it calls from missing" {
    check_reading urgent 1
    pack_for_reading kept m3 --resident urgent
    boot_raw kept m3 urgent
    assert_passed run
    grep -q urgent_helper kept.map
    fragpack m3.elf kept.plan "${PLACES[@]}" --resident urgent,urgent_helper,fragrt_read -o again.elf
    assert_refused 'asks to keep' m3.elf read_m3.plan "${PLACES[@]}" --resident urgent
    # It is resident itself, but calls paged code.
    assert_refused 'asks to keep' m3.elf kept.plan "${PLACES[@]}" --resident Reset_Handler
}

# bats test_tags=sanitize
@test "--resident refuses a name that is missing, inlined away or not a function" {
    local plan=(plancc --cb 1K m3.prof -o refused.plan --resident)
    assert_error 1 no_such_function "${plan[@]}" no_such_function
    assert_error 1 inlined_away "${plan[@]}" inlined_away
    assert_error 1 inlined "${plan[@]}" urgent_helpe
    assert_error 1 hook_calls "${plan[@]}" hook_calls
    [[ ! -e refused.plan ]]
}

# bats test_tags=sanitize
@test "firmware whose text is not last in flash is refused, by the name of what follows" {
    local section
    for section in .rodata .data; do
        # Moves .text to just before the section.
        sed -e '/^    \.text :/d' -e "/^    \\$section :/i .text : { *(.text .text.*) } > FLASH" \
            "$ROOT/examples/device/sections.ld" >moved.ld
        sed 's/INCLUDE sections.ld/INCLUDE moved.ld/' "$ROOT/examples/device/mps2.ld" >board.ld
        SCRIPT=board.ld build_firmware m3 fw.elf hazard.c
        profile_boot native m3 fw.elf none
        assert_passed native
        run -1 plancc --effort 0 --cb 1K native.prof -o refused.plan
        [[ $output == *.text*last* && $output == *"$section"* && ${#lines[@]} == 1 ]]
        [[ ! -e refused.plan && ! -e refused.img ]]
        fragpart fw.elf --cb 1K -o given.img
        plancc --effort 0 --cb 1K --image given.img -o given.plan native.prof
        assert_refused "$section" fw.elf given.plan "${PLACES[@]}"
    done
}

# bats test_tags=sanitize
@test "plancc refuses a buffer that fragpack would, and only warns if it has a smaller one too" {
    local plan=(plancc --effort 0 plain.prof -o large.plan --cb)
    assert_error 1 'at most 128K' "${plan[@]}" 129K
    [[ ! -e large.plan ]]
    assert_error 0 'warning:' "${plan[@]}" 1K,129K
    assert_refused 'at most 128K' plain.elf large.plan "${PLACES[@]}" --cb 129K
    fragpack plain.elf large.plan "${PLACES[@]}" -o large.elf
}

# bats test_tags=sanitize
@test "a buffer or a store that overlaps something is refused" {
    assert_refused overlap plain.elf mapped.plan --ram 0x20000000 --store 0x20300000
    assert_refused overlap plain.elf mapped.plan --ram 0x00000100 --store 0x20300000
    assert_refused overlap plain.elf mapped.plan --ram 0x20200000 --store 0x20200100
    assert_refused overlap plain.elf mapped.plan --ram 0x20200000 --store 0x00000100
    assert_refused overlap plain.elf mapped.plan --ram 0x20200000 --store 0x20000000
    assert_refused stack plain.elf mapped.plan --ram 0x201ffc00 --store 0x20300000
}

# bats test_tags=sanitize
@test "missing and impossible addresses are refused" {
    local places options
    for places in "--ram 0x20200000" "--store 0x20300000" "--ram there --store 0x20300000" \
        "--ram 0x20200001 --store 0x20300000" "--ram 0x120200000 --store 0x20300000" \
        "--ram 0xffffff00 --store 0x20300000" "--ram 0x20200000 --store 0xffffff00"; do
        read -ra options <<<"$places"
        run fragpack plain.elf mapped.plan "${options[@]}" -o refused.elf
        [[ $status == [12] && ${#lines[@]} == 1 && ! -e refused.elf ]] || fail "$places: $output"
    done
}

# bats test_tags=sanitize
@test "a plan for other firmware is refused" {
    assert_refused m3.elf m3.elf mapped.plan "${PLACES[@]}"
}

# runtime_bytes OPTION...: the size of the runtime's code for a plan, which the map must show too.
runtime_bytes() {
    local size_bytes
    plancc --effort 1 --cb 2K "$@" plain.prof -o sized.plan >/dev/null &&
        fragpack plain.elf sized.plan "${PLACES[@]}" -o sized.elf >sized.map &&
        size_bytes=$(arm-none-eabi-nm -S -t d sized.elf | awk '$4 == "fragrt_gates" { print $2 + 0 }') &&
        grep -Eq "runtime code +$size_bytes bytes" sized.map && echo "$size_bytes"
}

@test "on a Cortex-M3 the runtime is under 2.5 KB, unfolding adds 448 bytes and the decoder 1 KB" {
    local plain_bytes folding_bytes decoding_bytes pin_bytes
    fragpart plain.elf --cb 2K -o unfolded.img
    plain_bytes=$(runtime_bytes --image unfolded.img)
    folding_bytes=$(runtime_bytes --cost spi-flash)
    decoding_bytes=$(runtime_bytes --cost card)
    pin_bytes=$(runtime_bytes --scheme pin)
    ((plain_bytes < 2560 && pin_bytes <= 5400)) &&
        ((folding_bytes > plain_bytes && folding_bytes <= plain_bytes + 448)) &&
        ((decoding_bytes > folding_bytes && decoding_bytes < plain_bytes + 1024)) ||
        fail "$plain_bytes bytes, $folding_bytes to unfold, $decoding_bytes with the decoder, $pin_bytes for pin"
}

@test "RAM beside the buffer is at most 256 bytes and an eighth of the buffer" {
    local buffer_bytes ram_bytes
    for buffer_bytes in 256 1000 2048 3072 4096 16384; do
        plan_and_pack_firmware sized plain.elf plain.prof --cb "$buffer_bytes"
        ram_bytes=$(arm-none-eabi-size -A sized.elf | awk '$1 == ".fragrt.ram" { print $2 }')
        ((ram_bytes > buffer_bytes && ram_bytes - buffer_bytes <= 256 + buffer_bytes / 8)) ||
            fail "$ram_bytes bytes for a buffer of $buffer_bytes"
    done
}

@test "compressed units come through fragrt_read, and a damaged one is read again or never runs" {
    local cpu
    for cpu in m0 m3; do
        pack_for_reading "read_$cpu" "$cpu" --compress on
        grep -q 'decoder tables' "read_$cpu.map"
    done
    check_reading reads "$STATUS_PASSED"
    check_reading noisy_reads "$STATUS_PASSED"
    check_reading garbled_store "$STATUS_DAMAGED"
}
