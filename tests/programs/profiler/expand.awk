# `awk -f expand.awk LISTING EVENTS` prints the address of every instruction in a profile's events.
# LISTING comes from `objdump -dw`, and EVENTS from `fragdump --events`. With -v steps=1 the second
# file comes from step.c instead, and what is printed is its addresses that lie in the program.
# With -v totals=1 only the numbers of instructions and of fragments are printed.

function note(address, size_bytes, text) {
    size[address] = size_bytes
    repeats[address] = text ~ /^rep[a-z]* +(stos|movs|cmps|scas|lods)/
    branches[address] = text ~ /^((bnd|notrack|repz) +)?(j|call|ret|loop)/
}

function value_of(hex,    i, value) {
    for (i = 1; i <= length(hex); i++)
        value = value * 16 + index("0123456789abcdef", substr(hex, i, 1)) - 1
    return value
}

function ran(address) {
    instructions++
    fragments += branches[address]
    if (!totals)
        printf "%x\n", address
}

FNR == NR {
    if (split($0, column, "\t") == 3 && gsub(/[ :]/, "", column[1])) {
        address = value_of(column[1])
        note(address, split(column[2], bytes, " "), column[3])
        if (column[3] ~ /^lock /)
            note(address + 1, size[address] - 1, "")
    }
    next
}

steps {
    address = length($1) <= 8 ? value_of($1) : -1
    if (address in size && !(address == previous && repeats[address]))
        ran(address)
    previous = address
    next
}

{
    address = value_of(tolower(substr($1, 3)))
    for (end = address + $2; address < end && address in size; address += size[address]) {
        ran(address)
        if (branches[address] && address + size[address] != end)
            print "a branch inside the span " $0
    }
    if (address != end)
        print "not whole instructions of the program: " $0
}

END {
    if (totals)
        print instructions, fragments
}
