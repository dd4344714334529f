# Turns a command's --help into its manual page. The variables are name, version and commands.
#
# The help is a usage line, paragraphs, "Options:" and "Example:". An option's line starts with a
# dash within seven columns, and two spaces part its label from its text.

function escaped(text,    result, i, letter) {
    for (i = 1; i <= length(text); i++) {
        letter = substr(text, i, 1)
        result = result (letter in ESCAPES ? ESCAPES[letter] : letter)
    }
    return "\\&" result
}

function trimmed(text) {
    sub(/^ +/, "", text)
    return text
}

function print_head(    purpose) {
    purpose = description
    gsub(/\n/, " ", purpose)
    sub(/\. .*/, "", purpose)
    printf ".TH %s 1 \"\" \"plancc %s\" \"plancc manual\"\n.nh\n.ad l\n", toupper(name), version
    print ".SH NAME\n" name " \\- " escaped(tolower(substr(purpose, 1, 1)) substr(purpose, 2))
    print ".SH SYNOPSIS\n" escaped(usage) "\n.SH DESCRIPTION"
    printf "%s", body
}

function print_option(line,    gap) {
    gap = index(line "  ", "  ")
    print ".TP\n\\fB" escaped(substr(line, 1, gap - 1)) "\\fR"
    if (gap < length(line))
        print escaped(trimmed(substr(line, gap)))
}

function print_references(    others, count, i) {
    print ".SH SEE ALSO"
    count = split(commands, others, " ")
    for (i = 1; i <= count; i++)
        if (others[i] != name)
            print ".BR " others[i] " (1),"
    print "and the manual in\n.I share/doc/plancc\nunder the prefix that holds this page."
}

BEGIN {
    ESCAPES["\\"] = "\\e"
    ESCAPES["-"] = "\\-"
    ESCAPES["'"] = "\\(aq"
}

NR == 1 { usage = substr($0, length("Usage: ") + 1); next }
$0 == "" { next }
$0 == "Options:" { print_head(); print ".SH OPTIONS"; part = "options"; next }
/^Examples?:$/ { print ".SH EXAMPLE\n.nf"; part = "example"; next }

part == "" { description = description $0 "\n"; body = body escaped($0) "\n" }
part == "options" && /^  (    )?-/ { print_option(trimmed($0)); next }
part == "options" { print escaped(trimmed($0)) }
part == "example" { print escaped(substr($0, 3)) }

END {
    if (part != "example") {
        print name ": its --help needs \"Options:\" and then \"Example:\"" > "/dev/stderr"
        exit 1
    }
    print ".fi"
    print_references()
}
