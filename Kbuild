# SPDX-License-Identifier: GPL-2.0
#
# make -C KERNEL_BUILD_DIR M=$PWD gives kmod/rust_wakelock.ko.

obj-m += kmod/
