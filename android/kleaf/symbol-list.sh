#!/bin/sh
# Prints what a built rust_wakelock.ko imports, as a symbol list for GKI.
#
# A Rust symbol's name depends on the compiler, so run this on a module that your own rustc built.
# The comment before each one is its name without that part.
set -eu

if [ $# != 1 ] || [ ! -f "$1" ]; then
    echo "usage: $0 PATH/rust_wakelock.ko" >&2
    exit 2
fi
nm=${NM:-llvm-nm}
if ! command -v "$nm" > /dev/null; then
    echo "$0: $nm is not installed; put LLVM's tools on PATH, or set NM" >&2
    exit 1
fi

names=$("$nm" --undefined-only --just-symbol-name --no-sort "$1")
plain=$("$nm" --undefined-only --just-symbol-name --no-sort --demangle "$1")
echo '[abi_symbol_list]'
printf '%s\n%s\n' "$plain" "$names" |
    awk '{ line[NR] = $0 } END { for (i = 1; i <= NR / 2; i++) print line[i] "\t" line[i + NR / 2] }' |
    LC_ALL=C sort |
    awk -F '\t' '$1 != $2 { print "# " $1 } { print "  " $2 }'
