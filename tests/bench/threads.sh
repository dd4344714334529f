#!/usr/bin/env bash
# Times a threaded program, packed at 256K, beside its native form: threads at work, many that live
# at once and so each need a new buffer, and many in a row that take over an earlier one's.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

root=$(cd "$(dirname "$0")/../.." && pwd)
PATH=$(cd "$root" && realpath "${BUILD:-build}")/bin:$PATH
# shellcheck source=race.bash
source "$root/tests/bench/race.bash"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

gcc -O2 -pthread "$root/tests/programs/threads/workers.c" -l:libz.a -o workers
fragprof --fragprof-out-file=profile ./workers 1 1 16 >/dev/null
pack workers --cb 256K
for job in '1 1 4096' '2 1 4096' '8 1 1024' '256 1 0' '1 5000 0'; do
    read -ra words <<<"$job"
    buffers=$(checked buffers ./workers "${words[@]}")
    echo "$job $buffers $(race command ./workers "${words[@]}")"
done | awk '
    function most(a, b) { return a > b ? a : b }
    $3 { cpu = most(cpu, $7 / $5); wall = most(wall, $8 / $6); next }
    { added[$2 > 1] = ($7 - $5) * 1e6 / ($1 * $2) }
    END {
        print "| Threads | Against native |\n|---|---|"
        printf "| 1, 2 or 8 at once, each running zlib | At most %.2f times the CPU time, and %.2f times the wall time |\n", cpu, wall
        printf "| One that needs a new buffer | %.0f µs more to start and end |\n", added[0]
        printf "| One that takes over the buffer of an ended one | %.0f µs more |\n", added[1]
    }'
