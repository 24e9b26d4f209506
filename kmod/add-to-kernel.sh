#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Adds the module to a kernel source tree as CONFIG_RUST_WAKELOCK, or takes it out.
# Files are replaced, never edited in place, so a hard-linked copy of a tree is safe.
set -eu

usage="usage: $0 [--undo] KERNEL_TREE"
# shellcheck disable=SC2016 # make expands this, not the shell
make_line='obj-$(CONFIG_RUST_WAKELOCK)	+= rust_wakelock/'
kconfig_line='source "kernel/power/rust_wakelock/Kconfig"'

die() {
	printf 'add-to-kernel: %s\n' "$1" >&2
	exit "${2:-1}"
}

# Drops the line $2 from the file $1 and, when adding, puts it at the end.
rewrite() {
	if grep -qxF "$2" "$1"; then found=add; else found=undo; fi
	[ "$found" != "$action" ] || return 0
	cp -p "$1" "$staging/file"
	chmod u+w "$staging/file"
	grep -vxF "$2" "$1" >"$staging/file"
	[ "$action" = undo ] || printf '%s\n' "$2" >>"$staging/file"
	mv -f "$staging/file" "$1"
}

check_sources() {
	[ -d "$tree/rust/kernel" ] ||
		die "$tree has no Rust support. Use the latest Linux 6.12.y, or newer."
	if [ ! -f "$tree/rust/kernel/alloc/kvec.rs" ] || ! grep -qs 'c_long = isize' "$tree/rust/ffi.rs"; then
		die "the Rust support in $tree is too old. Use the latest Linux 6.12.y, or newer."
	fi
}

copy_module() {
	mkdir "$staging/new"
	(cd "$here" && cp -pR Kbuild Kconfig compat.mk shims.c ./*.rs logic sys include "$staging/new")
	[ ! -e "$target" ] || mv "$target" "$staging/old"
	mv "$staging/new" "$target"
}

# None of this stops the module from being added, so it only warns.
check_config() {
	config=${KBUILD_OUTPUT:-$tree}/.config
	[ -f "$config" ] || return 0
	if ! grep -qx CONFIG_RUST=y "$config"; then
		echo "warning: $config lacks CONFIG_RUST=y, which the module needs." \
			"'make LLVM=1 rustavailable' says whether the toolchain allows it." >&2
		return
	fi
	wanted=$(sed -n 's/^CONFIG_RUSTC_VERSION_TEXT="\(.*\)"$/\1/p' "$config")
	rustc=$("${RUSTC:-rustc}" --version 2>/dev/null) || rustc="not installed"
	if [ "$wanted" != "$rustc" ]; then
		printf "warning: the kernel was configured with '%s', but rustc is '%s'. %s\n" \
			"$wanted" "$rustc" "Put the kernel's rustc first on PATH, or set RUSTC." >&2
	fi
}

action=add
case ${1-} in
-h | --help) echo "$usage" && exit ;;
--undo) action=undo && shift ;;
esac
case $#:${1-} in
1:-* | 1:) die "$usage" 2 ;;
1:*) tree=$1 ;;
*) die "$usage" 2 ;;
esac

here=$(dirname "$(readlink -f "$0")")
power=$tree/kernel/power
target=$power/rust_wakelock
if [ ! -f "$power/Kconfig" ] || [ ! -f "$power/Makefile" ]; then
	die "$tree is not a kernel source tree: give the directory that holds kernel/power/Kconfig."
fi
if [ -e "$target" ] && ! grep -qsx 'config RUST_WAKELOCK' "$target/Kconfig"; then
	die "$target exists and is not this module: move it away."
fi
[ "$action" = undo ] || check_sources

staging=$(mktemp -d "$power/.rust_wakelock.XXXXXX") || die "cannot write to $power."
trap 'rm -rf "$staging"' EXIT
trap 'exit 1' HUP INT TERM

# The lines never point at a directory that is not there.
[ "$action" = undo ] || copy_module
rewrite "$power/Makefile" "$make_line"
rewrite "$power/Kconfig" "$kconfig_line"

if [ "$action" = undo ]; then
	rm -rf "$target"
	printf 'rust_wakelock is not in %s any more.\n' "$tree"
else
	printf 'rust_wakelock is in %s.\n' "$target"
	echo "Set CONFIG_RUST_WAKELOCK=y (or m) and run 'make LLVM=1 olddefconfig'."
	check_config
fi
