# shellcheck shell=bash
# Completion for sunflower and sunflowerctl. The words come from the programs' own help.

_sunflower_options() {
    "$@" --help 2>/dev/null | grep -o -e '--[a-z][a-z0-9-]*'
}

_sunflower() {
    local words=
    if ((COMP_CWORD == 1)); then
        words="replay whatif lookup gen run check selftest --help --version"
    elif ((COMP_CWORD == 2)) && [[ $3 == gen ]]; then
        words="routes trace mroutes"
    elif [[ $2 == -* ]]; then
        words=$(_sunflower_options "$1" "${COMP_WORDS[1]}")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}

_sunflowerctl() {
    local i typed='' words=
    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        --socket) ((++i == COMP_CWORD)) && return ;;
        -* | help) ;;
        *) typed+="${COMP_WORDS[i]} " ;;
        esac
    done
    if [[ $2 == -* ]]; then
        words=$(_sunflower_options "$1")
    elif [[ $typed != *[!a-z\ ]* ]]; then
        # The list of commands has each name in its first 18 columns.
        words=$("$1" help | cut -c 1-18 | sed -n "s/^  $typed\([a-z]*\).*/\1/p" | sort -u)
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}

complete -o default -F _sunflower sunflower
complete -o default -F _sunflowerctl sunflowerctl
