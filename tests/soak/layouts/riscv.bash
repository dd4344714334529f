# The tools and the board of the RV32 firmware that tests/soak/layouts/run builds.
# shellcheck shell=bash disable=SC2034,SC2154

riscv_choose_tools() {
    local abi=ilp32 gcc
    [[ $target != *f* ]] || abi=ilp32f
    [[ $target != rv32e* ]] || abi=ilp32e
    gcc=(riscv64-unknown-elf-gcc -misa-spec=2.2 "-march=$target" "-mabi=$abi")
    picolibc=/usr/lib/picolibc/riscv64-unknown-elf multilib=$("${gcc[@]}" -print-multi-directory)
    library=$picolibc/lib/$multilib/libc.a libgcc=$("${gcc[@]}" -print-libgcc-file-name)
    compiler=("${gcc[@]}") relaxing=
    [[ $family == gcc ]] || compiler=(clang --target=riscv32-unknown-elf "-march=$target" "-mabi=$abi")
    [[ $linker_name == ld ]] || relaxing=-mno-relax
    compiler+=(${relaxing:+"$relaxing"} -isystem "$picolibc/include")
    gnu_ld=(riscv64-unknown-elf-ld -m elf32lriscv) gnu_options=()
    objcopy=riscv64-unknown-elf-objcopy handler=serve_request
}

riscv_compile_entry() {
    case $vtor in
    SETS_IT | COPIES_TABLE) harness_flags=('-DSOAK_MTVEC=trap_table+1') ;;
    INSTALLS) harness_flags=(-DSOAK_MTVEC=trap_table) ;;
    esac
    # A handler that lets interrupts in could call a driver that blocks, which is warned of.
    [[ $driver != @(BOTH|BLOCKING) ]] || harness_flags+=(-DSOAK_NESTS=false)
    [[ $start == picolibc ]] || part entry.S "$shape" || return
    [[ $vtor == LEAVES_IT ]] || part traps.S "$vtor"
}

riscv_choose_board() {
    store_copy=0x80500000 runtime_ram=0x80400f38 reset_address=0x80000000
    board=(qemu-system-riscv32 -M virt -m 16M -bios none)
    boot_compiler=(riscv64-unknown-elf-gcc -march=rv32i -mabi=ilp32)
}
