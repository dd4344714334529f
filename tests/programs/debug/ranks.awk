# Reads the stretches that close_debug printed, and then a dump of debug info, which it prints in a
# form that closing up must not change. An address becomes the number of kept bytes before it.
# `side` is 2 for the old addresses and 4 for the new, and `flash` is where the dump's flash starts.
function number(text,    value, i) {
    sub(/^0x/, "", text)
    for (i = 1; i <= length(text); i++)
        value = value * 16 + index("0123456789abcdef", substr(text, i, 1)) - 1
    return value
}

function rank(address) {
    if (address >= 536870912)
        return "RAM+" (address - 536870912)
    return address < flash ? 0 : address - flash in ranks ? ranks[address - flash] : kept
}

function range(first, end) {
    return end <= first || rank(first) == rank(end) ? "empty" : rank(first) ".." rank(end)
}

# Each kept byte has its rules, and so do the first and last bytes of a stub.
function print_rules(end,    at) {
    for (at = rule_address; rules != "" && at < end; at++)
        if (at - flash in roles)
            print roles[at - flash], rules
        else if (at >= 536870912)
            print rank(at), rules
    rules = ""
}

BEGIN { kept = 0 }

NR == FNR {
    for (i = 0; i < $(side + 1); i++) {
        ranks[$side + i] = kept
        if ($1 == "kept") {
            roles[$side + i] = "byte " kept++
            inside[$side + i] = i > 0
        }
    }
    if ($1 == "skeleton" && $5 > 2 && $3 > 2)
        roles[$side] = "stub " NR
    if ($1 == "skeleton" && $5 > 0)
        roles[$side + $(side + 1) - 1] = "call " NR
    next
}

# From llvm-dwarfdump --debug-frame
/ (CIE|FDE)/ {
    print_rules(function_end)
    function_end = split($NF, ends, /=|\.\.\./) == 3 && number(ends[2]) >= flash ? number(ends[3]) : 0
    next
}

/^  0x[0-9a-f]+: CFA/ {
    address = number(substr($1, 1, length($1) - 1))
    print_rules(address < function_end ? address : function_end)
    rule_address = address
    rules = substr($0, index($0, "CFA"))
    next
}

# From llvm-dwarfdump --debug-info --debug-addr --debug-aranges
match($0, /\[0x[0-9a-f]+, 0x[0-9a-f]+\)/) {
    text = range(number(substr($0, RSTART + 1, 10)), number(substr($0, RSTART + 13, 10)))
    if (text != "empty")
        print text, expression(substr($0, RSTART + RLENGTH))
    next
}

function expression(text,    done) {
    for (; match(text, /DW_OP_addr 0x[0-9a-f]+/); text = substr(text, RSTART + RLENGTH))
        done = done substr(text, 1, RSTART + 10) rank(number(substr(text, RSTART + 11, RLENGTH - 11)))
    return done text
}

/DW_TAG/ { print tag = $2 }
/DW_OP_addr / { print expression($0) }
/^0x[0-9a-f]+$/ { print "address", rank(number($1)) }
/_pc\t/ { address = number(substr($2, 2, 10)) }
/DW_AT_low_pc/ { low = address }
/DW_AT_high_pc/ { print range(low, address) }
/DW_AT_entry_pc/ { print "entry", rank(address) }

/DW_AT_call_return_pc/ || (/DW_AT_low_pc/ && tag ~ /call_site/) {
    print "return", inside[address - flash] ? rank(address) : "elsewhere"
}

END { print_rules(function_end) }
