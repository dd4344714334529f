#!/usr/bin/env bats
# Runs the `sh` blocks of the README and the guides, taken from the pages themselves, in a
# folder that has the files they speak of. Two things differ from a reader's run: the goals of the
# project's Makefile are looked up but not made, and plancc searches at effort 0.

load helpers
load programs/device/device
load programs/server/server

# blocks PAGE [HEADING]: prints the commands of a page, or of one of its sections. KIND names
# another language than sh. With OWN set, a subsection is a section of its own.
blocks() {
    awk -v own="${OWN:-}" -v heading="${2:-}" -v kind="${KIND:-sh}" '
        /^ *```/ { fenced = !fenced; wanted = fenced && $1 == "```" kind; next }
        !fenced && /^#+ / && (/^##? / || own) { inside = substr($0, index($0, " ") + 1) ~ "^(" heading ")$" }
        wanted && (heading == "" || inside)' "$ROOT/$1"
}

# follow PAGE [HEADING]: stops at the first command that fails. The output is left in `printed`.
follow() {
    blocks "$@" >commands
    [[ -s commands ]] || fail "$* has no commands" || return
    timeout "$HANG_SECONDS" bash -ex -o pipefail commands </dev/null >printed 3>&-
}

# stand_in NAME COMMANDS: puts a script before the real command.
stand_in() {
    printf '#!/usr/bin/env bash\n%s\n' "$2" >"$STAND_INS/$1"
    chmod +x "$STAND_INS/$1"
}

# shellcheck disable=SC2016 # the stand-ins expand their own variables
setup_file() {
    export STAND_INS=$BATS_FILE_TMPDIR/stand-ins APP=$ROOT/tests/programs/device/readers_app.c
    mkdir "$STAND_INS" "$BATS_FILE_TMPDIR/made"
    cd "$BATS_FILE_TMPDIR/made" || return
    MAKEFLAGS='' make -C "$ROOT" BUILD="$BUILD" --print-data-base --dry-run clean |
        sed -n 's/^\.PHONY: //p' | tr ' ' '\n' >"$STAND_INS/goals"
    stand_in sudo '[[ $1 != make ]] || exec "$@"'
    stand_in make 'for word; do [[ $word == *=* ]] || grep -qx "$word" "$STAND_INS/goals" || exit; done'
    stand_in plancc 'exec "$BUILD/bin/plancc" "$@" --effort 0'

    gcc -O2 -g "$APP" -o app
    echo training >train-input
    echo another input >other-input
    fragprof -o train.prof ./app train-input >/dev/null
    fragprof -o other.prof ./app other-input >/dev/null
    build_firmware m3 last.elf readers_app.c
    make_readers_firmware
}

# Objects and LDFLAGS for a firmware with an ordinary script, which is 4K too big for 256K of flash.
make_readers_firmware() {
    local compile=(arm-none-eabi-gcc -mcpu=cortex-m3 -O2 -g -ffunction-sections -I"$ROOT" -I"$ROOT/runtime/include")
    local size_bytes flags=(-mcpu=cortex-m3 --specs=rdimon.specs -nostartfiles -T ./board.ld -u constants
        '-Wl,--gc-sections,--no-warn-rwx-segments,-z,noexecstack,--defsym=_fini=0')
    export LDFLAGS=${flags[*]}
    KIND=c blocks docs/firmware.md '1\\. Link' >ram.c
    "${compile[@]}" -c "$APP" ram.c "$ROOT"/examples/device/{startup,host}.c
    cp "$ROOT/examples/device/code_first.ld" .
    sed 's/LENGTH = 1M/LENGTH = 256K/' "$ROOT/examples/device/ordinary.ld" >board.ld
    arm-none-eabi-gcc "${flags[@]}" ./*.o -o fits.elf
    size_bytes=$(arm-none-eabi-size fits.elf | awk 'NR == 2 { print $1 + $2 }')
    echo "const char constants[$((260 * 1024 - size_bytes))] = {1};" | "${compile[@]}" -xc -c - -o constants.o
    arm-none-eabi-gcc "${flags[@]}" ./*.o -Wl,--emit-relocs,--noinhibit-exec -o fw.elf 2>overflow
    grep -q overflowed overflow
}

# assert_boots ELF
assert_boots() {
    run -0 qemu-system-arm -M mps2-an385 -display none -semihosting -kernel "$1"
    [[ $output == 'sorted:    cdeefhhllmooorst '* ]]
}

assert_fits() {
    arm-none-eabi-objcopy -I ihex -O binary device.flash.hex flash.bin
    (($(stat -c %s flash.bin) <= 256 * 1024))
    [[ -s device.store.hex ]]
    assert_boots device.elf
}

setup() {
    cp -r "$BATS_FILE_TMPDIR/made" "$BATS_TEST_TMPDIR/work"
    cd "$BATS_TEST_TMPDIR/work" || return
    PATH=$STAND_INS:$PATH
    export VALGRIND_LIB=$BUILD/valgrind
}

teardown() {
    stop_all
}

# like_checkout FILE...: gives this folder a checkout's shape, with these files of build/device.
like_checkout() {
    mkdir -p build/device
    ln -s "$ROOT/examples" .
    ln -s "$EXAMPLES" build/
    (cd "$DEVICE" && cp --parents "$@" "$OLDPWD/build/device")
}

@test "the README's commands fit firmware into its flash, and pack a Linux program" {
    rm fw.elf
    follow README.md
    assert_equal "$(tail -n 1 printed)" "$(./app other-input | tail -n 1)"
    [[ -x app.packed ]]
    assert_fits
}

@test "the firmware guide's steps fit firmware that overflows its flash, and say what is kept" {
    rm fw.elf
    follow docs/firmware.md '[1-5]\\. .*' 2>errors
    grep -i slowdown printed
    assert_fits
    run -1 grep '^\(plancc\|fragpack\): warning' errors
    follow docs/firmware.md 'What is kept, and why'
    grep '^by_value: kept.*--resident' printed
    grep '^qsort: paged' printed
}

@test "the firmware guide pages all code" {
    cp last.elf fw.elf
    follow docs/firmware.md '2\\. .*'
    follow docs/firmware.md 'Paging all code'
    grep '^sorted:    cdeefhhllmooorst ' printed
}

@test "the boards page plans with two slots and with a key" {
    printf 'request = 9500 ns\nbyte_time = 250 ns\n' >board.cost
    blocks docs/boards.md Updates >commands
    bash -ex commands >printed
    grep 'second slot' printed
    grep 'It is encrypted' printed
}

@test "the Linux guide packs a program, which counts its misses" {
    follow docs/linux.md
    assert_equal "$(tail -n 1 printed)" "$(./app other-input | tail -n 1)"
    jq -e '.misses > 0' stats.json
}

@test "the examples run on Linux, and from a card" {
    like_checkout lm3s/sdcard.elf sdcard.train sdcard.ref
    follow docs/contributing.md Examples
    "$EXAMPLES/lua.pie" "$EXAMPLES/lua.ref" >first
    "$QEMU" lm3s build/device/lm3s/sdcard.elf build/device/sdcard.ref >last
    [[ -s first && -s last && $(<printed) == "$(<first)"*"$(<last)" ]]
}

@test "the tuning page plans a rebuilt program from the old profile" {
    mkdir own
    STAND_INS=own stand_in make "gcc -O1 -g -DFACTOR=33 '$APP' -o app"
    OWN=1 PATH=$PWD/own:$PATH follow docs/tuning.md 'A profile of another build'
    run -1 cmp -s app prof.out.program
    fragpack app app.plan -o app.packed
    assert_equal "$(./app.packed other-input)" "$(./app other-input)"
}

@test "the tuning page plans firmware from a Linux profile" {
    like_checkout m3/duktape.elf duktape.train
    # Optimising it would take most of this suite's time.
    MAKEFLAGS='' PATH=${PATH#"$STAND_INS:"} make -s -C "$ROOT" BUILD="$PWD/build" HOSTED_CFLAGS='-O0 -g' \
        "$PWD/build/device/hosted/duktape"
    OWN=1 follow docs/tuning.md 'From Linux to a device'
    assert_equal "$(fragdump --json build/device/duktape.img | jq -r .program_hash)" \
        "$(sha256sum <"$DEVICE/m3/duktape.elf" | cut -d' ' -f1)"
}

@test "the tuning page writes a linker script fragment" {
    FLAGS='-O2 -g -Wl,-Map=fw.map' build_firmware m3 fw.elf readers_app.c
    fragrec fw.elf -- qemu-system-arm -M mps2-an385 -display none -semihosting -kernel fw.elf
    follow docs/tuning.md 'Fast RAM.*'
    grep -q by_value fast.ld
}

@test "the tuning page compares schemes, and writes reports" {
    cp train.prof prof.out
    follow docs/tuning.md Schemes
    grep -q block-fifo printed
    follow docs/tuning.md 'The report'
    grep -q by_value report.html
    grep -q Misses printed
}

@test "the server page runs a thin client, here on a free port" {
    cp train.prof prof.out
    # shellcheck disable=SC2016 # start sets URL as the commands run
    blocks docs/server.md 'Serving a program' |
        sed -E 's/^fragserve (.*) &$/start server fragserve --listen 127.0.0.1:0 \1/
            s|coap://127.0.0.1|$URL|' >commands
    # shellcheck source=/dev/null
    source ./commands >printed
    grep -qxF "$(./app)" printed
}

@test "the firmware guide's rules for make and CMake pack firmware, with or without training" {
    local packed
    PATH=${PATH#"$STAND_INS:"}
    unset MAKEFLAGS
    KIND='make' blocks docs/firmware.md >Makefile
    make -I "$ROOT/packaging" PLANCC_PLAN_OPTIONS='--effort 0'
    cp fw.elf untrained.elf
    make -I "$ROOT/packaging" PLANCC_PLAN_OPTIONS='--effort 0' PLANCC_FIRMWARE=untrained.elf PLANCC_TRAIN=
    [[ -e fw.prof && ! -e untrained.prof ]]

    install -D -t prefix/share/cmake/plancc "$ROOT/packaging/plancc-config.cmake"
    ln -s "$BUILD/bin" prefix/
    cat >CMakeLists.txt <<EOF
cmake_minimum_required(VERSION 3.17)
project(docs NONE)
add_executable(fw IMPORTED)
set_target_properties(fw PROPERTIES IMPORTED_LOCATION "$PWD/fw.elf")
$(KIND='cmake' blocks docs/firmware.md | sed 's/FIRMWARE fw/& PLAN_OPTIONS --effort 0/')
plancc_add_device_image(kept FIRMWARE fw FLASH min CB 1K RAM 0x20200000 STORE 0x21000000 PROFILES fw.prof
    PLAN_OPTIONS --effort 0)
EOF
    cmake -B out -Dplancc_DIR="$PWD/prefix/share/cmake/plancc"
    cmake --build out
    for packed in fw.device.elf untrained.device.elf out/device.elf out/kept.elf; do
        assert_boots "$packed"
    done
}

@test "every make goal and every option in any page's commands exists" {
    local page command word words goals checked=0
    local -A helps
    goals=$'\n'$(<"$STAND_INS/goals")$'\n'
    for page in README.md "$ROOT"/docs/*.md; do
        # What follows " -- " is another program's.
        while read -r command words; do
            [[ $command == make || -x $BUILD/bin/$command ]] || continue
            read -ra words <<<"$words"
            for word in "${words[@]}"; do
                if [[ $command == make ]]; then
                    [[ $word != -* ]] || break
                    [[ $word == *=* || $goals == *$'\n'$word$'\n'* ]] ||
                        fail "$page: make has no goal $word"
                elif [[ $word == --* ]]; then
                    : "${helps[$command]:=$("$BUILD/bin/$command" --help)}"
                    [[ ${helps[$command]} == *" ${word%%=*}"[$' =\n']* ]] ||
                        fail "$page: $command has no option $word"
                fi
                checked=$((checked + 1))
            done
        done < <(blocks "${page#"$ROOT/"}" | sed -E 's/(#| -- ).*//; s/[][]//g; s/^sudo //; s/&&|\|/\n/g')
    done
    ((checked > 100))
}

@test "every link in the manual leads to a file and a heading, and every page that the source names exists" {
    cd "$ROOT"
    awk 'FNR == 1 { print FILENAME } /^ *```/ { fenced = !fenced }
        !fenced && sub(/^#+ /, "") { gsub(/[^[:alnum:] _-]/, ""); gsub(/ /, "-"); print FILENAME "#" tolower($0) }' \
        docs/*.md >"$BATS_TEST_TMPDIR/places"
    printf '%s\n' docs/*.png docs/../examples/device/* >>"$BATS_TEST_TMPDIR/places"
    grep -oP '\]\(\K[^)]+' README.md docs/*.md |
        sed -E 's/^README.md://; s/:#/#/; s|^docs/[^:]*:|docs/|' >"$BATS_TEST_TMPDIR/links"
    grep -rIohE --exclude-dir=build --exclude-dir=.git 'docs/[a-z0-9-]+\.md' . >>"$BATS_TEST_TMPDIR/links"
    run -1 grep -vxFf "$BATS_TEST_TMPDIR/places" "$BATS_TEST_TMPDIR/links"
}

@test "every option of every command is in the manual, and every source file that the manual names exists" {
    local command word
    cd "$ROOT"
    for command in "$BUILD"/bin/*; do
        "$command" --help | grep -oP '^  (-\w, |    )\K--[a-z0-9-]+'
    done >"$BATS_TEST_TMPDIR/options"
    while read -r word; do
        grep -q -- "${word}[^a-z0-9-]" docs/commands.md || fail "docs/commands.md lacks $word"
    done <"$BATS_TEST_TMPDIR/options"
    grep -ohP "\`\\K($(printf '%s|' */)no/)[\\w./-]+(?=\`)" README.md docs/*.md |
        grep -v 'NAME\|^build/' >"$BATS_TEST_TMPDIR/paths"
    while read -r word; do
        [[ -e $word ]] || fail "the manual names $word"
    done <"$BATS_TEST_TMPDIR/paths"
}

@test "make bench runs every benchmark, in the order of the results page" {
    local benchmarks
    # shellcheck disable=SC2016 # make expands it
    benchmarks=$(MAKEFLAGS='' command -p make -s -C "$ROOT" BUILD="$BUILD" --eval 'show: ; @echo $(BENCHMARKS)' show)
    cd "$ROOT"
    assert_equal "$(grep -oP '^`\Ktests/bench/\w+\.sh' docs/results.md | xargs)" "$benchmarks"
    assert_equal "$(tr ' ' '\n' <<<"$benchmarks" | sort)" "$(printf '%s\n' tests/bench/*.sh | sort)"
}
