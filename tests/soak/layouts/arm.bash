# The tools and the boards of the Cortex-M firmware that tests/soak/layouts/run builds.
# shellcheck shell=bash disable=SC2034,SC2154

declare -A MULTILIBS
for target in "${!CPU_FLAGS[@]}"; do
    # shellcheck disable=SC2086 # a list of flags
    MULTILIBS[$target]=$(arm-none-eabi-gcc -mthumb ${CPU_FLAGS[$target]} -print-multi-directory)
done
NEWLIB=$(dirname "$(arm-none-eabi-gcc -print-file-name=libc.a)")
LIBGCC=$(dirname "$(arm-none-eabi-gcc -print-libgcc-file-name)")

arm_choose_tools() {
    local headers=$NEWLIB/../include machine
    picolibc=/usr/lib/picolibc/arm-none-eabi multilib=${MULTILIBS[$target]}
    case $library_name in
    nano) library=$NEWLIB/$multilib/libc_nano.a ;;
    newlib) library=$NEWLIB/$multilib/libc.a ;;
    picolibc) library=$picolibc/lib/$multilib/libc.a headers=$picolibc/include ;;
    esac
    libgcc=$LIBGCC/$multilib/libgcc.a
    read -ra machine <<<"-mthumb ${CPU_FLAGS[$target]}"
    compiler=(arm-none-eabi-gcc)
    [[ $family == gcc ]] || compiler=(clang --target=arm-none-eabi -fshort-enums)
    compiler+=("${machine[@]}" -isystem "$headers")
    gnu_ld=(arm-none-eabi-ld) gnu_options=(--no-enum-size-warning -znoexecstack)
    objcopy=arm-none-eabi-objcopy handler=IRQ0_Handler relaxing=
}

arm_compile_entry() {
    part vectors.c "$shape"
}

arm_choose_board() {
    store_copy=0x20300000 runtime_ram=0x20010f38 reset_address=0
    case $origin-$target in
    0x08000000-m3) board=(netduino2) store_copy=0x08080000 reset_address=$origin ;;
    0x08000000-m4f) board=(netduinoplus2) store_copy=0x08080000 reset_address=$origin ;;
    *-m0) board=(microbit -global nrf51-soc.flash-size=0x100000 -global nrf51-soc.sram-size=0x400000) ;;
    *-m3) board=(mps2-an385) ;;
    *-m4f) board=(mps2-an386) ;;
    *-m7) board=(mps2-an500) ;;
    # Of the ARMv8-M boards, only the M55's has this memory map.
    *-m23 | *-m33 | *-m55) board=(mps3-an547) store_copy=0x21000000 ;;
    esac
    board=(qemu-system-arm -M "${board[@]}")
    boot_compiler=(arm-none-eabi-gcc -mcpu=cortex-m0)
}
