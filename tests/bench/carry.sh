#!/usr/bin/env bash
# Prints the load time of plans from carried profiles, and from none, against plans from fresh ones.
# The old build is a device example's source as a Linux program. Plans are trained on the training
# input and scored on the new build's run of the reference input.
#
# BENCH_EXAMPLES, BENCH_CHANGES and BENCH_SIZES narrow the run; BENCH_OPTIONS go to plancc. If
# BENCH_WORK names a folder, builds and fresh plans are kept there for the next run.
set -euo pipefail
shopt -s inherit_errexit

cd "$(dirname "$0")/../.."
ROOT=$PWD
BUILD=$(realpath "${BUILD:-build}")
export PATH=$BUILD/bin:$PATH
read -ra examples <<<"${BENCH_EXAMPLES:-duktape image font}"
read -ra changes <<<"${BENCH_CHANGES:-edit flags clang relink static isa}"
read -ra sizes <<<"${BENCH_SIZES:-2K 8K}"
read -ra options <<<"${BENCH_OPTIONS:---effort 2}"
declare -A CPUS=([duktape]=m3 [image]=m3 [font]=m4f)
declare -A LIBRARIES=([duktape]=duktape [image]='stb_image stb_image_write' [font]=stb_truetype)

# Adds a statement to every third function, and moves lines apart everywhere.
edit() {
    awk 'BEGIN { print "static volatile int edits;" }
         { print }
         /^\{$|^DUK_[A-Z_]* .*\) \{$/ && last !~ /= *$|struct|enum/ && ++functions % 3 == 0 {
             print "    if (++edits == 0)\n        edits = 1;" }
         /;$/ && ++statements % 25 == 0 { print "" }
         { last = $0 }' "$1"
}

# compile OUTPUT LIBRARY FILTER COMPILER FLAGS...
compile() {
    local source=/usr/include/stb/$2.h
    [[ $2 != duktape ]] || source=/usr/share/duktape/duktape.c
    "$3" "$source" >"$1.c"
    "${@:4}" -w -I/usr/share/duktape -DSTBI_NO_THREAD_LOCALS -DSTBI_NO_SIMD \
        "-D${2^^}_IMPLEMENTATION" -c "$1.c" -o "$1"
}

# build EXAMPLE CHANGE: makes the program EXAMPLE-CHANGE, and its two profiles.
build() {
    local name=$1-$2 objects=$BUILD/obj/device/hosted library input link=() firmware
    if [[ $2 == isa ]]; then
        firmware=$BUILD/device/${CPUS[$1]}/$1.elf
        cp "$firmware" "$name"
        for input in train ref; do
            fragrec -o "$name.$input" "$name" -- "$ROOT/examples/device/qemu" "${CPUS[$1]}" \
                "$name" "$BUILD/device/$1.$input" >/dev/null
        done
        return
    fi
    for library in ${LIBRARIES[$1]}; do
        case $2 in
        edit) compile "$name-$library.o" "$library" edit gcc -Os -g1 ;;
        flags) compile "$name-$library.o" "$library" cat gcc -O2 -g1 ;;
        clang) compile "$name-$library.o" "$library" cat clang -O1 -gline-tables-only ;;
        *) cp "$objects/${library/duktape/libduktape}.o" "$name-$library.o" ;;
        esac
        link+=("$name-$library.o")
    done
    [[ $2 != relink ]] || link+=(-no-pie -fuse-ld=lld)
    [[ $2 != static ]] || link+=(-static)
    [[ $1 != duktape ]] || link+=("-Wl,--wrap=time")
    gcc "${link[@]}" "$objects/$1.o" "$objects/hosted.o" "$BUILD/obj/examples/driver.o" -lm -o "$name"
    for input in train ref; do
        fragprof -o "$name.$input" "./$name" "$BUILD/device/$1.$input" >/dev/null
    done
}

# load_time PROGRAM SIZE [PROFILE]: leaves plancc's output in `summary`.
load_time() {
    plancc "${options[@]}" --binary "$1" --cb "$2" "${@:3}" -o app.plan >summary
    plansim app.plan "$1.ref" --json | jq -e .load_seconds
}

# row EXAMPLE CHANGE
row() {
    local name=$1-$2 size fresh none seconds carried='' unprofiled=''
    [[ -e $name.ref ]] || build "$1" "$2"
    for size in "${sizes[@]}"; do
        if [[ ! -e $name.$size ]]; then
            fresh=$(load_time "$name" "$size" "$name.train")
            none=$(load_time "$name" "$size")
            echo "$fresh $none" >"$name.$size"
        fi
        read -r fresh none <"$name.$size"
        seconds=$(load_time "$name" "$size" "$1.old")
        carried+=$(printf ' %.2f |' "$(jq -n "$seconds / $fresh")")
        unprofiled+=$(printf ' %.2f |' "$(jq -n "$none / $fresh")")
    done
    echo "| $2 | $1 | $(grep -om 1 '[0-9.]*% of the run' summary | cut -d ' ' -f 1) |$carried$unprofiled"
}

WORK=${BENCH_WORK:-$(mktemp -d)}
[[ -n ${BENCH_WORK:-} ]] || trap 'rm -rf "$WORK"' EXIT
cd "$WORK"
for example in "${examples[@]}"; do
    fragprof -o "$example.old" "$BUILD/device/hosted/$example" "$BUILD/device/$example.train" >/dev/null
done
echo "Load time against that of a freshly profiled plan, with ${options[*]}."
echo
echo "| Change | Example | Matched |$(printf ' Carried, %s |' "${sizes[@]}")$(printf ' No profile, %s |' "${sizes[@]}")"
echo "|---|---|---|$(printf -- '---|---|%.0s' "${sizes[@]}")"
for change in "${changes[@]}"; do
    for example in "${examples[@]}"; do
        # A third build of Duktape would take a quarter of this script's time.
        [[ $example-$change == duktape-clang ]] || row "$example" "$change"
    done
done
