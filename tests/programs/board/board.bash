# What tests/board.bats and tests/bench/board.sh share: the files of examples/device/product.c.
# shellcheck shell=bash

# shellcheck disable=SC2034
SLOTS=(--store '0x70000000,0x70010000')
SLOT_BYTES=65536

# flash_bytes ELF
flash_bytes() {
    arm-none-eabi-objcopy -O binary "$1" whole.bin && stat -c %s whole.bin
}

# plan_share NAME ELF PERCENT OPTION...: plans for that share of the firmware's flash.
plan_share() {
    local whole
    whole=$(flash_bytes "$2") || return
    plancc --effort "${EFFORT:-1}" --cost spi-flash --cb "${CB:-1K}" --flash $((whole * $3 / 100)) \
        --binary "$2" "${@:4}" -o "$1.plan" >"$1.summary"
}

# pack NAME ELF OPTION...: makes NAME.elf, NAME.flash.bin and NAME.store.bin.
pack() {
    fragpack "$2" "$1.plan" "${@:3}" --bin "$1" -o "$1.elf" >"$1.map"
}

# put_store FILE SLOT
put_store() {
    dd if="$1" of=spi.bin bs="$SLOT_BYTES" seek="$2" conv=notrunc status=none
}

erase_spi() {
    head -c $((2 * SLOT_BYTES)) /dev/zero | tr '\0' '\377' >spi.bin
}

# manufacture NAME: a device with that version in its first slot.
manufacture() {
    erase_spi && put_store "$1.store.bin" 0 && cp "$1.flash.bin" internal.bin
}

# download NAME
download() {
    cp "$1.flash.bin" new.flash.bin && cp "$1.store.bin" new.store.bin
}

# power_on COMMAND [QEMU_ARGUMENT]...
power_on() {
    timeout -s KILL 60 "$QEMU" "${CPU:-m3}" internal.bin "$@" </dev/null
}

# flip FILE OFFSET: changes one bit.
flip() {
    local byte
    byte=$(od -An -tu1 -j"$2" -N1 "$1") || return
    printf -v byte '\\x%02x' $((byte ^ 1))
    printf %b "$byte" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}
