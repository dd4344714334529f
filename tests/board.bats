#!/usr/bin/env bats
# Updates, encrypted stores, output files and the self-test, for firmware with a flash budget.
# bats file_tags=sanitize

load helpers
load programs/device/device
load programs/board/board

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    local version
    head -c 32 /dev/urandom >key
    for version in 1 2; do
        cp "$DEVICE/product/$version.elf" "fw$version.elf"
        "$QEMU" m3 "fw$version.elf" work >"work$version.txt"
        plan_share "v$version" "fw$version.elf" 98 --slots 2
        pack "v$version" "fw$version.elf" "${SLOTS[@]}"
        plan_share "sealed$version" "fw$version.elf" 98 --slots 2 --encrypt
        pack "sealed$version" "fw$version.elf" "${SLOTS[@]}" --key key
    done
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp -p "$BATS_FILE_TMPDIR"/{*.*,key} .
}

# assert_works VERSION: the whole run is that of the unpacked firmware.
assert_works() {
    power_on work >work.txt || fail "status $? from version $1" || return
    cmp work.txt "work$1.txt"
}

hex_of() {
    od -An -v -tx1 "$1" | tr -d ' \n'
}

# word FILE OFFSET
word() {
    od -An -tu4 -j"$2" -N4 "$1" | tr -d ' '
}

@test "a store's header has its size and CRC-32, and a name that the internal image holds" {
    local name size other
    assert_equal "$(head -c 8 v1.store.bin)" FRAGSTOR
    size=$(stat -c %s v1.store.bin)
    assert_equal "$(word v1.store.bin 24)" $((size - 32))
    tail -c +33 v1.store.bin | gzip | tail -c 8 >trailer
    assert_equal "$(word v1.store.bin 28)" "$(word trailer 0)"
    name=$(od -An -v -tx1 -j12 -N12 v1.store.bin | tr -d ' \n')
    grep -q "names it $name" v1.map
    [[ $(hex_of v1.flash.bin) == *"$name"* ]]
    other=$(hex_of v2.flash.bin)
    [[ $other != *"$name"* ]]
}

@test "a missing store and another image's are named errors, with one slot or two" {
    local name
    plan_share one fw1.elf 98
    pack one fw1.elf --store 0x70000000
    for name in one v1; do
        manufacture "$name"
        assert_works 1
        erase_spi
        run -89 power_on work
        put_store v2.store.bin 0
        run -89 power_on work
        : >spi.bin
        run -82 power_on work
    done
}

@test "the runtime finds its store in either slot, and leaves a half-written copy for the whole one" {
    manufacture v1
    put_store v2.store.bin 0
    put_store v1.store.bin 1
    assert_works 1
    head -c 600 v1.store.bin >half.bin
    put_store half.bin 0
    assert_works 1
    download v2
    power_on update
    cmp -n "$(stat -c %s v2.store.bin)" spi.bin v2.store.bin
    power_on rollback
    assert_works 1
}

@test "with the power cut in any step of an update, one whole version boots, and the update can be run again" {
    local step status versions=''
    download v2
    for ((step = 0; ; step++)); do
        echo "step $step"
        manufacture v1
        put_store v2.store.bin 1 # a header that is right must not vouch for what follows it
        status=0
        power_on "update:$step" || status=$?
        ((status != 0)) || break
        assert_equal "$status" 9
        if cmp -s internal.bin v2.flash.bin; then
            versions+=2
            assert_works 2
        else
            versions+=1
            assert_works 1
            ((step % 4 == 0)) || continue
            power_on update
            assert_works 2
        fi
    done
    [[ $versions =~ ^1{10,}2$ ]] || fail "versions after each cut: $versions"
}

@test "an update is refused before it commits if its store is damaged, cut short or another image's" {
    local at size
    size=$(stat -c %s v2.store.bin)
    for at in 0:9 14:9 24:1 27:1 29:1 32:1 $((size - 1)):1; do
        manufacture v1
        download v2
        flip new.store.bin "${at%:*}"
        run -1 power_on update
        assert_equal "$output" "update: error ${at#*:}"
        cmp internal.bin v1.flash.bin
    done
    head -c $((size - 700)) v2.store.bin >new.store.bin
    manufacture v1
    run -1 power_on update
    assert_equal "$output" 'update: error 1'
    cp v1.store.bin new.store.bin
    run -1 power_on update
    assert_equal "$output" 'update: error 9'
    assert_works 1
}

@test "firmware that is not packed runs, and can update itself to one that is" {
    arm-none-eabi-objcopy -O binary fw1.elf internal.bin
    erase_spi
    run -1 power_on test
    assert_equal "${lines[1]}" 'test: error 10'
    download v2
    power_on update
    assert_works 2
}

@test "an encrypted store runs and updates, and shares no bytes with the plain one or another build's" {
    local image key
    manufacture sealed1
    assert_works 1
    download sealed2
    power_on update
    assert_works 2
    (($(gzip -9 <sealed1.store.bin | wc -c) > $(stat -c %s sealed1.store.bin)))
    (($(gzip -9 <v1.store.bin | wc -c) < $(stat -c %s v1.store.bin) * 9 / 10))
    # Under one key and nonce, two builds' first units would be alike wherever their code is.
    run -1 cmp -l -n 4096 sealed1.store.bin sealed2.store.bin
    ((${#lines[@]} > 4000))
    image=$(hex_of sealed1.flash.bin)
    key=$(hex_of key)
    [[ $image != *"$key"* ]]
    cp sealed1.store.bin before.bin
    pack sealed1 fw1.elf "${SLOTS[@]}" --key key
    cmp before.bin sealed1.store.bin
}

@test "no changed, moved or foreign unit of an encrypted store is loaded" {
    local at size
    size=$(stat -c %s sealed1.store.bin)
    for at in 32 40 $((size / 2)) $((size - 17)) $((size - 1)); do
        manufacture sealed1
        flip spi.bin "$at"
        run power_on test
        [[ $status == 81 || $output == *'FAILED with error 1'* ]] || fail "$at: $status, $output"
    done
    head -c 32 /dev/urandom >key2
    cp sealed1.flash.bin internal.bin
    head -c 32 sealed1.store.bin >header.bin
    tail -c +49 sealed1.store.bin | cat header.bin - >moved.bin
    pack sealed1 fw1.elf "${SLOTS[@]}" --key key2
    put_store sealed1.store.bin 0
    run -89 power_on work
    put_store header.bin 0
    run -81 power_on work
    put_store moved.bin 0
    run -81 power_on work
}

@test "tasks that preempt each other run from an encrypted store in the second slot, with --ram" {
    cp "$DEVICE/m3/scheduler.elf" "$DEVICE/scheduler.train" .
    CB=512 plan_share tasks scheduler.elf 200 --paged '*' --slots 2 --encrypt
    pack tasks scheduler.elf --ram 0x20200f38 --store 0x20300000,0x20340000 --key key
    boot native m3 scheduler.elf scheduler.train "${ICOUNT[@]}"
    boot packed m3 tasks.flash.bin scheduler.train "${ICOUNT[@]}" -device loader,file=tasks.store.bin,addr=0x20340000
    assert_same_run native packed
    assert_evicted packed
}

@test "what holds the key is no more open than the key" {
    chmod 600 key
    umask 022
    pack sealed1 fw1.elf "${SLOTS[@]}" --key key --hex sealed1 --uf2 sealed1
    assert_equal "$(stat -c %a sealed1.elf sealed1.flash.{bin,hex,uf2} | tr '\n' ' ')" '700 600 600 600 '
}

@test "options that the plan has no room for, or that it needs, are named" {
    plan_share one fw1.elf 98
    assert_error 2 'plan with --slots 2' fragpack fw1.elf one.plan "${SLOTS[@]}" -o out
    assert_error 2 'plan with --encrypt' fragpack fw1.elf one.plan --store 0x70000000 --key key -o out
    assert_error 2 'give --store ADDRESS,ADDRESS' fragpack fw1.elf v1.plan --store 0x70000000 -o out
    assert_error 2 'add --key' fragpack fw1.elf sealed1.plan "${SLOTS[@]}" -o out
    assert_error 1 'move them apart' fragpack fw1.elf v1.plan --store 0x70000000,0x70000100 -o out
    assert_error 2 'add --flash' plancc --cb 1K --binary fw1.elf --encrypt -o out
    assert_error 2 'add --uf2' fragpack fw1.elf v1.plan "${SLOTS[@]}" --uf2-family 1 -o out
    assert_error 1 'inside a UF2 page' fragpack fw1.elf one.plan --store 0x70000010 --uf2 out -o out
    [[ ! -e out && ! -e out.flash.uf2 ]]
}

@test "srecord reads the HEX files as the raw ones, also across a 64K boundary" {
    pack v1 fw1.elf --store 0x7000ff08,0x70020000 --hex v1
    assert_silent srec_cmp v1.flash.hex -intel -fill 0xff 0 "$(stat -c %s v1.flash.bin)" v1.flash.bin -binary
    assert_silent srec_cmp v1.store.hex -intel v1.store.bin -binary -offset 0x7000ff08
}

@test "the UF2 files hold the raw ones, a page to a block" {
    local part base count size
    pack v1 fw1.elf "${SLOTS[@]}" --uf2 v1 --uf2-family 0xe48bff56
    for part in flash:0 store:$((0x70000000)); do
        base=${part#*:} part=${part%:*}
        size=$(stat -c %s "v1.$part.bin")
        count=$(((size + 255) / 256))
        assert_equal "$(stat -c %s "v1.$part.uf2")" $((512 * count))
        perl -e 'my ($base, $count, $n) = (@ARGV, 0); $/ = \512;
            while (<STDIN>) {
                my @f = unpack("V8 a256 a220 V");
                "@f[0..7] $f[10]" eq join(" ", 0x0a324655, 0x9e5d5157, 0x2000, $base + 256 * $n, 256, $n,
                    $count, 0xe48bff56, 0x0ab16f30) or die "block $n";
                print $f[8];
                $n++;
            }' "$base" "$count" <"v1.$part.uf2" >pages.bin
        cmp -n "$(stat -c %s "v1.$part.bin")" pages.bin "v1.$part.bin"
    done
}

# self_test CPU HERTZ DEFINES OPTION...: leaves what it prints in board.cost.
self_test() {
    local store=0x70000000 key=()
    [[ -n $3 ]] || store=0x20300000
    [[ $* != *--encrypt* ]] || key=(--key key)
    FLAGS="-Os $3" build_firmware "$1" fw.elf ../board/drivers.c
    run -10 "$QEMU" "$1" fw.elf "$2"
    plan_share tested fw.elf 100 --paged '*scanf*,*printf*' "${@:4}"
    pack tested fw.elf --store "$store" "${key[@]}"
    "$QEMU" "$1" tested.flash.bin "$2" "${ICOUNT[@]}" -device loader,file=tested.store.bin,addr=0x20300000 \
        2>board.cost >out.txt
    assert_equal "$(<out.txt)" '0, with a log of something'
    assert_equal "$(grep -c ': ok$' board.cost)" 3
}

# assert_cost KEY LEAST MOST: in instructions of 64 ns.
assert_cost() {
    awk -v key="$1" -v least="$2" -v most="$3" \
        '$1 == key && $4 == "ns" && $3 / 64 >= least && $3 / 64 <= most { found = 1 } END { exit !found }' \
        board.cost || fail "$1 is not within $2 and $3 instructions: $(<board.cost)"
}

@test "the self-test times a driver whose costs are known, and plancc takes what it prints" {
    self_test m3 25000000 -DREADS
    assert_cost request 2000 2060
    assert_cost byte_time 3.98 4.02
    plan_share again fw.elf 100 --paged '*printf*' --cost board.cost 2>/dev/null
    grep -q 'cost model board' again.summary
}

@test "the self-test passes with a store in memory, a blocking driver, a key, and clang" {
    self_test m7 25000000 ''
    self_test m0 16000000 '-DREADS -DBLOCKS' --encrypt
    assert_cost request 2000 2140
    COMPILER=clang self_test m3 25000000 -DBLOCKS
}

@test "the self-test names a damaged store, a buffer that may not run, and a counter that stands still" {
    FLAGS='-Os -DREADS' build_firmware m3 fw.elf ../board/drivers.c
    plan_share tested fw.elf 200 --paged _malloc_usable_size_r
    pack tested fw.elf --store 0x70000000
    local boot=("$QEMU" m3 tested.flash.bin 0 -device 'loader,file=tested.store.bin,addr=0x20300000')
    run -12 "${boot[@]}"
    [[ $output == *'timed: FAILED with error 12'* ]]
    run -70 "$QEMU" m3 tested.flash.bin 1 "${boot[@]:4}"
    assert_equal "${lines[-1]}" '# Code runs from the buffer, and no cache keeps old code: '
    flip tested.store.bin 40
    run -1 "${boot[@]}"
    [[ $output == *'reads back right: FAILED with error 1'* ]]
}

@test "the self-test, slots, a key and the log work on RV32, built with LTO" {
    riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32 -misa-spec=2.2 --specs=picolibc.specs -Os -flto \
        --oslib=semihost --crt0=semihost -I"$ROOT/runtime/include" -Wl,--gc-sections,--emit-relocs \
        -Wl,--defsym=__flash=0x80000000,--defsym=__flash_size=1M,--defsym=__ram=0x80200000,--defsym=__ram_size=1M \
        "$ROOT/tests/programs/board/rv32.c" -o fw.elf
    run -0 "$QEMU" rv32 fw.elf none
    assert_equal "${lines[-1]}" '10 0 80540000 blank'
    plancc --effort 0 --cb 1K --flash 1M --paged '*printf*,main' --slots 2 --encrypt --binary fw.elf -o rv.plan
    pack rv fw.elf --store 0x80500000,0x80540000 --key key
    run -0 timeout -s KILL 60 "$QEMU" rv32 rv.flash.bin none "${ICOUNT[@]}" -device loader,file=rv.store.bin,addr=0x80540000
    assert_equal "${lines[-1]}" '0 0 80500000 logged'
}

@test "without a flash budget the new names are refused, and firmware that uses none has none" {
    FLAGS='-Os -DREADS' build_firmware m3 fw.elf ../board/drivers.c
    assert_error 1 'uses FRAGRT_LOG, which needs a flash budget' plancc --cb 1K --binary fw.elf -o out.plan
    echo '#include <fragrt.h>' >none.c
    local compiler
    for compiler in arm-none-eabi-gcc 'clang --target=arm-none-eabi' 'arm-none-eabi-g++ -x c++'; do
        # shellcheck disable=SC2086
        $compiler -mthumb -mcpu=cortex-m0 -O0 -Wall -Wextra -Wconversion -Werror -ffreestanding \
            -I"$ROOT/runtime/include" -c none.c
        arm-none-eabi-nm none.o >names
        run -1 grep -E 'fragrt_(store|self|check|spare)' names
    done
}
