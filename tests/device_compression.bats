#!/usr/bin/env bats
# Compressed units and victims in firmware on QEMU, against the native boot and plansim.
# bats file_tags=sanitize

load helpers
load programs/device/device

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# check_firmware CPU OPTIONS...: the image example, compressed, without and with victims.
check_firmware() {
    local cpu=$1 firmware=$DEVICE/$1/image.elf scheme
    shift
    cp "$DEVICE"/image.{train,ref} .
    profile_boot trained "$cpu" "$firmware" image.train
    profile_boot native "$cpu" "$firmware" image.ref
    for scheme in best pin; do
        plan_and_pack_firmware paged "$firmware" trained.prof --scheme "$scheme" "$@"
        grep -q 'decoder tables' paged.map
        boot paged "$cpu" paged.elf image.ref
        assert_same_run native paged
        assert_matches_plansim paged native.prof
    done
}

@test "compressed firmware on a Cortex-M3 matches its native boot and plansim's counts" {
    check_firmware m3 --cb 4K --cost card
    (($(json_field paged.simulated recalls) > 0))
    fragdump --json paged.img | jq -e '.stored_bytes + .table_bytes <= 0.8 * .code_bytes'
}

@test "compressed firmware on a Cortex-M0 matches its native boot and plansim's counts, in a buffer of an odd size" {
    check_firmware m0 --cb 4099 --compress on
}
