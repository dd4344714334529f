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
# shellcheck source=../programs/riscv/riscv.bash
source "$ROOT/tests/programs/riscv/riscv.bash"
OBJECTS=$(mktemp -d)
trap 'rm -r "$OBJECTS"' EXIT
cd "$OBJECTS"
use_quick_places

echo '| Processor | Store | Most added delay of a handler | Runtime code | Stack of a blocking miss |'
echo '|---|---|---|---|---|'
for cpu in ${CPUS:-m0 m3 m4f m23 m33}; do
    family=armv7m
    [[ $cpu != m0 && $cpu != m23 ]] || family=armv6m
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

# longest_wait FIRMWARE: in ticks, of which an instruction takes 1.28.
longest_wait() {
    local code=0
    "$QEMU" rv32 "$1" latency -icount shift=7,sleep=off >/dev/null 2>waits || code=$?
    ((code == STATUS_PASSED))
    awk '$1 == "waited" { print $2 }' waits
}

PLACES=("${RISCV_PLACES[@]}")
for store in mapped 'both drivers'; do
    driver=-DWITH_DRIVER
    [[ $store != mapped ]] || driver=
    FLAGS="-O2 -DWITH_LATENCY -DSWEPT_TICKS=1200 $driver" build_riscv fw.elf hazard.c traps.c traps.S code.S
    EFFORT=0 plan_and_pack_firmware all fw.elf --binary=fw.elf --flash 1M --paged '*' --cb 512 \
        --resident do_nothing
    native=$(longest_wait fw.elf)
    packed=$(longest_wait all.elf)
    echo "| rv32 | $store | $(((packed - native) * 100 / 128)) | $(awk '/runtime code/ { print $3 }' all.map) | |"
done
