#!/usr/bin/env bats
# fragpack's check of its own output, on images that have one fault each.
# bats file_tags=sanitize

load helpers
load programs/device/device

# Constants and one-letter strings in .text, and a vector table of two arrays.
setup_file() {
    local parts=$ROOT/tests/soak/layouts part
    local compile=(arm-none-eabi-gcc -mcpu=cortex-m3 -Os -w -ffunction-sections -I"$ROOT" -I"$ROOT/runtime/include" -c)
    cd "$BATS_FILE_TMPDIR" || return
    for part in vectors:SPLIT start:LOOPS board:LEAVES_IT constants:PLAIN ram_code:BY_NAME; do
        "${compile[@]}" "-DFORM=${part#*:}" "$parts/${part%:*}.c"
    done
    "$BUILD/tests/soak/generate" 1 >app.c
    "${compile[@]}" -Dmain=harness_main -I"$parts/.." "$parts/../harness.c" app.c
    (
        # shellcheck disable=SC2034 # the script's choices
        isa=arm origin=0 ram_origin=0x20000000 order=constants-in-last-text start=LOOPS constants=PLAIN \
            ram_place=data moved='' got_place=ram data_style=region mixes=''
        # shellcheck source=soak/layouts/script.bash
        source "$parts/script.bash"
        write_script >fw.ld
    )
    arm-none-eabi-gcc -mcpu=cortex-m3 --specs=nano.specs -nostartfiles -T fw.ld ./*.o \
        -Wl,--gc-sections,--emit-relocs,--no-warn-rwx-segments -o fw.elf
    plancc --effort 0 --cb 512 --flash 1M --paged 'f*,soak_*,IRQ0_Handler,twice,square,in_flash' --binary fw.elf -o flash.plan
    plancc --effort 0 --cb 512 --binary fw.elf -o whole.plan
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR"/{fw.elf,*.plan,*.img} .
    fragpack fw.elf flash.plan "${PLACES[@]}" -o flash.elf --bin flash >map
}

# pack_damaged MODE KIND NUMBER: returns 3 if there is no such place, 4 if the damage cannot be done,
# and else as fragpack does.
pack_damaged() {
    rm -f bad.elf bad.flash.bin || return
    "$BUILD/tests/tools/damage_image" "$1.plan" "$2" "$3" bad.plan bad.img || return $(($? == 3 ? 3 : 4))
    fragpack fw.elf bad.plan "${PLACES[@]}" --bin bad -o bad.elf >/dev/null 2>said
}

# is_harmless: the flash differs only inside the runtime, which holds a hash of the image.
is_harmless() {
    local range
    range=$(arm-none-eabi-nm -t d -S flash.elf | awk '$NF ~ /^fragrt_(hooks|setup|units)$/ { print $1 + 0, $1 + $2 }' | sort -n | xargs) || return
    { cmp -l flash.flash.bin bad.flash.bin || true; } 2>&1 |
        awk -v first="${range%% *}" -v last="${range##* }" '$1 + 0 < first || $1 + 0 > last + 32 { bad = 1 } END { exit bad }'
}

# assert_all_caught MODE KIND LEAST: wherever it makes a difference, and in that many places or more.
assert_all_caught() {
    local number status caught=0 missed=''
    for ((number = 0; ; number += $(choose 3 1))); do
        status=0
        pack_damaged "$1" "$2" "$number" || status=$?
        ((status != 3)) || break
        ((status != 4)) || fail "place $number cannot be damaged"
        if ((status == 0)); then
            is_harmless || missed+=" $number"
        elif grep -q 'fails its check' said; then
            caught=$((caught + 1))
            [[ ! -e bad.elf && ! -e bad.flash.bin ]]
        fi
    done
    [[ -z $missed ]] || fail "$caught were caught, but not$missed"
    ((caught >= $3)) || fail "only $caught were caught"
}

@test "an address that was not adjusted is caught" {
    assert_all_caught flash forget 10
}

@test "an address that was adjusted wrongly is caught" {
    assert_all_caught flash astray 10
}

@test "a pointer or a branch into a hole is caught" {
    assert_all_caught flash stub 3
}

@test "code or data that was taken for paged code is caught" {
    assert_all_caught flash erase 2
}

@test "where the whole text is paged, lost data, lost code and forgotten vectors are caught" {
    assert_all_caught whole erase 1
    run -1 pack_damaged whole unit 5
    grep -q 'an instruction is gone' said
    run -1 pack_damaged whole vectors 16
    grep -q 'vector 16 led to' said
}
