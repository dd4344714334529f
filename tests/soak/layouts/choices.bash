# What a seed of tests/soak/layouts/run decides. Seeds share a program and its compiler in groups, as
# compiling is most of the cost. A choice that is listed twice is twice as likely.
# shellcheck shell=bash disable=SC2034,SC2154

SEEDS_A_PROGRAM=8

special='' level='' library_name='' linker_name='' start='' shape='' order='' vtor='' constants='' ram_code='' ram_place=''
origin='' driver='' has_array='' buffer='' data_style='' got_place='' moved='' sections='' budget='' own_script='' mixes=''
ram_origin=''

# start_choices TEXT
start_choices() {
    local digest
    digest=$(sha256sum <<<"$1")
    state=$((16#${digest:0:7}))
}

# SOAK_CHOICES is a list of NAME=VALUE, which overrule the seed.
overrule() {
    local choice
    for choice in ${SOAK_CHOICES:-}; do
        printf -v "${choice%%=*}" %s "${choice#*=}"
    done
}

choose_group() {
    group=$(((seed - 1) / SEEDS_A_PROGRAM + 1))
    start_choices "program $group"
    # shellcheck disable=SC2086 # a list
    pick target ${SOAK_TARGETS:-m0 m0 m3 m3 m4f m7}
    pick generator csmith own own
    pick family gcc gcc clang
    pick special '' '' '' '' '' '' -mpure-code -mpure-code -mlong-calls -mlong-calls -fPIC -fPIC -flto
    overrule
    [[ $family$target$special != clangm0-mpure-code ]] || special=
    [[ $target == rv32* ]] && isa=riscv || isa=arm
    [[ $target != rv32e* ]] || family=gcc # clang 14 has no ABI for it
    [[ $isa$family$special != riscvclang-flto || $target == rv32ima?(c) ]] || special= # lld 14 loses the ABI
    [[ $isa$special != riscv-mpure-code ]] || special=-msave-restore
    [[ $isa$special != riscv-mlong-calls ]] || special=-mcmodel=medany
    pick level -Os -O2
    flags=()
    add_one flags -O0 -O1 -O2 -O3 -Os -Os
    add_one flags '' -ffunction-sections '-ffunction-sections -fdata-sections'
    add_one flags '' '' '' -g -fno-omit-frame-pointer -fno-inline
}

choose_layout() {
    start_choices "layout $seed"
    pick library_name nano nano newlib picolibc
    pick linker_name ld ld lld
    pick start LOOPS LIBRARY TABLES STAGES
    pick shape SHORT LONG SPLIT ODD_TOP
    pick order text-last text-last constants-in-last-text constants-in-last-text text-first all-in-text constants-first
    pick data_style region region address
    pick got_place flash ram
    pick vtor LEAVES_IT LEAVES_IT SETS_IT COPIES_TABLE INSTALLS
    pick constants PLAIN PLAIN PRINTS SETTINGS TRAILER
    pick ram_code NONE LEAF BY_NAME BY_POINTER
    pick ram_place data own
    pick moved '' '' '' '.text.f1 .text.f3 .text.func_2*'
    pick origin 0 0 0x4000 0x26000 0x8200 0x08000000
    pick driver '' '' '' DIRECT BY_TABLE BOTH BLOCKING
    pick buffer 256 256 300 512 1024 4096
    pick has_array '' yes
    pick sections '' --gc-sections --gc-sections
    pick profile none fw.prof fw.prof
    pick input calm calm calm storm
    pick budget min all random random
    pick own_script '' yes
    ((seed % 4 > 1)) && mixes='' || mixes=yes # each file's constants follow its own code
    ram_origin=0x20000000
    if [[ $isa == riscv ]]; then
        pick origin 0x80000000 0x80000000 0x80004000 0x80026000 0x80008200 0x20000000
        pick ram_origin 0x80080000 0x80200000
    fi
    overrule
    [[ $isa == arm ]] || settle_riscv_layout
    settle_layout
}

# libgcc divides in code that needs relaxing, which lld 14 cannot do. A vector's jump reaches 1 MB.
settle_riscv_layout() {
    library_name=picolibc
    [[ $target == *m* ]] || linker_name=ld
    [[ $vtor != COPIES_TABLE ]] || ((ram_origin - origin < 0x100000)) || vtor=SETS_IT
    ((seed % 3 == 0)) || own_script=
}

# What the tools or the boards cannot combine.
settle_layout() {
    if [[ $special == -flto ]]; then
        [[ $family == gcc ]] && linker_name=ld || linker_name=lld
    fi
    [[ $target$special != m0-mpure-code ]] || linker_name=ld
    [[ $origin != 0x08000000 || $target == m3 || $target == m4f ]] || origin=0x10000
    [[ $library_name$constants != newlibPRINTS ]] || constants=PLAIN
    [[ $order != *last* || $constants != SETTINGS && $constants != TRAILER ]] || constants=PLAIN
    [[ $driver != BLOCKING ]] || profile=fw.prof
    if [[ $library_name$linker_name$own_script == picolibcldyes ]]; then
        start=picolibc shape=PICOLIBC order=picolibc ram_code=NONE moved=
        [[ $constants == PRINTS ]] || constants=PLAIN
    fi
}
