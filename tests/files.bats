#!/usr/bin/env bats
# Where the commands find their inputs, and what their outputs are called and who may read them.
# bats file_tags=sanitize

load helpers
load programs/cli/cli

# own_profile: records the app of this folder, as own.prof.
own_profile() {
    fragprof -o own.prof ./app >/dev/null
}

# modes FILE...
modes() {
    stat -c %a "$@" | xargs
}

@test "fragprof writes into a folder whose path has 3,000 bytes" {
    local folder=$PWD
    while ((${#folder} < 3000)); do folder+=/$(printf '%0200d' 0); done
    mkdir -p "$folder"
    cp app "$folder"
    fragprof -o "$folder/prof" "$folder/app"
    plan --cb 512 "$folder/prof" -o "$folder/app.plan"
    cmp app "$folder/prof.program"
}

@test "all that is made from a private program is private, and from a public one public" {
    umask 022
    chmod 755 app
    own_profile
    plan --cb 512 own.prof -o new.plan
    fragpack app new.plan -o new.packed
    assert_equal "$(modes own.prof own.prof.program new.{img,plan,packed})" "644 644 644 644 755"
    chmod 700 app
    own_profile
    plan --cb 512 own.prof -o new.plan
    fragpack app new.plan -o new.packed
    fragpart app -o part.img
    plansim new.plan own.prof --effort 0 --html page --callgrind lines
    assert_equal "$(modes own.prof own.prof.program new.{img,plan,packed} part.img page lines)" \
        "600 600 600 600 700 600 600 600"
}

@test "a thin client is as private as its key" {
    local pack=(fragpack app app.plan --server coap://127.0.0.1:5683 --key key -o thin) mode
    umask 022
    chmod a+r app app.img
    head -c 32 /dev/zero | od -An -v -tx1 | tr -d ' \n' >key
    for mode in 600:700 640:750 644:755; do
        chmod "${mode%:*}" key
        "${pack[@]}"
        assert_equal "$(modes thin)" "${mode#*:}"
    done
}

@test "a file that only has the name of the image or of the program's copy is kept" {
    local stranger
    echo 'a disk' >disk.img
    refused 1 "disk.img: would be replaced by the image of disk.plan" \
        plancc --cb 512 long.prof -o disk.plan
    for stranger in disk.img /bin/true; do
        rm -f long.prof.program
        cp "$stranger" long.prof.program
        assert_error 0 "warning: long.prof.program: is some other file" plan --cb 512 long.prof -o new.plan
        cmp "$stranger" long.prof.program
    done
}

@test "the copy of an earlier build gives way to that of the build that was profiled" {
    echo >>app
    fragprof -o long.prof ./app
    assert_silent plan --cb 512 long.prof -o new.plan
    cmp app long.prof.program
}

@test "a profile finds its program after their folder has moved, and else its copy" {
    mkdir -p old/bin old/runs
    cp app old/bin/tool
    fragprof -o old/runs/prof old/bin/tool 50
    cp old/runs/prof old/bin/prof
    mv old new
    plan --cb 512 new/bin/prof -o beside.plan
    plan --cb 512 new/runs/prof -o apart.plan
    assert_error 1 "also an input" plancc --cb 512 new/runs/prof -o new/bin/tool
    rm new/bin/tool
    plan --cb 512 new/runs/prof -o copy.plan
    for name in beside apart copy; do cmp app.img $name.img; done
    plansim copy.plan new/runs/prof --callgrind lines 2>errors
    [[ ! -s errors ]]
}

@test "a wrapper script is named with its shell" {
    printf '#!/bin/sh\nexec ./app "$@"\n' >wrapper
    chmod +x wrapper
    assert_error 0 "warning: ./wrapper: is a script, so the profile is of $(realpath /bin/sh);" \
        fragprof -o shell.prof ./wrapper 3
    refused 1 "wrapper: is a script for /bin/sh," fragpack wrapper app.plan -o new
    refused 1 "$(realpath /bin/sh)" fragpart app --profile shell.prof -o new
    refused 1 "$(realpath /bin/sh)" plansim app.plan shell.prof
    assert_silent fragprof -o shell.prof /bin/sh -c : 1 2
}

@test "a repeated list adds up, and any other repeat says what it drops" {
    assert_silent plan --cb 2K --cb 512,1K long.prof -o twice.plan
    plan --cb 512,1K,2K long.prof -o once.plan
    cmp once.plan twice.plan
    assert_error 0 "warning: --cb takes one value, so '1K' is dropped for '2K'" \
        plansim once.plan long.prof --cb 1K --cb=2K
    assert_error 0 "warning: --output takes one value" fragpack app app.plan -o a --output b
    assert_error 0 "warning: -o takes one value" fragprof -o c --fragprof-out-file=d ./app
    assert_error 0 "warning: --set nursery takes one value" \
        plan --cb 512 --scheme generational --set nursery=20 --set nursery=30 long.prof -o new.plan
    [[ ! -e a && -e b && ! -e c && -e d ]]
    assert_silent plan --cb 512 --effort 1 long.prof -o new.plan
}

@test "what goes with /dev/null is dropped too, and nothing is put beside another device" {
    ln -s /dev/null nowhere
    plancc --effort 0 --cb 512 long.prof -o nowhere | grep 'this plan'
    [[ ! -e nowhere.img ]]
    plancc --effort 0 --cb 512 long.prof -o /dev/null | grep 'units in /dev/null,'
    refused 1 "/dev/zero: another file has to go beside it" plancc --cb 512 long.prof -o /dev/zero
}
