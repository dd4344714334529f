#!/usr/bin/env bats
# Installing: the tree, the Debian package, manual pages, completion, and the build-system glue.
# The tests use only an installed tree, which has been moved to a path with spaces.

load helpers

# project_make ARGUMENTS...: what is built already is taken as it is.
project_make() {
    MAKEFLAGS='' make -s -C "$ROOT" BUILD="$BUILD" --old-file=all --old-file="$BUILD/bin/fragprof" \
        --old-file="$BUILD/valgrind/fragprof-amd64-linux" "$@"
}

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    export MOVED="$BATS_FILE_TMPDIR/moved to here"
    project_make install PREFIX='/opt/my tools' DESTDIR="$PWD/the stage" >/dev/null
    mv 'the stage/opt/my tools' "$MOVED"
    gcc -O2 -g "$ROOT/tests/programs/cli/app.c" -o app
    mkdir examples
    cp -r "$ROOT/examples/device" examples/
    mkdir examples/firmware-build
    cp "$ROOT"/examples/firmware-build/{Makefile,CMakeLists.txt,ram.c} examples/firmware-build/
}

setup() {
    PATH=$MOVED/bin:${PATH//"$BUILD/bin:"/}
    COMMANDS=("$BUILD"/bin/*)
    COMMANDS=("${COMMANDS[@]##*/}")
    unset MAKEFLAGS VALGRIND_LIB PREFIX
    cd "$BATS_TEST_TMPDIR" || return
}

# assert_main_job_works: with the commands on PATH, and with no complaint from any of them.
assert_main_job_works() {
    cp "$BATS_FILE_TMPDIR/app" .
    record native ./app 50
    record profiled fragprof ./app 50
    assert_same_run native profiled
    plan_and_pack app app prof.out --cb 512
    assert_runs_like native app 50
    assert_evicted app
}

# long_options COMMAND: those that its help lists.
long_options() {
    "$1" --help | sed -nE 's/^  (-., |    )(--[a-z0-9-]+).*/\2/p'
}

# completions WORD...: what bash offers for the last word.
completions() {
    local COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY registered
    # shellcheck source=/dev/null
    source "$MOVED/share/bash-completion/completions/$1" || return
    registered=$(complete -p "$1") registered=${registered#*-F } || return
    "${registered%% *}" "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}" || return
    echo "${COMPREPLY[*]}"
}

# assert_boots_like FIRMWARE PACKED: on an input that it was not trained on, and with misses.
assert_boots_like() {
    local qemu=$ROOT/examples/device/qemu misses
    cp "$ROOT/examples/device/inputs/scheduler.ref" input
    record native "$qemu" m3 "$1" input -icount shift=6,sleep=off
    COUNTS=counts record packed "$qemu" m3 "$2" input -icount shift=6,sleep=off
    grep -q '^primes 100: 541$' native.out
    assert_same_run native packed
    read -r misses _ < <(od -An -tu4 counts)
    ((misses > 0))
}

@test "a moved tree does the main job, and nothing of Valgrind is in the packed program" {
    assert_equal "$(command -v fragprof)" "$MOVED/bin/fragprof"
    assert_main_job_works
    run -0 gdb -batch -nx -ex "source $MOVED/share/plancc/fragrt-gdb.py" -ex 'python print(fragrt_image)'
    [[ $output == "<module 'fragrt_image' from '$MOVED/share/plancc/"* ]]
    grep -qaiE 'valgrind|vgPlain_' "$MOVED"/libexec/plancc/valgrind/fragprof-*
    run -1 grep -caiE 'valgrind|vgPlain_' app.packed
}

@test "uninstalling removes what installing made, and leaves the rest" {
    mkdir -p "it's here/usr/local/bin"
    touch "it's here/usr/local/bin/other"
    project_make install DESTDIR="$PWD/it's here"
    [[ -x "it's here/usr/local/bin/plancc" ]]
    project_make uninstall DESTDIR="$PWD/it's here"
    assert_equal "$(find . ! -type d -o -name '*plancc*')" "./it's here/usr/local/bin/other"
}

@test "a tilde in PREFIX is the home folder, whatever the shell" {
    HOME=/home/user project_make install 'PREFIX=~/my tools' DESTDIR="$PWD" >/dev/null
    [[ -x 'home/user/my tools/bin/plancc' && -d 'home/user/my tools/libexec/plancc' ]]
}

@test "every command has a version, an example, and all its options in its manual and completion" {
    local command option page offered version
    version=$(sed -n 's/^VERSION := //p' "$ROOT/Makefile")
    for command in "${COMMANDS[@]}"; do
        assert_equal "$("$command" --version)" "$command $version"
        [[ $("$command" --help) == *$'\nExample:\n'*"$command "* ]]
        page=$(groff -man -ww -Tascii -P-cbou "$MOVED/share/man/man1/$command.1" 2>warnings)
        assert_silent cat warnings
        [[ $page == *NAME*"$command - "*SYNOPSIS*OPTIONS*--version*EXAMPLE*"$command "* ]]
        offered=$(completions "$command" --)
        assert_equal "$offered" "$(long_options "$command" | xargs)" "options of $command"
        for option in $offered; do
            [[ $page == *OPTIONS*" $option"* ]] || fail "$command.1 lacks $option"
        done
    done
}

@test "completion offers an option's choices, and leaves files to bash" {
    assert_equal "$(completions plancc --sch)" --scheme
    assert_equal "$(completions plancc --units '')" "grouped fragment function"
    assert_equal "$(completions plancc --scheme b)" "best block-fifo bypass"
    assert_equal "$(completions plancc --compress = o)" "on off"
    assert_equal "$(completions plansim --cost sp)" spi-flash
    assert_silent completions plancc -o ''
    assert_silent completions plansim --json ''
    assert_silent completions fragrec fw.elf -- qemu-system-arm -
}

@test "the Debian package names what its commands load, and does the main job" {
    local depends library
    project_make install PREFIX=/usr DESTDIR="$PWD/work/debian/plancc" >/dev/null
    "$ROOT/packaging/build-deb" work 1.2.3 .
    depends=" $(dpkg-deb --field plancc_1.2.3_amd64.deb Depends),"
    [[ $depends == *" valgrind (>= "*" valgrind (<< "* ]]
    dpkg-deb --extract plancc_1.2.3_amd64.deb root
    for library in libc6 libcjson1 libcoap3 libdwarf1 libelf1 libsodium23; do
        [[ $depends == *" $library"[\ ,]* || $depends == *" ${library}t64 "* ]] || fail "$library is not in$depends"
    done
    assert_equal "$(dpkg-deb --contents ./*.deb | grep -cv ' root/root ')" 0 "files not root's"
    [[ -x root/usr/libexec/valgrind/fragprof-amd64-linux ]]
    PATH=$PWD/root/usr/bin:$PATH assert_main_job_works
}

@test "a build without a cross compiler leaves that target out and says so, until it is there" {
    local make=(make -s -C "$ROOT" BUILD="$PWD/build") old=$ROOT/tests/samples/v2/linked
    local pack=(build/bin/fragpack "$old.elf" "$old.plan" --ram 0x20200000 --store 0x21000000 -o device)
    mkdir build
    cp -a "$BUILD"/{obj,lib,runtime} build
    run -0 "${make[@]}" ARM_CC=no-such-gcc missing-families "$PWD/build/bin/fragpack"
    [[ $output == *"Leaving out armv7m firmware, as no-such-gcc is missing"* ]]
    assert_error 1 "this build has no runtime for armv" "${pack[@]}"
    "${make[@]}" "$PWD/build/bin/fragpack"
    "${pack[@]}"
}

@test "a build without the host's compiler stops at once and names the cure" {
    run -2 make -s -C "$ROOT" BUILD="$PWD/build" CC=no-such-gcc
    [[ ${lines[0]} == "The build needs no-such-gcc;"*"run 'make packages'" ]]
    [[ ! -e build ]]
}

@test "the Makefile snippet packs firmware, and redoes only what is out of date" {
    local make=(make -I "$MOVED/include")
    cd "$BATS_FILE_TMPDIR/examples/firmware-build"
    run -0 "${make[@]}"
    [[ $output == *"Same: each wrote"*Slowdown* ]]
    assert_boots_like fw.elf fw.device.elf
    [[ -s fw.flash.hex && -s fw.store.bin ]]
    (($(stat -c %s fw.flash.bin) <= 20 * 1024))
    "${make[@]}" --question fw.device.elf
    run -0 "${make[@]}" --dry-run --what-if=../device/inputs/scheduler.train
    [[ $output == fragrec*plancc*fragpack*fragcheck* ]]

    mv fw.prof kept.prof
    run -2 "${make[@]}" PLANCC_DEPENDS=Makefile
    [[ $output == *"no such job"* && ! -e fw.prof ]]
    rm fw.plan
    "${make[@]}" PLANCC_TRAIN= PLANCC_PROFILES=kept.prof PLANCC_CB=2K
    assert_equal "$(fragdump --json fw.plan | jq '.plans[0].buffer_bytes')" 2048

    # Without a budget all is paged, and the runtime's RAM needs an address.
    rm fw.plan
    "${make[@]}" PLANCC_TRAIN= PLANCC_PROFILES=kept.prof PLANCC_FLASH= PLANCC_RAM=0x20200000
    run -2 "${make[@]}" PLANCC_FLASH=
    [[ $output == *"set PLANCC_RAM"* ]]
    "${make[@]}" clean
    assert_equal "$(echo fw.*)" 'fw.*' "files left"
}

@test "the CMake function packs firmware, and redoes only what is out of date" {
    cmake -S "$BATS_FILE_TMPDIR/examples/firmware-build" -B 'a build' -G 'Unix Makefiles'
    run -0 cmake --build 'a build'
    [[ $output == *"Same: each wrote"*Slowdown* ]]
    assert_boots_like 'a build/fw' 'a build/device.elf'
    [[ -s 'a build/device.flash.hex' && -s 'a build/device.store.bin' ]]
    (($(stat -c %s 'a build/device.flash.bin') <= 20 * 1024))
    run -0 cmake --build 'a build'
    [[ $output != *Generating* ]]
    touch 'a build/fw'
    run -0 cmake --build 'a build'
    [[ $output == *"Generating device.prof"*"Generating device.plan"*"Generating device.elf"* ]]
}
