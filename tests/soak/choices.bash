# What a seed decides: the program, how it is built, and how it is planned. tests/soak/run reads the
# variables that are set here. A choice that is listed twice is twice as likely.
# shellcheck shell=bash disable=SC2034,SC2154

# Small programs: the variety comes from their number.
CSMITH_OPTIONS=(--concise --no-argc --no-packed-struct --max-funcs 4 --max-block-depth 3
    --max-block-size 3 --max-expr-complexity 5 --max-array-dim 2 --max-array-len-per-dim 4)

target='' generator='' profile='' units='' compress='' input='' share='' variant=''

# pick VARIABLE CHOICE...: bash's RANDOM is not the same in every version.
pick() {
    state=$(((state * 1103515245 + 12345) % 2147483648))
    local index=$((2 + (state * ($# - 1) >> 31)))
    printf -v "$1" %s "${!index}"
}

# add_one ARRAY CHOICE...: appends the words of one choice.
add_one() {
    local -n array=$1
    local choice words
    pick choice "${@:2}"
    read -ra words <<<"$choice"
    array+=("${words[@]}")
}

choose_linux_build() {
    local form
    compiler=("$family") linker=(gcc) machine=()
    pick profile none none none none none app.prof
    pick form pie pie pie fixed fixed musl
    ((seed % 100 != 0)) || form=static
    case $form in
    fixed) flags+=(-fno-pie) link_flags+=(-no-pie) ;;
    musl) linker=(musl-gcc) link_flags+=(-static) ;;
    static) link_flags+=(-static-pie) ;;
    esac
    add_one flags '' '' -fno-omit-frame-pointer -fcf-protection -fstack-protector-all -fPIC \
        -fno-asynchronous-unwind-tables -fno-plt
    add_one link_flags '' -s
}

choose_firmware_build() {
    read -ra machine <<<"-mthumb ${CPU_FLAGS[$target]}"
    compiler=(arm-none-eabi-gcc) linker=(arm-none-eabi-gcc --specs=nano.specs)
    [[ $family == gcc ]] || compiler=(clang --target=arm-none-eabi -fshort-enums -ffreestanding)
    link_flags=(--specs=rdimon.specs -nostartfiles -L"$ROOT/examples/device" -T mps2.ld
        '-Wl,--gc-sections,--no-warn-rwx-segments,-z,noexecstack,--defsym=_fini=0')
    pick profile none app.prof app.prof
    add_one flags '' '' -ffunction-sections -fno-omit-frame-pointer -funwind-tables -fno-inline
    [[ $family == clang ]] || add_one flags '' '' '' -mpure-code -mlong-calls
}

choose_riscv_build() {
    local arch link=ld
    pick arch rv32imac rv32imac rv32imafc rv32im rv32iac rv32i rv32emac rv32e
    [[ $family == gcc ]] || arch=${arch/rv32e/rv32i}
    [[ $family == gcc || $arch != *m* ]] || pick link ld lld lld # libgcc divides in code that needs relaxing
    variant=$arch-$family-$link
    riscv_tools "$arch" "$family" "$link"
    compiler=("${riscv_compile[@]}")
    pick profile none app.prof app.prof
    add_one flags '' '' -ffunction-sections -fno-omit-frame-pointer -fno-inline
    add_one flags '' '' -mcmodel=medany -mcmodel=medany -fPIC
    add_one flags '' '' -msave-restore
    [[ $family == clang ]] || add_one flags '' '' -mexplicit-relocs
    [[ $link == lld ]] || add_one link_flags '' '' '' --no-relax
}

# With a flash budget, the buffer is one FIFO.
choose_budget() {
    local size
    pick units grouped grouped grouped fragment function
    pick size 256 256 300 512 777 1K 2K 4K 16K
    pick share all all least 10 30 60
    pick input calm storm
    compress=off plan_options=(--cb "$size" --cost spi-flash)
    add_one plan_options '--effort 0' '--effort 0' '--effort 1'
}

choose_program() {
    local family digest
    digest=$(sha256sum <<<"$seed")
    state=$((16#${digest:0:7})) flags=() link_flags=()
    pick target x86-64 x86-64 x86-64 x86-64 x86-64 m0 m0 m3 m3 m4f m7
    target=${SOAK_TARGET:-$target}
    pick generator csmith own
    pick family gcc clang
    add_one flags -O0 -O1 -O2 -O3 -Os -Oz
    add_one flags '' '' -g
    if [[ $target == x86-64 ]]; then
        choose_linux_build
    elif [[ $target == rv32 ]]; then
        choose_riscv_build
    else
        choose_firmware_build
    fi
}

choose_plan() {
    local scheme size
    if [[ $target == rv32 ]]; then
        choose_budget
        return
    fi
    pick units grouped grouped fragment function scrambled scrambled
    [[ $units != scrambled || $profile != none ]] || units=grouped
    pick scheme best best best density frequency fifo lru generational flush block-fifo collect \
        bypass pin
    pick size 256 256 300 512 777 1K 2K 4K 16K 128K
    # scramble's units take up to 512 bytes.
    [[ $units != scrambled ]] || pick size 512 777 1K 2K 4K
    pick compress off on
    pick input calm calm storm
    plan_options=(--cb "$size" --scheme "$scheme")
    add_one plan_options '--effort 0' '--effort 0' '--effort 1'
    add_one plan_options '--cost card' '--cost spi-flash' '--cost nand'
}
