# Writes the link script that a seed's choices describe.
# shellcheck shell=bash disable=SC2154

VECTORS='KEEP(*(.vectors)) KEEP(*(.vectors.chip))'
CONSTANTS='*(.rodata .rodata.*) *(.srodata .srodata.*) *(.data.rel.ro .data.rel.ro.*)'
CONSTRUCTORS='. = ALIGN(4); constructors = .; KEEP(*(.init_array*)) constructors_end = .;'
COPY_TABLE='. = ALIGN(4); copy_table = .;
    LONG(LOADADDR(.data)) LONG(ADDR(.data)) LONG(SIZEOF(.data) / 4)
    LONG(LOADADDR(.fast)) LONG(ADDR(.fast)) LONG(SIZEOF(.fast) / 4)
    copy_table_end = .;'

# flash_section NAME CONTENTS
flash_section() {
    echo "$1 : { $2 . = ALIGN(4); } > FLASH"
}

# In the style `address`, .data is loaded at a label, as older scripts have it.
ram_sections() {
    local code="*(.ramfunc) ${moved:+*app.o($moved)}" in_data='' in_fast='' got='' small=''
    [[ $isa == arm ]] || small='__global_pointer$ = . + 0x800; *(.sdata .sdata.*)'
    [[ $ram_place == data ]] && in_data=$code || in_fast=$code
    [[ $got_place == flash ]] || got='*(.got .got.*)'
    local data="data_start = .; $in_data $got *(.data .data.*) $small . = ALIGN(8); data_end = .;"
    local fast="fast_start = .; LONG(0) $in_fast . = ALIGN(8); fast_end = .;"
    if [[ $data_style == address && $order != *last* && $constants != SETTINGS && $constants != TRAILER ]]; then
        flash_section .end 'LONG(0x600df00d) . = ALIGN(8); flash_end = .;'
        echo ".data : AT(flash_end) { $data } > RAM"
        echo ".fast : AT(flash_end + SIZEOF(.data)) { $fast } > RAM"
    else
        echo ".data : ALIGN(8) { $data } > RAM AT > FLASH"
        echo ".fast : ALIGN(8) { $fast } > RAM AT > FLASH"
    fi
}

# A section goes where it is first matched, so code that is moved to RAM is left out of an earlier .text.
text_patterns() {
    if [[ -n $moved && $order != *last* ]]; then
        echo '*(EXCLUDE_FILE(*app.o) .text EXCLUDE_FILE(*app.o) .text.*)
            *app.o(.text .text.[!f]* .text.f[0245] .text.func_[!2]*)'
    elif [[ $order == *in*text && -n $mixes ]]; then
        echo '*(.text .text.* .rodata .rodata.*)'
    else
        echo '*(.text .text.*)'
    fi
}

flash_sections() {
    local code constants_here=$CONSTANTS unwinding='.ARM.exidx : { *(.ARM.exidx*) } > FLASH'
    code=$(text_patterns)
    [[ $isa == arm ]] || unwinding='.eh_frame : { *(.eh_frame) } > FLASH'
    constants_here+=" $CONSTRUCTORS"
    [[ $got_place != flash ]] || constants_here+=' *(.got .got.*)'
    [[ $start != TABLES ]] || constants_here+=" $COPY_TABLE"
    [[ $order == all-in-text ]] || flash_section .vectors "$VECTORS"
    case $order in
    all-in-text) flash_section .text "$VECTORS $code $constants_here" ;;
    text-first)
        flash_section .text "$code"
        flash_section .rodata "$constants_here"
        ;;
    constants-first)
        flash_section .rodata "$constants_here"
        flash_section .text "$code"
        ;;
    text-last) flash_section .rodata "$constants_here" ;;
    esac
    echo "$unwinding"
    ram_sections
    case $order in
    text-last) flash_section .text "$code" ;;
    constants-in-last-text) flash_section .text "$code $constants_here" ;;
    esac
    case $constants in
    TRAILER) flash_section .trailer 'trailer = .; LONG(ABSOLUTE(trailer) - ORIGIN(FLASH))' ;;
    SETTINGS) echo ".settings $(((origin | 0xffff) + 0x10001)) : { KEEP(*(.settings)) } > FLASH" ;;
    esac
}

write_script() {
    echo "MEMORY { FLASH (rx) : ORIGIN = $origin, LENGTH = 256K  RAM (rwx) : ORIGIN = $ram_origin, LENGTH = 64K }"
    [[ $isa == arm ]] && echo 'ENTRY(Reset_Handler)' || echo 'ENTRY(vectors)'
    echo 'SECTIONS {'
    flash_sections
    echo 'data_image = LOADADDR(.data); data_size = SIZEOF(.data);'
    echo 'fast_image = LOADADDR(.fast); fast_size = SIZEOF(.fast);'
    echo '.bss (NOLOAD) : ALIGN(8) { bss_start = .; *(.sbss .sbss.* .bss .bss.* COMMON) . = ALIGN(8); bss_end = .; } > RAM AT > RAM'
    echo 'stack_top = ORIGIN(RAM) + LENGTH(RAM); }'
}
