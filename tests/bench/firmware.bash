# How each benchmark of firmware starts: with the built commands on PATH, and the device suites' helpers.
# shellcheck shell=bash

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=$(cd "$ROOT" && realpath "${BUILD:-build}")
export LC_ALL=C PATH=$BUILD/bin:$PATH
# shellcheck source=../programs/device/device.bash
source "$ROOT/tests/programs/device/device.bash"
