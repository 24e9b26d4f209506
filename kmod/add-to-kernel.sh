#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Adds the module to a kernel source tree as CONFIG_RUST_WAKELOCK, with its header, its
# documentation and its kselftest, or takes it all out.
# Files are replaced, never edited in place, so a hard-linked copy of a tree is safe.
set -eu

usage="usage: $0 [--undo] KERNEL_TREE"
# shellcheck disable=SC2016 # make expands this, not the shell
make_line='obj-$(CONFIG_RUST_WAKELOCK)	+= rust_wakelock/'
kconfig_line='source "kernel/power/rust_wakelock/Kconfig"'
ioctl_line='0xBD  01-0F  uapi/linux/wakelock.h'
ioctl_list=Documentation/userspace-api/ioctl/ioctl-number.rst
header=include/uapi/linux/wakelock.h
abi=Documentation/ABI/testing
selftests=tools/testing/selftests

die() {
	printf 'add-to-kernel: %s\n' "$1" >&2
	exit "${2:-1}"
}

# Drops the line $2 from the tree's file $1 and, when adding, puts it back: in order among the
# lines that match $3, or else at the end.
rewrite() {
	if grep -qxF "$2" "$tree/$1"; then found=add; else found=undo; fi
	[ "$found" != "$action" ] || return 0
	cp -p "$tree/$1" "$staging/file"
	chmod u+w "$staging/file"
	LC_ALL=C line=$2 sorted=${3-} awk -v action="$action" '
		BEGIN { line = ENVIRON["line"]; sorted = ENVIRON["sorted"]; due = action == "add" }
		due && sorted != "" && $0 ~ sorted && $0 > line { print line; due = 0 }
		$0 != line { print }
		END { if (due) print line }' "$tree/$1" >"$staging/file"
	mv -f "$staging/file" "$tree/$1"
}

# Gives the tree the file or folder $1, from the same place under this script, or takes it away.
mirror() {
	rm -rf "${tree:?}/$1"
	[ "$action" = undo ] || cp -R "$here/$1" "$tree/$1"
}

# Vendors' trees often come without documentation or tests.
tree_has() {
	[ ! -e "$tree/$1" ] || return 0
	[ "$action" = undo ] || printf 'The tree has no %s, so nothing is added there.\n' "$1"
	return 1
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
	(cd "$here" && cp -R Kconfig shims.c ./*.rs logic sys uapi "$staging/new")
	# In a tree, Kconfig makes the checks, and the header is with the kernel's others.
	sed '/^ifneq/,/^$/d' "$here/Kbuild" >"$staging/new/Kbuild"
	sed "s|\"../$header\"|\"../../../../$header\"|" "$here/uapi/header.rs" >"$staging/header.rs"
	mv -f "$staging/header.rs" "$staging/new/uapi/header.rs"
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
1:*) tree=$(readlink -m -- "$1") ;;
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
if [ ! -e "$target" ]; then
	for path in $header $abi/sysfs-kernel-wakelock $abi/dev-wakelock $selftests/wakelock; do
		[ ! -e "$tree/$path" ] || die "$tree/$path exists and is not this module's: move it away."
	done
fi
[ "$action" = undo ] || check_sources

staging=$(mktemp -d "$power/.rust_wakelock.XXXXXX") || die "cannot write to $power."
trap 'rm -rf "$staging"' EXIT
trap 'exit 1' HUP INT TERM

# The lines never point at a directory that is not there.
[ "$action" = undo ] || copy_module
mkdir -p "$tree/${header%/*}"
mirror $header
rewrite kernel/power/Makefile "$make_line"
rewrite kernel/power/Kconfig "$kconfig_line"
if tree_has $abi; then
	mirror $abi/sysfs-kernel-wakelock
	mirror $abi/dev-wakelock
fi
if tree_has $ioctl_list; then
	rewrite $ioctl_list "$ioctl_line" '^0x[0-9A-F][0-9A-F] '
fi
if tree_has $selftests/Makefile; then
	mirror $selftests/wakelock
	rewrite $selftests/Makefile 'TARGETS += wakelock' '^TARGETS [+]= '
fi

if [ "$action" = undo ]; then
	rm -rf "$target"
	(cd "$tree" && rmdir -p "${header%/*}" 2>/dev/null) || true
	printf 'rust_wakelock is not in %s any more.\n' "$tree"
else
	printf 'rust_wakelock is in %s.\n' "$target"
	echo "Set CONFIG_RUST_WAKELOCK=y (or m) and run 'make LLVM=1 olddefconfig'."
	check_config
fi
