# Bash completion for plancc's commands, installed once under each one's name. It reads the
# command's --help as it completes, so it knows no option itself. Where it offers nothing, bash
# completes file names.
# shellcheck shell=bash

# _plancc_options COMMAND: prints "LABEL  TEXT" for each option.
_plancc_options() {
    "$1" --help 2>/dev/null | awk '
        /^Options:/ { listing = 1; next }
        /^$/ { listing = 0 }
        listing { gap = /^  (    )?-/ ? "\n" : " "; sub(/^ +/, ""); printf "%s%s", gap, $0 }
        END { print "" }'
}

# _plancc_choices TEXT: prints the single words of a list such as "a (the default), b or a file".
_plancc_choices() {
    sed -E 's/ \([^)]*\)//g; /^[a-z-]+(,| or) /!d; s/(,| or) /\n/g' <<<"$1" | grep -xE '[a-z-]+'
}

_plancc() {
    local current=$2 previous=$3 line label word names=() i
    COMPREPLY=()
    # Bash splits --name=value into three words.
    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
    for ((i = 1; i < COMP_CWORD; i++)); do
        [[ ${COMP_WORDS[i]} != -- ]] || return 0
    done
    while IFS= read -r line; do
        label=${line%%  *}
        while read -r -d ' ' word; do
            [[ $word == -* ]] || continue
            word=${word%%[,=]*}
            names+=("$word")
            [[ $word == "$previous" && ${label##* } != -* ]] || continue
            read -r line <<<"${line#"$label"}"
            mapfile -t COMPREPLY < <(compgen -W "$(_plancc_choices "$line")" -- "$current")
            return 0
        done <<<"$label "
    done < <(_plancc_options "${1/#\~\//$HOME/}")
    [[ $current != -* ]] || mapfile -t COMPREPLY < <(compgen -W "${names[*]}" -- "$current")
}

complete -o default -o bashdefault -F _plancc "${BASH_SOURCE[0]##*/}"
