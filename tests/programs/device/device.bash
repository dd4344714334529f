# What the device suites and tests/bench/device.sh share: building, packing and booting firmware.
# shellcheck shell=bash

export DEVICE=$BUILD/device
DEVICE_PROGRAMS=$ROOT/tests/programs/device
QEMU=$ROOT/examples/device/qemu
PLACES=(--ram 0x20200000 --store 0x20300000)
# One instruction every 64 ns of the board's time, so that interrupts are repeatable.
ICOUNT=(-icount 'shift=6,sleep=off')
# tests/programs/hazards/hazard.c exits with this when every expectation holds.
STATUS_PASSED=42

declare -gA CPU_FLAGS=(
    [m0]=-mcpu=cortex-m0
    [m3]=-mcpu=cortex-m3
    [m4f]='-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16'
    [m7]='-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16'
    [m23]=-mcpu=cortex-m23
    [m33]='-mcpu=cortex-m33 -mfloat-abi=hard'
    [m55]='-mcpu=cortex-m55 -mfloat-abi=hard'
)

# use_board_of CPU: the ARMv8-M boards have their memory elsewhere.
use_board_of() {
    case $1 in
    m23 | m33) SCRIPT=an505.ld PLACES=(--ram 0x38200f38 --store 0x38300000) ;;
    m55) SCRIPT=an547.ld PLACES=(--ram 0x21200f38 --store 0x21300000) ;;
    esac
}

# build_firmware CPU ELF SOURCE...: with the examples' start-up code. A source is looked for here,
# then among the hazards of any target. FLAGS, LIBC, SCRIPT and COMPILER override the defaults.
build_firmware() {
    local cpu=$1 elf=$2 source flags libc compiler=(arm-none-eabi-gcc) objects=() folder
    shift 2
    read -ra flags <<<"-mthumb ${CPU_FLAGS[$cpu]} ${FLAGS:--O2 -g} -ffunction-sections"
    [[ -n ${FULL_MATRIX:-} ]] || flags+=(-DRECURSION_DEPTH=1000)
    read -ra libc <<<"${LIBC---specs=nano.specs}"
    folder=${OBJECTS:-$BATS_FILE_TMPDIR}/$(tr -c '[:alnum:]' _ <<<"${COMPILER:-} ${flags[*]} ${libc[*]}")
    mkdir -p "$folder"
    if [[ ${COMPILER:-} == clang ]]; then
        compiler=(clang --target=arm-none-eabi -fshort-enums -isystem
            "$(dirname "$(arm-none-eabi-gcc -print-file-name=libc.a)")/../include")
    else
        compiler+=("${libc[@]}")
    fi
    for source in "$@" startup.c host.c; do
        objects+=("$folder/${source##*/}.o")
        [[ -e ${objects[-1]} ]] ||
            "${compiler[@]}" "${flags[@]}" -I"$ROOT" -I"$ROOT/runtime/include" -I"$DEVICE_PROGRAMS" \
                -c "$(find_source "$source")" -o "${objects[-1]}" || return
        [[ $source != *.cpp ]] || objects+=(-lstdc++ -Xlinker --defsym=__dso_handle=0)
    done
    arm-none-eabi-gcc "${flags[@]}" "${libc[@]}" --specs=rdimon.specs -nostartfiles \
        -Wl,--gc-sections,--no-warn-rwx-segments,-z,noexecstack,--defsym=_fini=0,--emit-relocs \
        -L"$ROOT/examples/device" -T "${SCRIPT:-mps2.ld}" "${objects[@]}" -lm -o "$elf"
}

find_source() {
    local folder
    for folder in "$DEVICE_PROGRAMS" "$ROOT/tests/programs/hazards" "$ROOT/examples/device"; do
        [[ ! -e $folder/$1 ]] || break
    done
    echo "$folder/$1"
}

# boot NAME CPU FIRMWARE INPUT [QEMU_ARGUMENT]...: records a run; its counts go to NAME.stats.
boot() {
    local name=$1 words
    shift
    rm -f counts
    COUNTS=counts record "$name" "$QEMU" "$@"
    [[ -s counts ]] || return 0
    read -ra words < <(od -An -v -tu4 -w20 counts)
    printf '{\n  "misses": %s,\n  "bytes_loaded": %s,\n  "evictions": %s,\n  "lookups": %s,\n  "buffer_bytes": %s\n}\n' \
        "${words[@]}" >"$name.stats"
}

# profile_boot NAME CPU FIRMWARE INPUT [QEMU_ARGUMENT]...: records a run, and its profile NAME.prof.
profile_boot() {
    local name=$1
    shift
    COUNTS=counts record "$name" fragrec -o "$name.prof" "$2" -- "$QEMU" "$@"
    [[ -s $name.prof ]] || fail "no profile of $*: $(cat "$name.err")"
}

# plan_and_pack_firmware NAME FIRMWARE PROFILE OPTIONS...: makes NAME.plan, NAME.elf, its map in
# NAME.map, NAME.flash.bin and NAME.store.bin. The options go to plancc.
plan_and_pack_firmware() {
    local name=$1 firmware=$2 profile=$3
    shift 3
    plancc --effort "${EFFORT:-1}" --cost spi-flash "$@" "$profile" -o "$name.plan" >"$name.summary" &&
        fragpack "$firmware" "$name.plan" "${PLACES[@]}" --bin "$name" -o "$name.elf" >"$name.map"
}

# assert_passed NAME: the recorded run of a hazard program met its expectations.
assert_passed() {
    assert_equal "$(<"$1.status")" "$STATUS_PASSED" "status of $1 ($(cat "$1.out" "$1.err"))"
}

# QEMU is slow to write to a page that it has run code from. This leaves the runtime's variables,
# about 200 bytes, on the page before the buffer.
use_quick_places() {
    PLACES=(--ram 0x20200f38 --store 0x20300000)
}

# prepare_hazards FOLDER CPU TRAINING_CASE SOURCE...: builds FOLDER/fw.elf and packs it in three
# ways, unless that has been done. One plan comes from a run that reached no case.
prepare_hazards() (
    local folder=$1 cpu=$2 training=$3
    shift 3
    [[ ! -e $folder/ready ]] || return 0
    mkdir -p "$folder"
    cd "$folder" || return
    build_firmware "$cpu" fw.elf hazard.c "$@"
    profile_boot trained "$cpu" fw.elf "$training" "${ICOUNT[@]}"
    assert_passed trained
    profile_boot blind "$cpu" fw.elf none
    plan_and_pack_firmware tiny fw.elf trained.prof --cb 256
    plan_and_pack_firmware blind fw.elf blind.prof --cb 256 --units fragment --scheme fifo
    plan_and_pack_firmware roomy fw.elf trained.prof --cb 1K
    touch ready
)

# compare_boots FOLDER CPU CASE [QEMU_ARGUMENT]...: the case passes natively, and does the same under
# each of PLANS. Without arguments for QEMU it has no interrupts, so plansim must count the same.
compare_boots() {
    local folder=$1 cpu=$2 case=$3 plan
    shift 3
    profile_boot native "$cpu" "$folder/fw.elf" "$case" "$@"
    assert_passed native
    for plan in ${PLANS:-tiny blind roomy}; do
        echo "$case on $cpu, with the plan $folder/$plan"
        boot "$plan" "$cpu" "$folder/$plan.elf" "$case" "$@"
        assert_same_run native "$plan"
        assert_evicted "$plan"
        (($# == 0)) || continue
        ln -sf "$folder/$plan".{plan,img} .
        assert_matches_plansim "$plan" native.prof
    done
}
