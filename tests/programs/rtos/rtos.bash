# What tests/rtos.bats and tests/bench/rtos.sh share. It needs programs/device/device.bash.
# shellcheck shell=bash disable=SC2034 # its callers read what it sets

declare -gA STORE_FLAGS=([mapped]='' [polling]=-DPOLLS [blocking]=-DBLOCKS [both]='-DPOLLS -DBLOCKS'
    [protected]='-DBLOCKS')
# One instruction a microsecond, near enough, so that a timer tells them apart.
SLOW_CLOCK=(-icount 'shift=10,sleep=off')

# prepare_rtos CPU STORE: makes the folder CPU-STORE, once, with fw.elf and paged.elf. Only the jobs
# are paged, into a buffer that holds two of them at most.
prepare_rtos() (
    local cpu=$1 folder=${OBJECTS:-$BATS_FILE_TMPDIR}/$1-$2 sources=(cases.c schedule.c sweep.c jobs.S)
    [[ ! -e $folder/paged.elf ]] || return 0
    mkdir -p "$folder"
    cd "$folder" || return
    local SCRIPT=ordinary.ld
    use_board_of "$cpu"
    local flags=() more=("$ROOT/tests/programs/rtos/driver.c")
    read -ra flags <<<"${CPU_FLAGS[$cpu]} -mthumb -Os --specs=nano.specs -ffunction-sections -fdata-sections"
    flags+=(-I"$ROOT" -I"$ROOT/runtime/include" -DBOARD_HAS_TIMER)
    if [[ ! -e ../$cpu.o ]]; then
        arm-none-eabi-gcc "${flags[@]}" -r -nostdlib "${sources[@]/#/$ROOT/tests/programs/rtos/}" \
            "$ROOT"/examples/device/{kernel.c,kernel_switch.S,startup.c,host.c} -o "../$cpu.o"
    fi
    if [[ $2 == protected ]]; then
        more+=("$ROOT/tests/programs/rtos/protected.c")
        PLACES=("${PLACES[@]:2}")
    fi
    # shellcheck disable=SC2086 # the store's flags are words
    arm-none-eabi-gcc "${flags[@]}" ${STORE_FLAGS[$2]} "${more[@]}" "../$cpu.o" --specs=rdimon.specs \
        -nostartfiles -Wl,--gc-sections,--emit-relocs,--no-warn-rwx-segments,-z,noexecstack \
        -L"$ROOT/examples/device" -T "$SCRIPT" -o fw.elf
    fragrec -o trained.prof fw.elf -- "$QEMU" "$cpu" fw.elf none "${SLOW_CLOCK[@]}" >trained 2>&1 </dev/null ||
        (($? == STATUS_PASSED))
    EFFORT=0 plan_and_pack_firmware paged fw.elf trained.prof --flash 1M --cb 512 --paged 'job_*' 2>warnings
    [[ ! -s warnings ]] || { cat warnings >&2 && rm paged.elf && false; }
)

# run_rtos CPU STORE CASE [QEMU_ARGUMENT]...: leaves the status in `code`, and each figure that the
# case reports in `counted`. FIRMWARE=fw runs the original.
run_rtos() {
    local cpu=$1 folder=${OBJECTS:-$BATS_FILE_TMPDIR}/$1-$2 name value
    prepare_rtos "$1" "$2"
    code=0
    timeout --signal=KILL "${HANG_SECONDS:-120}" "$QEMU" "$cpu" "$folder/${FIRMWARE:-paged}.elf" "$3" \
        "${SLOW_CLOCK[@]}" "${@:4}" </dev/null >reported 2>&1 3>&- || code=$?
    declare -gA counted=()
    while read -r name value; do
        [[ $value != 0x* ]] || counted[$name]=$((value))
    done <reported
}

# added_latency CPU STORE NUMBER [QEMU_ARGUMENT]...: sweeps, and leaves in `latency` the most that
# the handler was later than it ever is in the original.
added_latency() {
    FIRMWARE=fw run_rtos "$1" "$2" sweep:0
    local least=${counted[least_late]}
    run_rtos "$1" "$2" "sweep:$3" "${@:4}"
    latency=$((${counted[most_late]:-0} - least))
}

# frame_bytes FAMILY FUNCTION: the compiler's figure for a function of the runtime.
frame_bytes() {
    awk -v name="$2" '$1 ~ ":" name "$" && $2 > most { most = $2 } END { print most + 0 }' \
        "$BUILD/runtime/objects/$1"/squeezed_{core,store_blocking}.*su
}

# miss_stack_bytes FAMILY: the most that a miss through the blocking driver adds, beside the driver.
# A gate pushes 20 bytes, then 12, and port_bring 8 and a word to align them.
miss_stack_bytes() {
    local gate=44 miss blocking install reserve
    miss=$(frame_bytes "$1" squeezed_miss)
    blocking=$(frame_bytes "$1" squeezed_load_blocking)
    install=$(frame_bytes "$1" squeezed_install)
    reserve=$(frame_bytes "$1" squeezed_reserve)
    echo $((gate + miss + blocking + (install > reserve ? install : reserve)))
}

# runtime_code_bytes CPU STORE
runtime_code_bytes() {
    prepare_rtos "$1" "$2"
    awk '/^ +runtime code/ { print $3 }' "${OBJECTS:-$BATS_FILE_TMPDIR}/$1-$2/paged.map"
}
