#!/usr/bin/env bash
# The sizes of the Linux examples: as they are, packed, and as thin clients. All are stripped first,
# and planned for 4K on their training inputs. LINKS and NAMES choose the examples.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(cd "$root" && realpath "${BUILD:-build}")
export PATH=$build/bin:$PATH
read -ra links <<<"${LINKS:-pie}"
read -ra names <<<"${NAMES:-gsm_encode gsm_decode jpeg_encode jpeg_decode zlib mbedtls lua sqlite}"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

echo "| Program | KB | Packed | Thin client |"
echo "|---|---|---|---|"
for name in "${names[@]}"; do
    for link in "${links[@]}"; do
        strip "$build/examples/$name.$link" -o app
        fragprof -o profile ./app "$build/examples/$name.train" >/dev/null 2>&1
        plancc --cb 4K --effort 0 profile -o plan >/dev/null
        fragpack app plan -o packed >/dev/null
        fragpack app plan --server coap://127.0.0.1:5683 -o thin >/dev/null
        stat -c %s app packed thin | xargs |
            awk -v name="$name.$link" '{ printf "| %s | %d | %.2f | %.2f |\n", name, $1 / 1024 + 0.5, $2 / $1, $3 / $1 }'
    done
done
