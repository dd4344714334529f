#!/usr/bin/env bats
# Bad input to each command: one line, the right status, no new output, and earlier outputs whole.

load helpers
load programs/cli/cli

# refused_by_readers FILE: every command that reads this file names it and stops.
refused_by_readers() {
    refused 1 "$1" fragdump "$1"
    refused 1 "$1" plansim app.plan long.prof
    case $1 in
    *.prof)
        refused 1 "$1" plancc --cb 1K long.prof -o app.plan
        refused 1 "$1" fragpart app --profile long.prof -o app.img
        ;;
    *.img) refused 1 "$1" plancc --cb 1K long.prof --image app.img -o app.plan ;;&
    *) refused 1 "$1" fragpack app app.plan -o app.packed ;;
    esac
}

# check_spoilt COMMAND: the command spoils the file that it is given.
check_spoilt() {
    local file
    for file in long.prof app.img app.plan; do
        "$@" "$file"
        refused_by_readers "$file"
        cp "$BATS_FILE_TMPDIR/made/$file" .
    done
}

damage() {
    overwrite "$1" $(($(stat -c %s "$1") / 2)) '\xa5\x5a\xa5\x5a'
}

# bats test_tags=sanitize
@test "a damaged profile, image or plan is refused" {
    check_spoilt damage
}

# bats test_tags=sanitize
@test "a profile, image or plan that lacks its last byte is refused" {
    check_spoilt truncate -s -1
}

@test "an empty or missing file is refused" {
    check_spoilt truncate -s 0
    refused 1 "gone.prof: cannot read" plancc --cb 1K gone.prof -o app.plan
    refused 1 "gone.plan: cannot" fragpack app gone.plan -o app.packed
    rm app.img
    refused 1 "app.img: cannot open the image of app.plan" plansim app.plan long.prof
}

# bats test_tags=sanitize
@test "a file of the wrong kind is called what it is" {
    refused 1 "long.prof: is a profile, not a plan" plansim long.prof app.plan
    refused 1 "app.img: is an image, not a plan" fragpack app app.img -o app.packed
    refused 1 "app.plan: is a plan, not a profile" plancc --cb 1K app.plan -o new.plan
    refused 1 "app.plan: is a plan, not an image" plancc --cb 1K long.prof --image app.plan -o x
    refused 1 "app: is not a profile" plancc --cb 1K app -o app.plan
    refused 1 "app.plan: is a profile, image or plan" fragpack app.plan app -o app.packed
}

@test "a file from a later release asks for an upgrade" {
    overwrite app.plan 8 '\x63'
    refused 1 "version 99 is newer" plansim app.plan long.prof
}

@test "a plan is refused with another image, and an image with another program's profile" {
    fragprof --fragprof-out-file=true.prof /bin/true
    refused 1 "true.prof: records another program" plansim app.plan true.prof
    refused 1 "true.prof" plancc --cb 1K long.prof true.prof -o app.plan
    refused 1 "true.prof" plancc --cb 1K true.prof --image app.img -o app.plan
    fragpart app --units function -o app.img
    refused 1 "app.img: is not the image that app.plan was made for" plansim app.plan long.prof
    refused 1 "app.img: is not the image" fragpack app app.plan -o app.packed
}

@test "a program that changed since its profile is refused" {
    fragprof --fragprof-out-file=own.prof ./app
    echo >>app
    refused 1 "has changed since" plancc --cb 1K own.prof -o app.plan
    refused 1 "has changed since" fragpart app --profile own.prof -o app.img
    refused 1 "has changed since" fragpack app app.plan -o app.packed
    rm app
    refused 1 "say where it is with --binary" plancc --cb 1K own.prof -o app.plan
}

# bats test_tags=sanitize
@test "an impossible buffer size is a failure, and what is no size is bad usage" {
    local size
    for size in 0 255 17M; do
        refused 1 "--cb $size: no code buffer" plancc --cb "$size" long.prof -o app.plan
    done
    for size in -2K 2Q '2K,' 0.3K; do
        refused 2 "--cb" plancc --cb "$size" long.prof -o app.plan
    done
    refused 1 "no plan for 1024 bytes, only for 512" fragpack app app.plan --cb 1K -o app.packed
    refused 1 "no plan for 1024 bytes, only for 512" plansim app.plan long.prof --cb 1K
    fragpart app --units function --cb 16K -o wide.img
    refused 1 "wide.img: its largest unit" plancc --cb 256 long.prof --image wide.img -o app.plan
}

# bats test_tags=sanitize
@test "what is not an executable for a known ISA is refused by name" {
    echo '#!/bin/sh' >script
    echo 'int f(void) { return 1; }' | gcc -fPIC -xc -c - -o object
    gcc -shared object -o library
    cp app foreign
    overwrite foreign 18 '\xf3\x00'
    head -c 5000 app >short
    refused 1 "script: is a script" fragpart script -o app.img
    refused 1 "object: is an object file" fragpart object -o app.img
    refused 1 "library: is a shared library" fragpart library -o app.img
    refused 1 "foreign: is for an ISA that is not supported (64-bit RISC-V" fragpart foreign -o app.img
    refused 1 "short: damaged ELF file" fragpart short -o app.img
    refused 1 "app.packed: is already packed" fragpart app.packed -o app.img
}

@test "an output that is an input is refused, under any name" {
    ln -s app link
    refused 1 link fragpack app app.plan -o link
    refused 1 app.plan fragpack app app.plan -o ./app.plan
    refused 1 app.img fragpack app app.plan -o app.img
    refused 1 app fragpart app -o app
    refused 1 long.prof fragpart app --profile long.prof -o long.prof
    refused 1 long.prof plancc --cb 1K short.prof long.prof -o long.prof
    refused 1 app plancc --cb 1K long.prof --binary app -o app
    refused 1 app plancc --cb 1K long.prof --image app.img --binary app -o app
    refused 1 app.img plancc --cb 1K long.prof --image app.img -o ./app.img
    cp long.prof run.img
    refused 1 run.img plancc --cb 1K run.img -o run.plan
}

@test "--image does not let a plan replace the profiled program" {
    fragprof --fragprof-out-file=own.prof ./app
    refused 1 app plancc --cb 1K own.prof --image app.img -o app
}

@test "an output that cannot be written leaves the earlier ones" {
    refused 1 none/app.plan plancc --cb 1K long.prof -o none/app.plan
    refused 1 none/app fragpack app app.plan -o none/app
    refused 1 app.img bash -c 'trap "" XFSZ; ulimit -f 1; plancc --cb 1K long.prof -o app.plan'
    refused 1 output bash -c 'plancc --cb 1K long.prof -o app.plan >/dev/full'
}

@test "bad usage has status 2 and says what is wrong" {
    refused 2 "add -o FILE" plancc --cb 1K long.prof
    refused 2 "add --cb SIZE" plancc long.prof -o app.plan
    refused 2 density plancc --cb 1K long.prof -o app.plan --scheme densest
    refused 2 fragment fragpart app -o app.img --units page
    refused 2 --jason plansim app.plan long.prof --jason
    refused 2 "more than 1" plancc --target-slowdown 0.5 long.prof -o app.plan
}

@test "a mistake in a cost file, or a slowdown out of reach, leaves no plan" {
    printf 'base = card\nrequest = soon\n' >cost
    refused 1 "cost: line 2" plancc --cb 1K long.prof --cost cost -o app.plan
    refused 1 "cannot be met" plancc --effort 0 --target-slowdown 1.01 long.prof -o app.plan
}

@test "a damaged unit in a packed program never runs" {
    plan --cb 512 --compress off long.prof -o app.plan
    fragpack app app.plan -o app.packed
    overwrite app.packed "$(grep -abo MARKMARK app.packed | sed -n 1p | cut -d: -f1)" X
    run -125 --separate-stderr ./app.packed 1
    [[ $output == '' || $output == hello ]]
    assert_error 125 "damaged" ./app.packed 1
}
