#!/usr/bin/env bats
# plansim --html and --callgrind. Pages are opened in Chromium, and Callgrind files in Valgrind's reader.

load helpers

PING='int game::ping<int>(int)'
PONG='game::pong(int)'

# A profile names its program's path, so each test gets a fresh copy of the folder in the same place.
setup_file() {
    mkdir "$BATS_FILE_TMPDIR/work"
    cd "$BATS_FILE_TMPDIR/work" || return
    cp "$ROOT/tests/programs/report/rivals.cpp" .
    g++ -O2 -g rivals.cpp -o app
    profile_run train.prof ./app 10
    profile_run ref.prof ./app 50
    plancc --cb 512 --scheme fifo --units function --effort 0 train.prof -o app.plan >/dev/null
    cp -r . ../made
    cd .. || return
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
    rm -r work
    cp -r made work
    cd work || return
}

# page_data PAGE FILTER [JQ OPTIONS...]
page_data() {
    sed -n '/^<script id="data"/{n;p}' "$1" | jq -erc "${@:3}" "$2"
}

# browse PAGE: leaves what probe.js saw in seen.json. The browser can resolve no host.
browse() {
    { cat "$1"; echo '<script>'; cat "$ROOT/tests/programs/report/probe.js"; echo '</script>'; } >probed.html
    HOME=$PWD timeout "$HANG_SECONDS" chromium --headless --no-sandbox --disable-gpu \
        --disable-background-networking --disable-component-update \
        --host-resolver-rules='MAP * ~NOTFOUND' --enable-logging=stderr --user-data-dir="$PWD/browser" \
        --dump-dom "file://$PWD/probed.html" 2>browser.log 3>&- |
        sed -n '/<pre id="probe">/{n;p}' >seen.json
    ! grep CONSOLE browser.log || fail "the page logged an error"
    assert_equal "$(seen '[.scripts, .foreign, .broken]')" '[3,0,false]' "scripts, foreign elements, bad values"
}

seen() {
    jq -erc "${@:2}" "$1" seen.json
}

# callgrind_misses FILE TEXT: the misses in the rows of callgrind_annotate's summary that hold TEXT.
callgrind_misses() {
    callgrind_annotate --show=Misses --threshold=100 --auto=no "$1" | grep -F -- "$2" |
        tr -d , | awk '{ sum += $1 } END { print sum }'
}

# bats test_tags=sanitize
@test "two functions that take turns are charged a miss a call, and each evicts the other" {
    plansim app.plan ref.prof --html page.html
    # shellcheck disable=SC2016
    local row='. as $d | .functions[] | select($d.names[.name] == $name) |
        [.misses, .reloads, $d.names[.by[0][0]], .by[0][1]]'
    assert_equal "$(page_data page.html "$row" --arg name "$PING")" "[50,49,\"$PONG\",49]"
    assert_equal "$(page_data page.html "$row" --arg name "$PONG")" "[50,49,\"$PING\",49]"
    page_data page.html '.names | index("f")'
}

# bats test_tags=sanitize
@test "under each kind of policy the charges add up to the simulator's counts" {
    local scheme expected
    for scheme in best density generational collect bypass pin; do
        plancc --cb 512 --scheme "$scheme" --effort 1 train.prof -o new.plan >/dev/null
        expected=$(plansim new.plan ref.prof --json --effort 0 --html page.html |
            jq -c '[.misses, .misses, .bytes_loaded]')
        assert_equal "$(page_data page.html '[([.functions[].misses] | add),
            ([.moments[] | .first + .again] | add), ([.functions[].bytes] | add)]')" "$expected" "$scheme"
    done
}

@test "each point of the curve is the plan that plancc makes for that size" {
    plancc --cb 512 --compress off train.prof -o best.plan >/dev/null
    plansim best.plan ref.prof --train train.prof --effort 1 --html page.html
    assert_equal "$(page_data page.html '[.curve[:3][].buffer_bytes], .curve[-1].evictions')" \
        $'[256,512,1024]\n0'
    local point line options=('--compress off' '--scheme fifo --units fragment' '--scheme lru --units function')
    for point in 0 2; do
        for line in 0 1 2; do
            # shellcheck disable=SC2086
            plancc --cb $((256 << point)) --effort 1 ${options[line]} train.prof -o new.plan >/dev/null
            assert_equal "$(page_data page.html ".curve[$point].total_seconds[$line]")" \
                "$(plansim new.plan ref.prof --json | jq .total_seconds)" "point $point of line $line"
        done
    done
}

@test "callgrind_annotate shows the misses beside their source lines" {
    plansim app.plan ref.prof --callgrind misses.out --json >run.json
    assert_equal "$(callgrind_misses misses.out 'PROGRAM TOTALS')" "$(json_field run.json misses)"
    assert_equal "$(callgrind_misses misses.out "rivals.cpp:$PONG")" 50
    callgrind_annotate --show=Misses misses.out >annotated 2>warnings
    assert_equal "$(grep -cE '^ *50 \(.*BALLAST;' annotated)" 2 "lines with 50 misses"
    assert_silent cat warnings
}

@test "hostile symbols and paths stay text" {
    local symbol=$'(7) </script><img src=x onerror=alert(1)><!--"\\\nfn=forged'
    local folder=$'<script>&amp;\'\xe2\x80\xae\xff'
    mkdir "$folder"
    mv rivals.cpp "$folder/<!--<script>.cpp"
    g++ -O2 -g "$folder/<!--<script>.cpp" -o "$folder/<img src=x>"
    objcopy --redefine-sym "_ZN4game4pongEi=$symbol" "$folder/<img src=x>"
    profile_run "<b>.prof" "$folder/<img src=x>" 50
    plancc --cb 512 --scheme fifo --units function --effort 0 "<b>.prof" -o "<i>.plan" >/dev/null
    plansim "<i>.plan" "<b>.prof" --html page.html --callgrind misses.out
    browse page.html
    # shellcheck disable=SC2016
    seen '(.functions | index($name)) and (.mapped | index($name))' --arg name "$symbol"
    seen '.sources[0] | contains("<script>&amp;") and contains("/<!--<script>.cpp:")'
    assert_equal "$(seen .title)" "<img src=x> in 512"$'\xc2\xa0'"B (simulated)"
    seen '.notes | contains("<b>.prof replayed under <i>.plan") and contains("the very run that is scored")'
    assert_equal "$(LC_ALL=C callgrind_misses misses.out ":${symbol/$'\n'/?}")" 50
}

@test "the page of a real program draws, sorts and filters, and is the same each time" {
    example_profile train.prof gsm_decode.pie gsm_decode.train
    example_profile ref.prof gsm_decode.pie gsm_decode.ref
    plancc --cb 4K --effort 0 train.prof -o gsm.plan >/dev/null
    plansim gsm.plan ref.prof --train train.prof --effort 0 --html page.html --json >run.json
    PLANCC_THREADS=1 plansim gsm.plan ref.prof --train train.prof --effort 0 --html again.html
    cmp page.html again.html
    browse page.html
    assert_equal "$(seen '[.curves, .bars, .first_rows, (.answers | length)]')" '[4,160,15,3]'
    assert_equal "$(seen '.rising | add')" "$(json_field run.json misses)" "misses in the table"
    seen '.rising == (.rising | sort) and .falling == (.rising | reverse) and .filtered == []'
    seen '(.mapped | index("Gsm_Short_Term_Synthesis_Filter")) and (.functions | index("gsm_decode"))'
    seen '.notes | contains("trained on train.prof, then scored on this run")'
}

# bats test_tags=sanitize
@test "without the program the report uses the image's names and units, and says so" {
    mv app moved
    run -0 --separate-stderr plansim app.plan ref.prof --html page.html
    # shellcheck disable=SC2154
    [[ $stderr == *"name the program with --binary"* ]]
    assert_equal "$(page_data page.html '[.has_program, .curve[0].buffer_bytes, .schemes[1].units]')" \
        '[false,512,"function"]'
    page_data page.html ".names | index(\"$PONG\")"
    plansim app.plan ref.prof --html page.html --binary moved
    page_data page.html .has_program
}

# bats test_tags=sanitize
@test "a report that is refused writes nothing" {
    local before
    before=$(cksum ./*)
    assert_error 1 ref.prof plansim app.plan ref.prof --html ref.prof
    assert_error 1 app plansim app.plan ref.prof --html page.html --callgrind app
    assert_error 1 missing/out plansim app.plan ref.prof --html page.html --callgrind missing/out
    assert_error 2 "its own file" plansim app.plan ref.prof --html out --callgrind ./out
    assert_error 1 "is not the program" plansim app.plan ref.prof --html page.html --binary /bin/true
    assert_error 2 "add --html" plansim app.plan ref.prof --binary app
    assert_equal "$(cksum ./*)" "$before"
}

# bats test_tags=sanitize
@test "a plan for a flash budget shows slowdown against flash, and what is paged and kept" {
    load programs/device/device
    FLAGS='-Os -g -Wl,--emit-relocs' build_firmware m3 fw.elf tolls.c
    profile_boot text m3 fw.elf text
    plancc --flash 15K --cb 1K --effort 2 --cost spi-flash --resident kept_leaf --paged twig \
        text.prof -o fw.plan >summary
    grep -q 'slowdown against buffer' summary
    grep -qE '^ +[0-9]+ bytes +[0-9.]+x +[0-9]+% of the original, the least' summary
    grep -qE '^ +[0-9]+ +[0-9]+  nano-vfprintf' summary
    plansim fw.plan text.prof --html page.html --effort 0 >/dev/null
    # shellcheck disable=SC2016
    local row='. as $d | .flash.functions[] | select($d.names[.name] == $name) |
        [($d.files[.file] | split("/")[-1]), .paged > 0, .forced > 0, $d.flash.reasons[.reason]]'
    assert_equal "$(page_data page.html "$row" --arg name twig)" '["tolls.c",true,false,""]'
    assert_equal "$(page_data page.html "$row" --arg name kept_leaf)" '["tolls.c",false,true,"--resident"]'
    assert_equal "$(page_data page.html '[.flash.files[].paged] | add')" \
        "$(awk '/bytes  paged, for/ { print $1 }' summary)"
    page_data page.html '.flash | .curve[-1].flash_bytes == .original_bytes and
        .curve[-1].slowdown == 1 and .curve[0].slowdown > 5'
    browse page.html
    assert_equal "$(seen '[.budgets, .curves]')" "[$(page_data page.html '.flash.curve | length'),2]"
    assert_equal "$(seen .kept_by_name)" '["kept_leaf"]'
}
