# Building firmware for RV32. It needs device.bash, whose other functions take rv32 as the processor.
# shellcheck shell=bash

RISCV_PROGRAMS=$ROOT/tests/programs/riscv
PICOLIBC=/usr/lib/picolibc/riscv64-unknown-elf
# The runtime's variables are on the page before its buffer, as QEMU is slow to write beside code.
# shellcheck disable=SC2034
RISCV_PLACES=(--ram 0x80400f38 --store 0x20000000)

# riscv_tools ARCH COMPILER LINKER: sets riscv_compile and riscv_link, after which come the objects,
# and then riscv_libraries. clang 14 has no ABI for RV32E, and lld 14 cannot relax.
riscv_tools() {
    local abi=ilp32 folder gcc
    [[ $1 != *f* ]] || abi=ilp32f
    [[ $1 != *d* ]] || abi=ilp32d
    [[ $1 != rv32e* ]] || abi=ilp32e
    gcc=(riscv64-unknown-elf-gcc -misa-spec=2.2 "-march=$1" "-mabi=$abi")
    riscv_compile=("${gcc[@]}")
    [[ $2 == gcc ]] || riscv_compile=(clang --target=riscv32-unknown-elf "-march=$1" "-mabi=$abi")
    [[ $3 != lld ]] || riscv_compile+=(-mno-relax)
    riscv_compile+=(-isystem "$PICOLIBC/include" -I"$ROOT" -I"$ROOT/runtime/include")
    riscv_link=(riscv64-unknown-elf-ld -m elf32lriscv --no-warn-rwx-segments)
    [[ $3 != lld ]] || riscv_link=(ld.lld)
    riscv_link+=(--emit-relocs --gc-sections -T "${RISCV_SCRIPT:-$RISCV_PROGRAMS/board.ld}")
    folder=$PICOLIBC/lib/$("${gcc[@]}" -print-multi-directory)
    riscv_libraries=(--start-group "$folder/libc.a" "$folder/libsemihost.a"
        "$("${gcc[@]}" -print-libgcc-file-name)" --end-group)
}

# build_riscv ELF SOURCE...: a source is looked for here, and then as build_firmware does. ARCH,
# FLAGS, COMPILER, LINKER and START override the defaults.
build_riscv() {
    local elf=$1 source path flags folder objects=() riscv_compile riscv_link riscv_libraries
    shift
    riscv_tools "${ARCH:-rv32imac}" "${COMPILER:-gcc}" "${LINKER:-ld}"
    read -ra flags <<<"${FLAGS:--O2 -g} -ffunction-sections -DRECURSION_DEPTH=1000"
    folder=${OBJECTS:-$BATS_FILE_TMPDIR}/$(tr -c '[:alnum:]' _ <<<"${ARCH:-} ${COMPILER:-} ${LINKER:-} ${flags[*]}")
    mkdir -p "$folder"
    for source in "${START:-start.S}" host.c "$@"; do
        objects+=("$folder/${source##*/}.o")
        path=$RISCV_PROGRAMS/$source
        [[ $source != /* ]] || path=$source
        [[ -e $path ]] || path=$(find_source "$source")
        [[ -e ${objects[-1]} ]] ||
            "${riscv_compile[@]}" "${flags[@]}" -I"$ROOT/tests/programs/hazards" -c "$path" \
                -o "${objects[-1]}" || return
    done
    "${riscv_link[@]}" "${objects[@]}" "${riscv_libraries[@]}" -o "$elf"
}
