#!/usr/bin/env bats
# Rarer forms of ELF file, unwind table and debug info.

load helpers

PROGRAMS=$ROOT/tests/programs/elf

setup_file() {
    gcc -O1 -fPIE -c "$PROGRAMS/relro.c" -o "$BATS_FILE_TMPDIR/relro.o"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# link_and_pack FLAGS...: links relro.c, and packs it with no profile.
link_and_pack() {
    gcc "$BATS_FILE_TMPDIR/relro.o" "$@" -o app
    plancc --effort 0 --compress off --cost memory --cb 256 --binary app -o app.plan >/dev/null
    fragpack app app.plan -o app.packed >app.summary
    assert_equal "$(./app.packed)" "83 protected" "output with $*"
}

# check_layout FLAGS...: it keeps all its protection, also after strip.
check_layout() {
    link_and_pack "$@"
    run -1 grep note: app.summary
    assert_silent strip app.packed
    assert_equal "$(./app.packed)" "83 protected" "output after strip with $*"
}

# bats test_tags=sanitize
@test "programs linked by lld, mold and gold keep RELRO and code apart from constants" {
    check_layout -fuse-ld=lld
    check_layout -fuse-ld=lld -no-pie -Wl,-z,now,--no-rosegment
    check_layout -fuse-ld=mold
    check_layout -fuse-ld=gold -Wl,--rosegment
}

@test "packed relative relocations and pages of 2 MB work" {
    check_layout -Wl,-z,pack-relative-relocs
    readelf -d app | grep RELR
    check_layout -Wl,-z,max-page-size=0x200000
    check_layout -fuse-ld=lld -Wl,-z,max-page-size=0x200000,-z,separate-loadable-segments
}

@test "no program header leads to a request for a shadow stack" {
    cat >notes.s <<'END'
.section .note.first, "a", @note; .balign 4; .long 0, 0, 1
.section .note.GNU-stack, "", @progbits
END
    link_and_pack notes.s -fuse-ld=lld -Wl,-z,shstk
    readelf -nW app | grep SHSTK
    readelf -lW app.packed >segments
    assert_equal "$(grep -c 'note.gnu.property' segments)" 1 "segments with the note, its load included"
}

@test "a program with more sections than its header can count runs packed" {
    {
        seq -f '.section s%g, "", @progbits; .byte 0' 65300
        echo '.section last, "", @progbits; .type wide, @object; .size wide, 65536; wide: .skip 65536'
        echo '.section .note.GNU-stack, "", @progbits'
    } >many.s
    clang -c many.s
    link_and_pack many.o -fuse-ld=lld
    readelf -h app.packed | grep -E 'Number of section headers: +0 \(653[0-9][0-9]\)'
    grep -E 'paged code|resident' app.summary >many.sizes
    link_and_pack -fuse-ld=lld
    grep -E 'paged code|resident' app.summary | diff - many.sizes
}

# check_catches COMPILER FLAGS...: the profile reaches no landing pad, so only tables name them.
check_catches() {
    "$@" -O1 "$PROGRAMS/catch.cpp" -o app
    strip app
    objcopy --rename-section ".eh_frame=${TABLES:-.eh_frame}" app
    profile_run app.prof ./app quietly
    plan_and_pack app app app.prof --cb 256
    record native ./app
    assert_equal "$(grep -c caught native.out)" 3 catches
    assert_runs_like native app
}

@test "exceptions are caught with version 4 of the common entries" {
    check_catches g++ -Wa,--gdwarf-cie-version=4
}

@test "exceptions are caught when the section of unwind tables has another name" {
    TABLES=.unwind check_catches g++
}

@test "an unwind entry may leave out the pointer that its common entry provides for" {
    cat >short.s <<'END'
.globl _start
_start: .rept 16; inc %eax; .endr; ret
.section .frames, "a"
common: .long 1f - . - 4, 0; .byte 1; .asciz "zLR"; .byte 1, 0x78, 16, 2, 3, 3
1: .long 2f - . - 4, . - common, _start, 33; .byte 0
.byte 0x0e, 16, 0x0e, 8 # instructions, which are no address
2:
END
    gcc -nostdlib -static short.s -o app
    objcopy --rename-section .frames=.eh_frame app
    fragpart app -o app.img
}

@test "exceptions are caught in a function that clang has split into sections" {
    check_catches clang++ -fbasic-block-sections=all
    check_catches clang++ -fbasic-block-sections=all -fno-pie -no-pie
}

@test "a table of landing pads that is named through a pointer is refused" {
    cat >indirect.s <<'END'
.globl _start
_start: .cfi_startproc; .cfi_lsda 0x9b, pointer; ret; .cfi_endproc
.data
pointer: .quad table
table: .byte 0xff, 0xff, 1, 0
END
    gcc -nostdlib -static indirect.s -o app
    assert_error 1 "app: its unwind tables are damaged or of an unknown kind" fragpart app -o app.img
}

# line_of FUNCTION: as app.img has it.
line_of() {
    fragdump app.img --units --json | jq --arg name "$1" 'first(.units[] | select(.function == $name)).line'
}

@test "each form of DWARF gives a function the line that it has in the source" {
    local form flags
    for form in -gdwarf-2 '-gdwarf-4 -gdwarf64' '-gdwarf-5 -gdwarf64' '-gdwarf-4 -gsplit-dwarf' \
        '-g -gz=zlib-gnu'; do
        read -ra flags <<<"$form"
        gcc "${flags[@]}" "$PROGRAMS/relro.c" -o app
        fragpart app --units function -o app.img >/dev/null
        assert_equal "$(line_of second)" "$(awk '/int second/ { print NR + 1 }' "$PROGRAMS/relro.c")" "$form"
    done
}

# bats test_tags=sanitize
@test "in DWARF 5, code at the start of a line table is in file 1 unless it names file 0" {
    local form flags
    echo 'int first(void) { return 0; }' >first.h
    printf '#include "first.h"\nint main(void) { return first(); }\n' >main.c
    for form in gcc 'gcc -gz' 'gcc -gz=zlib-gnu' 'clang -gdwarf64' 'clang -ffunction-sections'; do
        read -ra flags <<<"$form"
        "${flags[@]}" -gdwarf-5 main.c -o app
        fragpart app --units function -o app.img >/dev/null
        assert_equal "$(fragdump app.img --units --json |
            jq -r '.units[] | select(.line > 0) | "\(.function) \(.file | sub(".*/"; ""))"' | xargs)" \
            "first first.h main main.c" "$form"
    done
}

@test "an inlined call has its line and column, also where DWARF 5 keeps them in an abbreviation" {
    local version
    cat >calls.c <<'END'
volatile int count;
static inline __attribute__((always_inline)) void step(void) { count++; }
void a(void) { step(); } void b(void) { step(); } int main(void) { step(); }
END
    for version in 4 5; do
        gcc -O1 "-gdwarf-$version" calls.c -o app
        assert_equal "$("$BUILD/tests/tools/call_sites" app | sort | xargs)" "3:16 3:41 3:68"
    done
    readelf --debug-dump=abbrev app | grep 'call_line *DW_FORM_implicit_const'
}

@test "what follows the end of the dynamic section is ignored" {
    local offset size_bytes
    gcc "$BATS_FILE_TMPDIR/relro.o" -o app
    read -r offset size_bytes < <(readelf -lW app | awk '$1 == "DYNAMIC" { print $2, $5 }')
    # GNU ld leaves spare entries there. The last becomes DT_TEXTREL.
    printf '\x16' | dd of=app bs=1 seek=$((offset + size_bytes - 16)) conv=notrunc status=none
    fragpart app -o app.img
}

@test "a line table is read once, however many type units name it" {
    {
        seq 3000 | sed 's/.*/struct s& { int x; } v&;/'
        echo 'int main(void) {'
        seq 3000 | sed 's/.*/v&.x++;/'
        echo '}'
    } >types.c
    gcc -gdwarf-5 -fdebug-types-section types.c -o app
    (ulimit -v $((200 * 1024)) && fragpart app --units function -o app.img)
    assert_equal "$(line_of main)" 3001
}
