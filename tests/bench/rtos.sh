#!/usr/bin/env bash
# What the runtime for a flash budget costs under a scheduler: the most that it delays a handler, in
# instructions under QEMU with an interrupt swept across a miss; its stack; and its code. BUILD is the
# folder that `make all` filled.
# shellcheck disable=SC2154 # rtos.bash sets code and latency
set -euo pipefail
shopt -s inherit_errexit

# shellcheck source=firmware.bash
source "$(dirname "$0")/firmware.bash"
# shellcheck source=../programs/rtos/rtos.bash
source "$ROOT/tests/programs/rtos/rtos.bash"
OBJECTS=$(mktemp -d)
trap 'rm -r "$OBJECTS"' EXIT
cd "$OBJECTS"
use_quick_places

echo '| Processor | Store | Most added delay of a handler | Runtime code | Stack of a blocking miss |'
echo '|---|---|---|---|---|'
for cpu in ${CPUS:-m0 m3 m4f}; do
    family=armv7m
    [[ $cpu != m0 ]] || family=armv6m
    stack_bytes=$(miss_stack_bytes "$family")
    for store in mapped blocking; do
        added_latency "$cpu" "$store" 0
        ((code == STATUS_PASSED))
        code_bytes=$(runtime_code_bytes "$cpu" "$store")
        echo "| $cpu | $store | $latency | $code_bytes | $([[ $store == mapped ]] || echo "$stack_bytes") |"
    done
    code_bytes=$(runtime_code_bytes "$cpu" both)
    echo "| $cpu | both drivers | | $code_bytes | $stack_bytes |"
done
