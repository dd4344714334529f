#!/usr/bin/env bats
# fragserve and Linux thin clients: serving, keys, bad networks, and the program's own world.

load helpers
load programs/hazards/hazards
load programs/server/server

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    gcc -O2 -D_GNU_SOURCE "$HAZARDS"/{hazard,signals,processes,threads,faults}.c "$HAZARDS/faults.S" \
        "$ROOT/tests/programs/server/guest.c" -o app
    profile_run app.prof ./app errno_kept
    plan_for_serving app app.prof --cb 1K,2K --compress off
    head -c 32 /dev/urandom >key
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp -r "$BATS_FILE_TMPDIR"/* .
    IMAGE=$(sha256sum <served/app.img | cut -c1-64)
}

teardown() {
    stop_all
}

# check_case CASE: app.packed does what ./app does.
check_case() {
    record_native "$1"
    assert_runs_like native app "$1"
}

connect() {
    exec {UDP}<>"/dev/udp/127.0.0.1/${URL##*:}"
}

# send ESCAPED_BYTES
send() {
    printf '%b' "$1" | dd bs=100 iflag=fullblock status=none >&"$UDP"
}

# Prints one datagram in hex.
receive() {
    timeout 20 dd bs=2000 count=1 status=none <&"$UDP" | od -An -v -tx1 | tr -d ' \n'
}

is_stopped() {
    grep -q '^State:.*stopped' "/proc/$1/status"
}

# across_pause COMMAND...: runs it in the middle of a run of app.packed, which must then pass.
across_pause() {
    local client code=0
    ./app.packed pause >paused.out 3>&- &
    client=$!
    eventually is_stopped "$client"
    "$@"
    kill -CONT "$client"
    [[ -z ${AFTERWARDS:-} ]] || "$AFTERWARDS"
    wait "$client" || code=$?
    assert_equal "$code" "$STATUS_PASSED" "status after a pause"
}

# bats test_tags=sanitize
@test "coap-client lists programs, and gets a layout, a unit and the statistics" {
    serve
    get programs >programs.json
    assert_equal "$(jq -c '.[] | [.image_hash, .buffer_bytes]' programs.json)" "[\"$IMAGE\",[1024,2048]]"
    assert_equal "$(get "layout?image=${IMAGE:0:8}&cb=2047" | jq .buffer_bytes)" 1024
    assert_equal "$(get "layout?image=$IMAGE&cb=64k" | jq .buffer_bytes)" 2048
    get "unit?image=$IMAGE&unit=3" -o unit
    (($(wc -c <unit) > 4))
    [[ $(od -An -v -tx1 served/app.img | tr -d '\n') == *"$(od -An -v -tx1 -j1 unit | tr -d '\n')"* ]]
    stats_say '.requests == 0 and .challenges == 5'
}

# bats test_tags=sanitize
@test "a client's names lead to nothing but the folder's images" {
    serve
    [[ $(get "unit?image=../key&unit=0" 2>&1) == 4.00* ]]
    [[ $(get "unit?image=$IMAGE&unit=99999" 2>&1) == 4.04* ]]
    [[ $(get "unit?image=0123456789abcdef&unit=0" 2>&1) == 4.04* ]]
    [[ $(get "layout?image=$IMAGE&cb=300" 2>&1) == 4.06* ]]
    [[ $(get ..%2Fkey 2>&1) == 4.04* ]]
    [[ $(get app.img 2>&1) == 4.04* ]]
    [[ $(get m -m post -e nonsense 2>&1) == 4.00* ]]
}

@test "a sender that has echoed no cookie gets under 16 bytes for any resource" {
    local request
    serve
    connect
    for request in '\x01\x00\x01\xb8programs' '\x01\x00\x02\xbb.well-known\x04core' \
        '\x02\x00\x03\xb1m' '\x01\x00\x04\xb5stats\xd8\xe412345678' '\x01\x00\x05'; do
        send "\\x40$request"
        [[ $(receive) =~ ^.{8,30}$ ]]
    done
}

# Code 7.02 is a Ping of RFC 8323. Its Pong would be sent five times to whoever the sender names.
@test "a signal of CoAP over TCP gets no answer" {
    serve
    connect
    send '\x50\xe2\x00\x01'
    send '\x40\xe2\x00\x02'
    send '\x40\x01\x00\x03\xb5stats'
    [[ $(receive) == 60810003* ]]
}

# In the replies' hex, 6081 is 4.01, and the cookie is the last 8 bytes.
@test "a request for a unit must carry the cookie each time, so a known address cannot be flooded" {
    local cookie
    serve
    connect
    send '\x40\x02\x00\x01\xb1m'
    cookie=$(receive | sed -E 's/^60810001d8ef//; s/../\\x&/g')
    send "\\x40\\x02\\x00\\x02\\xb1m\\xd8\\xe4$cookie"
    assert_equal "$(receive)" 60800002
    send '\x40\x02\x00\x03\xb1m'
    [[ $(receive) == 60810003* ]]
}

# An acknowledgement with a request, a malformed one, a malformed reset and version 2 come first.
@test "what RFC 7252 says to ignore gets no answer, and a malformed request gets a reset" {
    local datagram
    serve
    connect
    for datagram in '\x60\x01\x00\x01\xb5stats' '\x69\x45\x00\x02' '\x70\x00\x00\x03\xff' \
        '\x80\x01\x00\x04' '\x40\x01\x00\x05\xff'; do
        send "$datagram"
    done
    assert_equal "$(receive | cut -c1-4)" 7000
    send '\x40\x01\x00\x06\xb5stats'
    [[ $(receive) == 60810006* ]]
}

# bats test_tags=sanitize
@test "a critical option is honoured or refused, and a page comes whole in small blocks" {
    serve
    assert_equal "$(get programs -b 16)" "$(get programs -A application/json)"
    [[ $(get programs) == *"$IMAGE"* ]]
    [[ $(get programs -A text/plain 2>&1) == 4.06* ]]
    [[ $(get programs -O 1,tag 2>&1) == 4.02* ]]
    [[ $(get programs -O 5 2>&1) == 4.02* ]]
    [[ $(get programs -O 23,0x07 2>&1) == 4.00* ]]
    [[ $(get m -m post -O 27,0x08 -e 0123456789abcdef 2>&1) == 4.02* ]]
    [[ $(get layout -O "15,image=$IMAGE" -O "15,x=$(printf %0175d 0)" -O 15,cb=102400 2>&1) == 4.00* ]]
}

@test "a thin client and coap-client reach a server over IPv6" {
    grep -q ' lo$' /proc/net/if_inet6 || fail "this test needs the address ::1"
    LISTEN='[::1]:0' serve --key key
    [[ $URL == 'coap://[::1]:'* ]]
    pack_thin app app --key key
    check_case errno_kept
    stats_say '.runs == 1 and .challenges == 2'
}

# bats test_tags=sanitize
@test "a thin client has no image, takes the largest plan that fits, and asks once for each miss" {
    serve
    pack_thin app app --cb 3000
    get "unit?image=$IMAGE&unit=3" -o unit
    local packed unit
    packed=$(od -An -v -tx1 app.packed | tr -d '\n')
    unit=$(od -An -v -tx1 -j1 unit | tr -d '\n')
    [[ $packed != *"$unit"* ]]
    check_case errno_kept
    assert_counts_like app app.prof --cb 2K
    stats_say "$(jq '.misses + 1' app.stats) <= .requests - .repeats and
        .requests - .repeats <= $(jq '.misses + .lookups + 1' app.stats)"
    stop "$PID"
    grep -q 'runs app.plan' server.log
    grep -q 'stopped after' server.log
}

@test "a unit of several datagrams costs the round trips that the coap model charges" {
    gcc -O2 "$ROOT/tests/programs/planning/loops.c" -o loops
    profile_run loops.prof ./loops ABC
    plan_for_serving loops loops.prof --cb 16K --scheme fifo --units function --compress off --cost coap
    serve --key key
    pack_thin loops loops --key key
    assert_runs_like loops.prof loops ABC
    assert_counts_like loops loops.prof
    jq -e '.requests >= .misses + 3' loops.simulated
    stats_say ".requests - .repeats == $(jq '.requests + 1' loops.simulated)"
}

@test "compressed units and every policy work in a thin client" {
    local scheme
    serve
    for scheme in frequency lru generational flush block-fifo collect bypass pin; do
        plan_for_serving "$scheme" app.prof --cb 1K --scheme "$scheme" --units grouped --compress on
        pack_thin "$scheme" app
        touch "served/$scheme.plan"
        kill -HUP "$PID"
        eventually grep -q "$scheme.plan: serving" server.log
        assert_runs_like app.prof "$scheme" errno_kept
        assert_counts_like "$scheme" app.prof
    done
}

# bats test_tags=sanitize
@test "new files are picked up, and bad ones are logged and skipped" {
    mv served later
    mkdir served
    serve
    echo nonsense >served/bad.plan
    cp later/app.plan served
    eventually grep -q 'app.plan: skipped: .*cannot open the image' server.log
    eventually grep -q 'bad.plan: skipped: .*is not a plan' server.log
    cp later/app.img served
    eventually grep -q 'app.plan: serving' server.log
    pack_thin app app
    check_case errno_kept
}

replace_plan() {
    plan_for_serving app app.prof --cb 1K --image served/app.img --scheme fifo
    kill -HUP "$PID"
    eventually grep -q 'app.plan: has changed or gone' server.log
}

@test "a run goes on when its plan is replaced" {
    plan_for_serving app app.prof --cb 1K --image served/app.img --scheme density
    serve
    pack_thin app app
    across_pause replace_plan
}

kill_and_replan() {
    stop "$PID" KILL || true
    plan_for_serving app app.prof --cb 2K --image served/app.img --scheme density
}

restart() {
    LISTEN=$URL serve --adaptive --key key
}

@test "a run goes on when the server is killed, and comes back with another plan" {
    serve --adaptive --key key
    pack_thin app app --key key
    AFTERWARDS=restart across_pause kill_and_replan
    stats_say '.runs == 1 and .requests > 0'
}

@test "lost, duplicated and reordered datagrams change neither the output nor the counts" {
    local server
    serve --window 8 --threshold 1 --key key
    server=$URL
    start relay "$BUILD/tests/tools/relay" "$URL" lossy
    pack_thin app app --key key --cb 2K --timeout 100
    check_case errno_kept
    assert_counts_like app app.prof --cb 2K --window 8 --threshold 1
    grep -q lost relay.log
    grep -q duplicated relay.log
    grep -q delayed relay.log
    URL=$server stats_say '.repeats > 0'
}

@test "an altered unit never runs, with or without a key" {
    local key
    for key in '' --key=key; do
        serve ${key:+"$key"}
        start relay "$BUILD/tests/tools/relay" "$URL" altering
        pack_thin app app ${key:+"$key"} --timeout 1
        assert_error 125 'damaged or forged' ./app.packed errno_kept
    done
}

@test "a server that stays away gives one line, and the wait can be interrupted" {
    serve
    stop "$PID"
    pack_thin app app --timeout 0.3s
    assert_error 125 "the server at ${URL#coap://} does not answer" ./app.packed none
    pack_thin app app --timeout 100
    run -124 timeout --kill-after 30 0.2 ./app.packed none
}

@test "a wrong key, a missing key, an unknown program and too small a buffer each say so" {
    serve --key key
    head -c 32 /dev/zero >other
    pack_thin app app --key other
    assert_error 125 "does not have this program's key" ./app.packed none
    pack_thin app app
    assert_error 125 "does not have this program's key" ./app.packed none
    [[ $(get "unit?image=$IMAGE&unit=0" 2>&1) == 4.03* ]]
    pack_thin app app --key key
    plan_for_serving app app.prof --cb 2K --image served/app.img
    serve --key key
    fragpack app "$BATS_FILE_TMPDIR/served/app.plan" --server "$URL" --key key -o app.packed
    assert_error 125 'has no plan for this buffer' ./app.packed none
    rm served/*
    kill -HUP "$PID"
    eventually grep -q 'has changed or gone' server.log
    assert_error 125 'does not have this program' ./app.packed none
}

# bats test_tags=sanitize
@test "a key in hex works as people save it" {
    local hex file
    hex=$(od -An -v -tx1 key | tr -d ' \n')
    printf '%s\n' "$hex" >plain
    printf '\xef\xbb\xbf0x%s\r\n' "${hex^^}" >windows
    iconv -t UTF-16 plain >wide
    od -An -v -tx1 key >spaced
    serve
    pack_thin app app --key key
    mv app.packed expected
    for file in plain windows wide spaced; do
        pack_thin app app --key "$file"
        cmp expected app.packed
    done
    printf '%s\n' "${hex:2}" >short
    assert_error 1 'short: is not a key of 32 bytes' fragserve --key short served
}

# No socket is opened, whatever the guard says: the log's folder is missing, which is found next.
@test "beyond loopback the server needs a key or --insecure, however the address is spelled" {
    local address passed='missing: is not a folder' command=(fragserve --miss-log missing served)
    for address in 0.0.0.0 0 0x0:0 126.255.255.255 128.0.0.0 1.0.0.127 0127.0.0.1 coap://192.0.2.1/ \
        :: '[::]:0' '[0:0:0:0:0:0:0:0]' ::2 1::1 7f00:1:: '[fe80::1%1]' ::127.0.0.1 ::ffff:0.0.0.0 \
        '[::ffff:c000:27f]:1' 64:ff9b::127.0.0.1; do
        assert_error 2 'add --key FILE, or --insecure' "${command[@]}" --listen "$address"
    done
    for address in 127.0.0.1 127.255.255.254:0 127.1 0x7f.1 0177.0.0.1 2130706433 localhost ::1 \
        'coap://[0:0:0:0:0:0:0:1]:1' ::ffff:127.0.0.1 '[::FFFF:7F00:1]'; do
        assert_error 1 "$passed" "${command[@]}" --listen "$address"
    done
    for address in 192.0.2.1 2001:db8::1; do
        assert_error 1 "$passed" "${command[@]}" --listen "$address" --key key
        assert_error 1 "$passed" "${command[@]}" --listen "$address" --insecure
    done
}

# bats test_tags=sanitize
@test "bad options get one line" {
    assert_error 1 'missing: cannot read the folder' fragserve --listen 127.0.0.1:0 missing
    assert_error 2 'cannot read this as an address' fragserve --listen http://127.0.0.1 served
    assert_error 2 'lower --threshold' fragserve --window 10 served
    assert_error 2 'add --server' fragpack app served/app.plan --key key -o out
    assert_error 1 'has no plan for 512 bytes' fragpack app served/app.plan --server 127.0.0.1 --cb 512 -o out
    serve
    assert_error 1 'Address already in use' fragserve --listen "$URL" served
}

# bats test_tags=sanitize
@test "the state of clients is bounded, and expires" {
    serve --adaptive --max-clients 4 --expire 2
    "$BUILD/tests/tools/swarm" "$URL" served/app.img 20 0.5
    stats_say '.clients <= 4 and .clients_displaced >= 16'
    eventually stats_say '.clients == 0'
}

@test "signals, faults, fork, exec and threads work in a thin client" {
    local case
    serve --key key
    pack_thin app app --key key --cb 2K
    for case in interrupted_load nested_signals alternate_stack all_blocked original_rip \
        original_context_at_exits switched_contexts \
        resume_after_fault fork vfork exec pthread descriptors no_descriptor_free; do
        echo "$case"
        check_case "$case"
    done
}

@test "a forked child is a run of its own, so it shares no nonce" {
    serve --key key
    pack_thin app app --key key
    check_case fork
    stats_say '.runs >= 2'
}

@test "local storage that cannot be written costs one line, and the program runs on" {
    serve
    pack_thin app app --cache no/such/folder
    record native ./app errno_kept
    record app ./app.packed errno_kept
    assert_equal "$(wc -l <app.err)" 1
    grep "warning: $PWD/no/such/folder: cannot write the cache" app.err
    : >app.err
    assert_same_run native app
}

@test "local storage spares the server, and survives damage" {
    local entries
    serve --key key
    pack_thin app app --key key --cache kept --cb 2K
    check_case errno_kept
    entries=(kept/*)
    truncate -s 50 "${entries[1]}"
    : >"${entries[2]}"
    cp "${entries[4]}" "${entries[3]}"
    get stats >before
    check_case errno_kept
    stats_say ".requests - .repeats == $(jq '.requests - .repeats + 4' before)"
    stop "$PID"
    check_case errno_kept
    assert_counts_like app app.prof --cb 2K
}

@test "two servers share the clients behind nginx, and one takes over when the other dies" {
    local first second first_pid balancer
    serve
    balancer=$URL
    stop "$PID"
    serve --adaptive --key key
    first=$URL first_pid=$PID
    serve --adaptive --key key
    second=$URL
    cat >nginx.conf <<EOF
load_module /usr/lib/nginx/modules/ngx_stream_module.so;
daemon off;
master_process off;
pid nginx.pid;
events {}
stream {
    upstream servers { server ${first#coap://}; server ${second#coap://}; }
    server { listen ${balancer#coap://} udp; proxy_pass servers; }
}
EOF
    /usr/sbin/nginx -p "$PWD" -e nginx.log -c nginx.conf 3>&- &
    STARTED+=($!)
    eventually test -s nginx.pid
    URL=$balancer pack_thin app app --key key
    check_case errno_kept
    check_case errno_kept
    URL=$first stats_say '.runs == 1'
    URL=$second stats_say '.runs == 1'
    across_pause stop "$first_pid"
    URL=$second stats_say '.runs == 2'
}
