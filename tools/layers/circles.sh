#!/bin/bash
# Fails if object files use each other's symbols in a circle, and names it.
# usage: circles.sh OBJECT...
set -euo pipefail
export LC_ALL=C

# Lines of: an object, another that it needs, and a symbol that it needs it for.
needs=$(${NM:-nm} --print-file-name --portability --extern-only "$@" | awk '
    { sub(/:$/, "", $1) }
    $3 ~ /^[Uvw]$/ { used[$1, $2]; next }
    { home[$2] = $1 }
    END {
        for (use in used) {
            split(use, part, SUBSEP)
            if (part[2] in home)
                print part[1], home[part[2]], part[2]
        }
    }' | sort)

circles=$(cut -d' ' -f1,2 <<<"$needs" | uniq | tsort 2>&1 >/dev/null) && exit 0

# tsort gives a heading for each circle, and then one line for each of its members.
awk 'NR == FNR { reasons[$1, $2] = reasons[$1, $2] " " $3; next }
     function report(    a, b) {
         for (a = 0; a < count; a++)
             for (b = 0; b < count; b++)
                 if ((member[a], member[b]) in reasons)
                     print "  " member[a] " needs " member[b] " for" reasons[member[a], member[b]]
         count = 0
     }
     NF > 2 { report(); print "These object files need each other in a circle:"; next }
     { member[count++] = $2 }
     END { report() }' <(echo "$needs") <(echo "$circles") >&2
exit 1
