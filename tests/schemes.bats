#!/usr/bin/env bats
# The papers' run-time policies on real programs, their settings, and plansim --compare.

load helpers
load programs/device/device

SCHEMES=(lru generational flush 'flush --set preempt=yes,window=16,rise=2,tune=no' block-fifo collect bypass
    'pin --set share=60,patience=1,window=1')

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    example_profile train.prof jpeg_decode.pie jpeg_decode.train
    example_profile ref.prof jpeg_decode.pie jpeg_decode.ref
    plancc --effort 0 --cb 2K --compress off train.prof -o base.plan >/dev/null
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR"/{train.prof,ref.prof,base.plan,base.img} .
}

# check_schemes NAME STRIDE FIRST OPTIONS...: every STRIDEth scheme from FIRST on, or all of them if
# ALL_SCHEMES is set. They keep the papers' constants, since tuning may switch a part off.
check_schemes() {
    local name=$1 example=$EXAMPLES/$1 stride=$2 index=$3 scheme words
    shift 3
    [[ ! ${ALL_SCHEMES:-} ]] || stride=1 index=0
    record native "$example.pie" "$example.ref"
    example_profile own-train.prof "$name.pie" "$name.train"
    example_profile own-ref.prof "$name.pie" "$name.ref"
    for (( ; index < ${#SCHEMES[@]}; index += stride)); do
        scheme=${SCHEMES[index]}
        read -ra words <<<"$scheme"
        EFFORT=0 plan_and_pack app "$example.pie" own-train.prof --scheme "${words[@]}" "$@"
        assert_runs_like native app "$example.ref"
        assert_evicted app
        assert_matches_plansim app own-ref.prof
        assert_equal "$(json_field app.stats evictions)" "$(json_field app.simulated evictions)"
        [[ $scheme != generational && $scheme != collect ]] ||
            (($(json_field app.simulated bytes_moved) > 0))
    done
}

# plan_base OPTIONS...: plans the shared image as app.plan.
plan_base() {
    plancc --cb 2K --image base.img "$@" train.prof -o app.plan >app.summary
}

# simulated KEY: of app.plan on the training run.
simulated() {
    plansim app.plan train.prof --json --links | jq -er ".$1"
}

# bats test_tags=sanitize
@test "every scheme runs compressed units of the JPEG decoder natively and as plansim counts" {
    check_schemes jpeg_decode 1 0 --cb 4K --compress on
}

@test "the schemes run Lua natively and as plansim counts" {
    check_schemes lua 2 1 --cb 8K
}

@test "the schemes take turns at the other examples and kinds of unit" {
    check_schemes gsm_encode 8 0 --cb 4K
    check_schemes gsm_decode 8 6 --cb 2K --units fragment
    check_schemes jpeg_encode 8 1 --cb 2K --units function
    check_schemes zlib 8 5 --cb 2K
    check_schemes sqlite 8 4 --cb 16K
    check_schemes mbedtls 8 2 --cb 4K
}

@test "every scheme runs firmware on a Cortex-M3 natively and as plansim counts" {
    local firmware=$DEVICE/m3/image.elf scheme words
    cp "$DEVICE"/image.{train,ref} .
    profile_boot trained m3 "$firmware" image.train
    profile_boot native m3 "$firmware" image.ref
    assert_equal "$(<native.status)" 0 "native status"
    for scheme in "${SCHEMES[@]}"; do
        echo "$scheme"
        read -ra words <<<"$scheme"
        EFFORT=0 plan_and_pack_firmware paged "$firmware" trained.prof --cb 4K --scheme "${words[@]}"
        boot paged m3 paged.elf image.ref
        assert_same_run native paged
        assert_evicted paged
        assert_matches_plansim paged native.prof
    done
}

@test "only a plan that asks for a policy gets its code and its table" {
    local -A code
    local scheme
    for scheme in fifo collect; do
        plan_base --effort 0 --scheme $scheme
        fragpack "$EXAMPLES/jpeg_decode.pie" app.plan -o app.packed >$scheme.map
        code[$scheme]=$(awk '/runtime code/ { print $3 }' $scheme.map)
    done
    ((code[fifo] < code[collect]))
    run -1 grep 'policy table' fifo.map
    grep -E "policy table +$(simulated policy_table_bytes) bytes" collect.map
}

@test "tune=no keeps each paper's constants, and collect takes functions as its units" {
    plan_base --scheme generational --set tune=no
    assert_equal "$(simulated settings)" nursery=45,probation=10,threshold=1
    plan_base --scheme bypass --set tune=no
    assert_equal "$(simulated settings)" strategy=2,threshold=10,install=10,reduction=25,slot=25
    plancc --cb 2K --effort 1 --scheme collect --set tune=no train.prof -o app.plan | grep 'function units'
    assert_equal "$(simulated settings)" \
        increment=2,correlation=1,ageing=0.25,size-factor=1,upper=95,lower=30
}

@test "tuning gains on the training run, and leaves what is set alone" {
    plan_base --scheme generational --set tune=no
    local untuned
    untuned=$(simulated load_seconds)
    plan_base --scheme generational
    simulated "load_seconds < $untuned"
    plan_base --scheme generational --set threshold=3
    [[ $(simulated settings) == *,threshold=3 ]]
}

@test "best gives firmware victims or coarser eviction only when a larger runtime is allowed" {
    local firmware=$DEVICE/m3/image.elf cost
    local -A policy=([card]=pin [dear.txt]='flush|block-fifo')
    printf '%s\n' 'base = spi-flash' 'switch = 100000' >dear.txt
    cp "$DEVICE/image.train" .
    profile_boot native m3 "$firmware" image.train
    for cost in card dear.txt; do
        plan_and_pack_firmware paged "$firmware" native.prof --cb 1K --cost $cost --policies any
        grep -E "^  policy (${policy[$cost]}) with" paged.summary
        plancc --effort 1 --cb 1K --cost $cost --image paged.img native.prof -o small.plan >/dev/null
        assert_equal "$(fragdump --json small.plan | jq -er '.plans[0].policy')" fifo
    done
}

# bats test_tags=sanitize
@test "--set is repeatable and takes values as people write them" {
    plan_base --scheme collect --set 'Size_Factor = .5, upper=90%' --set=aging=1 --set TUNE=Off
    assert_equal "$(simulated settings)" \
        increment=2,correlation=1,ageing=1,size-factor=0.5,upper=90,lower=30
}

@test "a wrong setting is refused by name" {
    local plan=(plancc --cb 2K train.prof -o app.plan --scheme)
    assert_error 2 "lru has nothing to set" "${plan[@]}" lru --set blocks=2
    assert_error 2 "blocks" "${plan[@]}" block-fifo --set block=2
    assert_error 2 "NAME=VALUE" "${plan[@]}" block-fifo --set blocks
    assert_error 2 "256" "${plan[@]}" block-fifo --set blocks=0
    assert_error 2 "two decimals" "${plan[@]}" collect --set ageing=0.125
    assert_error 2 "more than 100%" "${plan[@]}" generational --set nursery=60,probation=50
    assert_error 2 "add --compare" plansim base.plan ref.prof --train train.prof
    [[ ! -e app.plan ]]
}

@test "a policy that sees hits pays a switch for each, and one that links does not" {
    plan_base --scheme lru
    simulated 'switches > .misses and .links == 0 and .linking_seconds == 0'
    plan_base --scheme block-fifo
    simulated 'switches == .misses and .unlinks > 0 and .linking_seconds > 0'
    plan_base --scheme flush
    simulated 'switches == .misses and .unlinks == 0 and .links > 0'
}

@test "best evicts in blocks only when switches are dear" {
    plan_base --cost card
    assert_equal "$(simulated policy)" fifo
    printf '%s\n' 'base = spi-flash' 'switch = 100000' >dear.txt
    plancc --cb 4K --image base.img --cost dear.txt --scheme fifo train.prof -o app.plan >/dev/null
    local fine
    fine=$(simulated 'total_seconds + .linking_seconds')
    plancc --cb 4K --image base.img --cost dear.txt train.prof -o app.plan >/dev/null
    simulated "total_seconds + .linking_seconds < $fine"
    simulated 'policy != "fifo"'
}

# bats test_tags=sanitize
@test "--compare gives each scheme the counts of its own plan, and says what it was tuned on" {
    local scheme counts='{misses, bytes_loaded, settings, linking_seconds}'
    plansim base.plan ref.prof --compare --train train.prof --effort 1 --json >all.json
    for scheme in best density frequency fifo lru generational flush block-fifo collect bypass; do
        plan_base --effort 1 --scheme $scheme
        assert_equal "$(jq -c "first(.schemes[] | select(.scheme == \"$scheme\")) | $counts" all.json)" \
            "$(plansim app.plan ref.prof --json --links | jq -c "$counts")" $scheme
    done
    jq -e '.schemes | map({(.scheme): .tuned_on}) | add | .lru == null and .bypass == "train.prof"' all.json
    run -0 plansim base.plan ref.prof --compare --effort 1
    [[ $output == *$'\nbypass '* && ${lines[-1]} == *"tuned on ref.prof, the run that is scored"* ]]
}
