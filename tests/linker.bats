#!/usr/bin/env bats
# fragpack's own linker, against GNU ld and against cases worked out by hand.
# bats file_tags=sanitize

load helpers

LINK=$BUILD/tests/tools/link

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# assemble NAME LINE...: makes NAME.o.
assemble() {
    printf '%s\n' '.syntax unified' .thumb "${@:2}" | arm-none-eabi-as -mcpu=cortex-m3 -o "$1.o"
}

# assert_links_like_ld ROOT DEFINITION OBJECT...
assert_links_like_ld() {
    echo "SECTIONS { .text 0x1000000 : { *(.text.$1) *(.text .text.* .rodata*) . = ALIGN(4); } =0
        .bss 0x20000100 : { *(.bss*) } }" >script.ld
    arm-none-eabi-ld --gc-sections -e "$1" --defsym "$2" -T script.ld "${@:3}" -o expected.elf
    arm-none-eabi-objcopy -O binary -j .text expected.elf expected
    "$LINK" code 0x1000000 0x20000100 "$@" >symbols
    cmp expected code
}

words() {
    od -An -v -tx4 -w400 code
}

@test "the runtime of each family comes out as GNU ld links it" {
    local family
    for family in "$BUILD"/runtime/objects/armv{6,7}m; do
        assert_links_like_ld gates port_setup=0x1004000 "$family"/{core,store_read,policy_collect,loaded}.o
        assert_links_like_ld gates port_setup=0x1004000 "$family"/fifo_thin.o
    done
}

@test "each kind of relocation comes out as GNU ld has it, forwards and backwards, near and far" {
    local gap target lines=()
    for target in first last; do
        lines+=("bl $target" "b.w $target" "bne.w $target" "movw r0, #:lower16:$target - 3"
            "movt r0, #:upper16:$target + 0x7000" ".word $target + 1, $target - ., outside - 1, variable")
    done
    assemble first '.section .text.first, "ax"' '.globl first' .thumb_func 'first: bl middle'
    assemble last '.globl last, variable' .thumb_func 'last: b.n middle_end' 'beq.n middle_end' \
        .bss '.space 5' '.balign 8' 'variable: .space 4'
    for gap in 2 0x1236 0x45678 0x8ace0; do
        assemble middle '.globl middle, middle_end' ".space $gap" .thumb_func middle: "${lines[@]}" \
            ".space $gap" .thumb_func 'middle_end: b.n last' 'bcs.n last'
        assert_links_like_ld first outside=0x12345678 first.o middle.o last.o
    done
    for gap in 0x400000 0x9abcde; do
        assemble middle '.globl middle' ".space $gap" .thumb_func 'middle: b.w first'
        assert_links_like_ld first outside=0 middle.o first.o
    done
}

@test "what is not reached is dropped, and the sizes and symbols are of the rest" {
    assemble parts '.section .text.unused, "ax"' 'unused: .word nowhere, spare' \
        '.section .text.root, "ax"' '.globl root' 'root: .word used' '.size root, 4' \
        '.section .bss.spare, "aw", %nobits' 'spare: .space 100' \
        '.section .bss.used, "aw", %nobits' 'used: .space 5'
    "$LINK" code 256 512 parts.o root | grep -v '[$]' >symbols
    assert_equal "$(sort symbols)" $'256 4 other root\n512 0 other used\ncode 4 ram 8'
}

@test "a weak symbol gives way to an object's or the packer's, and a missing one is 0 and not called" {
    assemble weak '.globl root' '.weak hook, missing' 'root: .word hook, missing' 'bl missing' \
        '.section .text.hook, "ax"' 'hook: .word 0x11'
    assemble strong '.globl hook' 'hook: .word 0x22'
    "$LINK" code 0x100 0 weak.o root
    assert_equal "$(words)" ' 0000010c 00000000 46c046c0 00000011'
    "$LINK" code 0x100 0 weak.o strong.o root
    assert_equal "$(words)" ' 0000010c 00000000 46c046c0 00000022'
    "$LINK" code 0x100 0 weak.o root hook=0x33
    assert_equal "$(words)" ' 00000033 00000000 46c046c0'
}

@test "a relocation may carry its addend" {
    printf '%s\n' '.globl root' 'root: .long root + 7, outside - 2' | as --x32 -o wide.o
    "$LINK" code 0x100 0 x32 wide.o root outside=0x50
    assert_equal "$(words)" ' 00000107 0000004e'
}

@test "what cannot be linked is refused by name" {
    assemble call '.globl root' 'root: bl callee'
    assemble data '.globl root' 'root: .word variable' .data 'variable: .word 1'
    assemble odd '.globl root' 'root: .byte callee'
    assert_error 1 "'callee' is not defined" "$LINK" code 0 0 call.o root
    assert_error 1 "'callee' is out of reach" "$LINK" code 0 0 call.o root callee=0x1000005
    assert_error 1 "'root' is defined twice" "$LINK" code 0 0 call.o data.o root
    assert_error 1 'do not start as zeros' "$LINK" code 0 0 data.o root
    assert_error 1 'unknown relocation' "$LINK" code 0 0 odd.o root callee=1
    "$LINK" code 0 0 call.o root callee=0x1000003
}
