#!/usr/bin/env bats
# Debug info under made-up closings. The firmware is at 0, where discarded functions are too. The
# expected values are what LLVM's tools read in a second link, at an address that nothing hides.
# bats file_tags=sanitize

load helpers

PROGRAMS=$ROOT/tests/programs/debug
FAR=$((0x08000000))

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# build COMPILER LINKER FLAG...: makes near.elf and far.elf. LINK_FLAG goes to the first link.
build() {
    local -A compilers=([gcc]='arm-none-eabi-gcc -mthumb -mcpu=cortex-m3'
        [clang]='clang --target=thumbv7m-none-eabi'
        [riscv]='clang --target=riscv32-none-elf -march=rv32imc -mno-relax')
    local compiler flags=(--emit-relocs --gc-sections -T "$PROGRAMS/scopes.ld" scopes.o)
    read -ra compiler <<<"${compilers[$1]}"
    "${compiler[@]}" -O2 "${@:3}" -c "$PROGRAMS/scopes.c" -o scopes.o
    "$2" --defsym=flash=0 "${flags[@]}" ${LINK_FLAG:+"$LINK_FLAG"} -o near.elf
    "$2" --defsym=flash=$FAR "${flags[@]}" -o far.elf
}

# close_up SEED: makes closed.elf from near.elf. Neither it nor far.elf is left with symbols.
close_up() {
    local section added=()
    rm -rf sections
    mkdir sections
    "$BUILD/tests/tools/close_debug" near.elf "$1" sections >stretches 2>warnings
    for section in sections/*; do
        added+=(--add-section ".${section##*/}=$section")
    done
    llvm-objcopy --strip-all near.elf bare.elf
    llvm-objcopy "${added[@]}" bare.elf closed.elf
    llvm-objcopy --strip-all --keep-section='.debug*' --wildcard far.elf
}

# describe ELF COLUMN FLASH: the column of the stretches says whether its addresses are old or new.
describe() {
    awk -v side="$2" -v flash="$3" '
        $1 == "kept" { for (i = 0; i < $3; i += 2) printf "0x%x\n", flash + $side + i }
        $1 == "skeleton" && $5 > 2 && $3 > 2 { printf "0x%x\n", flash + $side }
        $1 == "skeleton" && $5 > 0 { printf "0x%x\n", flash + $side + $(side + 1) - 1 }
        END { print "0x20000004" }' stretches | llvm-symbolizer --obj="$1" |
        awk '!/^$/ { frames = frames " " $0; next } { print frames; frames = "" }' >"$1.lines"
    llvm-dwarfdump --debug-info --debug-addr --debug-aranges --debug-frame "$1" 2>"$1.errors" |
        awk -v side="$2" -v flash="$3" -f "$PROGRAMS/ranks.awk" stretches - >"$1.ranks"
}

assert_closes_up() {
    local seed seeds
    seeds=$(choose 1 "$(seq 20)")
    echo "$*"
    build "$@"
    for seed in $seeds; do
        close_up "$seed"
        describe far.elf 2 $FAR
        describe closed.elf 4 0
        (($(grep -c scopes.c far.elf.lines) > 100 && $(grep -c CFA far.elf.ranks) > 100))
        diff far.elf.lines closed.elf.lines
        diff far.elf.ranks closed.elf.ranks
        assert_silent cat warnings closed.elf.errors
    done
}

@test "kept code and stubs have their lines, scopes, variables and unwind rules, from GCC" {
    local version
    for version in 2 3 4 5; do
        assert_closes_up gcc arm-none-eabi-ld "-gdwarf-$version" -ffunction-sections
    done
    assert_closes_up gcc arm-none-eabi-ld -gdwarf-2 -O0
    assert_closes_up gcc ld.lld -gdwarf-5 -g3 -fdebug-types-section
    assert_closes_up gcc ld.lld -gdwarf-4 -ffunction-sections -fdata-sections
}

@test "the same holds for clang, on Arm and on RISC-V" {
    assert_closes_up clang ld.lld -gdwarf-5 -ffunction-sections
    assert_closes_up clang ld.lld -gdwarf-2
    assert_closes_up clang arm-none-eabi-ld -gdwarf-4 -ffunction-sections
    assert_closes_up riscv ld.lld -gdwarf-5 -ffunction-sections
}

@test "compressed debug info is expanded" {
    LINK_FLAG=--compress-debug-sections=zlib assert_closes_up gcc arm-none-eabi-ld -g
    LINK_FLAG=--compress-debug-sections=zlib-gnu assert_closes_up gcc arm-none-eabi-ld -g
}

@test "lists whose numbers outgrow their bytes are still found" {
    assert_closes_up gcc arm-none-eabi-ld -gdwarf-5 -ffunction-sections
    llvm-objcopy --dump-section .debug_loclists=before near.elf
    (($(wc -c <sections/debug_loclists) > $(wc -c <before)))
}

@test "the runtime has no line" {
    build gcc arm-none-eabi-ld -g
    close_up 1
    assert_equal "$(awk '$1 == "runtime" { print $4; print $4 + $5 - 2 }' stretches |
        llvm-symbolizer --obj=closed.elf --functions=none --no-inlines | xargs)" "??:0:0 ??:0:0"
}

# assert_dropped TEXT EMPTY WHOLE: one warning, and which sections are left with no bytes.
assert_dropped() {
    "$BUILD/tests/tools/close_debug" near.elf 1 . >stretches 2>warnings
    assert_equal "$(grep -c "warning: near.elf: $1" warnings) $(wc -l <warnings)" "1 1" "$(<warnings)"
    [[ -e $2 && ! -s $2 && -s $3 ]] || fail "$2 should be empty, and $3 not"
}

@test "debug info that cannot be rewritten is dropped, with a warning" {
    build gcc arm-none-eabi-ld -g -gsplit-dwarf
    assert_dropped ".debug_info is split" debug_line debug_frame
    build gcc arm-none-eabi-ld -g
    local at
    at=$(llvm-readelf -S near.elf | sed -nE 's/.* \.debug_frame +PROGBITS +\w+ (\w+) .*/\1/p')
    printf '\x7f' | dd of=near.elf bs=1 seek=$((0x$at + 3)) conv=notrunc status=none
    assert_dropped ".debug_frame is damaged" debug_frame debug_info
}
