#!/usr/bin/env bats
# --emit-ld. Each script is linked in earnest, and its figures are held against the new program's.

load helpers

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# assert_moved PROGRAM PROFILE OLD_PROFILE SIZE LEAST_PERCENT: the code from fast_start to fast_end
# fits, and without its veneers runs the share that `summary` says. Leaves that share in `moved`.
assert_moved() {
    local start end veneers said
    nm -n "$1" >sorted
    start=0x$(awk '$3 == "fast_start" { print $1 }' sorted)
    end=0x$(awk '$3 == "fast_end" { print $1 }' sorted)
    veneers=$(awk '/^2.*_veneer$/ { print "0x" $1; exit }' sorted)
    ((end - start <= $4)) || fail "$((end - start)) bytes do not fit in $4"
    fragdump --json "$3" |
        jq "100 * $("$BUILD/tests/tools/share" "$2" "$start" "${veneers:-$end}") / .instructions" >moved
    said=$(grep -o 'moves [0-9.]*' summary | cut -d ' ' -f 2)
    echo "$((end - start)) of $4 bytes; said $said%, ran $(<moved)%"
    jq -en "$(<moved) | . >= $5 and (. - $said | fabs) < 0.2"
}

# bats test_tags=sanitize
@test "ld matches static, hot, cold, start-up, cloned, split and C++ functions, and odd names stay out" {
    local source=$ROOT/tests/programs/carry/names.cpp map name
    g++ -O2 -fipa-cp-clone -g -ffunction-sections -DMAIN -c "$source" -o main.o
    g++ -O2 -g -ffunction-sections -c "$source" -o other.o
    gcc main.o other.o -Wl,-Map=app.map -o app
    nm app | grep 'cloned.*constprop'
    echo 'SECTIONS { .fast : { fast_start = .; INCLUDE fast.ld
        fast_end = .; } } INSERT BEFORE .text' >link.ld
    profile_run app.prof ./app
    for map in '' --link-map=app.map; do
        plancc --cb 2K app.prof --emit-ld fast.ld $map | tee summary
        grep 'left out .*odd\*/name.*cannot name it' summary
        gcc main.o other.o -T link.ld -o placed
        profile_run placed.prof ./placed
        cmp app.prof.out placed.prof.out
        assert_moved placed placed.prof app.prof 2048 85
        objdump -t placed >symbols
        for name in twin marked_hot marked_cold cloned main Box 'spliti$'; do
            grep -q "F \.fast.*$name" symbols
        done
        grep -q 'F \.text.*spliti.cold' symbols
    done
    [[ ! -e app.plan && ! -e app.img ]]
}

@test "a function whose section a script cannot name is listed, however little it runs" {
    local section map
    for section in '.text.with space' '.text.with(bracket' 'own space'; do
        gcc -O1 -g -ffunction-sections -xc - -Wl,-Map=app.map -o app <<END
__attribute__((noinline, section("\\"$section\\""))) int rare(int x) { return x * 3; }
int main(int count, char **words)
{
    for (volatile int i = 0; i < 9999; i++)
        continue;
    return rare(count) == !words;
}
END
        profile_run app.prof ./app
        map=--link-map=app.map
        [[ $section == .text* ]] || map=''
        plancc --cb 2K app.prof --emit-ld fast.ld $map | grep 'left out rare (0.0%).*cannot name it'
        run ! grep rare fast.ld
    done
}

# link_firmware OUTPUT CPU FLAGS...: the image example, with the scripts of this folder first.
link_firmware() {
    local objects=$BUILD/obj/device/$2
    arm-none-eabi-gcc "-mcpu=cortex-$2" -mthumb --specs=nano.specs --specs=rdimon.specs -nostartfiles \
        -L. -L"$ROOT/examples/device" -Wl,--gc-sections,--no-warn-rwx-segments -T mps2.ld \
        "$objects"/{image,startup,host,stb_image,stb_image_write}.o -lm "${@:3}" -o "$1"
}

# record_firmware NAME CPU
record_firmware() {
    record "$1" fragrec -o "$1.prof" "$1.elf" -- "$ROOT/examples/device/qemu" "$2" "$1.elf" \
        "$BUILD/device/image.train"
    assert_equal "$(<"$1.status")" 0 "$(<"$1.err")"
}

# assert_places_firmware CPU SIZE LEAST_PERCENT OPTIONS...: start-up copies the code with .data.
assert_places_firmware() {
    plancc --cb "$2" plain.prof --emit-ld fast.ld "${@:4}" | tee summary
    sed 's/data_start = \.;/& fast_start = .; INCLUDE fast.ld\n fast_end = .;/' \
        "$ROOT/examples/device/sections.ld" >sections.ld
    link_firmware placed.elf "$1"
    rm sections.ld
    record_firmware placed "$1"
    assert_same_run plain placed
    assert_moved placed.elf placed.prof plain.prof "$2" "$3"
    nm placed.elf | grep '^2000.*_veneer'
}

@test "firmware runs its hottest functions from RAM, and their veneers fit" {
    link_firmware plain.elf m3
    record_firmware plain m3
    assert_places_firmware m3 1024 10
    assert_places_firmware m3 4096 25
}

@test "with the link map, library members that have no function sections move too" {
    link_firmware plain.elf m0 -Wl,-Map=plain.map
    record_firmware plain m0
    assert_places_firmware m0 4096 20
    grep 'left out .*add --link-map' summary
    local without
    without=$(<moved)
    assert_places_firmware m0 4096 "$without + 1" --link-map plain.map
    grep 'libgcc.a:.*(.text)' fast.ld
}

@test "what runs before the fast memory is filled stays where it is" {
    link_firmware plain.elf m3
    record_firmware plain m3
    plancc --cb 1M plain.prof --emit-ld fast.ld
    run ! grep -E 'Reset_Handler|board_run_main' fast.ld
    plancc --cb 1M plain.prof --emit-ld fast.ld --ready-at board_run_main
    grep board_run_main fast.ld
    run ! grep Reset_Handler fast.ld
}

# bats test_tags=sanitize
@test "a map of another link, a stripped program and options that do not go together are refused" {
    gcc -O1 -ffunction-sections "$ROOT/tests/programs/carry/app.c" -Wl,-Map=app.map -o app
    gcc -O0 "$ROOT/tests/programs/carry/app.c" -s -Wl,-Map=bare.map -o bare
    profile_run app.prof ./app
    profile_run bare.prof ./bare
    local emit=(plancc --cb 1K app.prof --emit-ld fast.ld)
    assert_error 1 "bare.map: is not GNU ld's map" "${emit[@]}" --link-map bare.map
    assert_error 1 "app: is not GNU ld's map" "${emit[@]}" --link-map app
    assert_error 1 "has no function begin" "${emit[@]}" --ready-at begin
    assert_error 1 "before it is stripped" plancc --cb 1K bare.prof --emit-ld fast.ld
    assert_error 1 "also an input" plancc --cb 1K app.prof --link-map app.map --emit-ld app.map
    assert_error 2 "one --cb" plancc --cb 1K,2K app.prof --emit-ld fast.ld
    assert_error 2 "add --emit-ld" plancc --cb 1K app.prof --link-map app.map -o app.plan
    [[ ! -e fast.ld ]]
    "${emit[@]}" --link-map app.map -o app.plan
    sed 's/$/ \r/' app.map >windows.map
    plancc --cb 1K app.prof --link-map windows.map --emit-ld same.ld
    cmp fast.ld same.ld
    [[ -s app.plan ]]
}
