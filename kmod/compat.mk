# SPDX-License-Identifier: GPL-2.0
#
# Tells sys/compat.rs what this kernel has. It looks at the kernel's files, not
# its version, because vendor kernels backport.

wakelock-has = $(shell grep -qs '$(2)' $(srctree)/$(1) && echo --cfg $(3))

rustflags-y += $(call wakelock-has,include/linux/kernfs.h,\*__parent;,kernfs_rcu_parent)
rustflags-y += $(call wakelock-has,drivers/base/power/wakeup.c,list_first_or_null_rcu,walk_may_be_empty)
