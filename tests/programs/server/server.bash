# What the server suites and tests/bench/server.sh share. All that they start is on loopback.
# shellcheck shell=bash

STARTED=()

# start NAME COMMAND...: for a command that prints its address when it is ready. Sets URL and PID.
start() {
    local name=$1
    shift
    rm -f "$name.ready"
    mkfifo "$name.ready"
    "$@" >"$name.ready" 2>>"$name.log" 3>&- &
    PID=$!
    STARTED+=("$PID")
    read -rt 60 URL <"$name.ready" || { cat "$name.log" >&2 && false; }
}

# serve OPTION...: serves the folder `served` on a free port, or at LISTEN.
serve() {
    start server fragserve --listen "${LISTEN:-127.0.0.1:0}" "$@" served
}

# stop PID [SIGNAL]: returns its status.
stop() {
    local i
    for i in "${!STARTED[@]}"; do
        [[ ${STARTED[i]} != "$1" ]] || unset 'STARTED[i]'
    done
    kill -s "${2:-TERM}" "$1" || return
    wait "$1"
}

stop_all() {
    local pid
    for pid in "${STARTED[@]}"; do
        stop "$pid" 2>/dev/null || true
    done
}

# get PATH [OPTION]...: asks the server at URL with libcoap's own client.
get() {
    coap-client-notls -B 20 "${@:2}" "$URL/$1"
}

# eventually COMMAND...: within 30 seconds.
eventually() {
    local deadline=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < deadline)) || fail "never came true: $*" || return
        sleep 0.05
    done
}

# stats_say FILTER
stats_say() {
    get stats | jq -e "$1" >/dev/null
}

# plan_for_serving NAME PROFILE OPTION...: writes served/NAME.plan and its image.
plan_for_serving() {
    mkdir -p served
    plancc --effort "${EFFORT:-0}" "${@:3}" "$2" -o "served/$1.plan" >"$1.summary"
}

# pack_thin NAME PROGRAM OPTION...: NAME.packed is a client of URL for served/NAME.plan.
pack_thin() {
    fragpack "$2" "served/$1.plan" --server "$URL" "${@:3}" -o "$1.packed" >"$1.map"
}

# assert_counts_like NAME PROFILE OPTION...: the last run counted what plansim does with these.
assert_counts_like() {
    local counts='{misses, bytes_loaded}'
    plansim "served/$1.plan" "${@:2}" --json >"$1.simulated" || return
    assert_equal "$(jq -c "$counts" "$1.stats")" "$(jq -c "$counts" "$1.simulated")" \
        "$1: the client's counts against plansim's"
}
