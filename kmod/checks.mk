# SPDX-License-Identifier: GPL-2.0
#
# Says what to change when an out-of-tree build cannot work. In a kernel tree,
# Kconfig sees to all of this.

# `make clean` reads this file without the kernel's configuration.
ifdef CONFIG_CC_VERSION_TEXT

ifndef CONFIG_RUST
$(error rust_wakelock: this kernel was built without Rust. Set CONFIG_RUST=y and \
	rebuild it; 'make LLVM=1 rustavailable' in its source says what is missing)
endif

ifneq ($(CONFIG_PM_SLEEP)$(CONFIG_SYSFS),yy)
$(error rust_wakelock: this kernel has no wakeup sources. Set CONFIG_SUSPEND=y \
	and CONFIG_SYSFS=y and rebuild it)
endif

# The module divides 64-bit times, which a 32-bit kernel cannot link.
ifndef CONFIG_64BIT
$(error rust_wakelock: this is a 32-bit kernel. Build for a 64-bit one, which serves \
	32-bit programs too, or keep CONFIG_PM_WAKELOCKS=y)
endif

ifeq ($(wildcard $(objtree)/rust/libkernel.rmeta),)
$(error rust_wakelock: rust/libkernel.rmeta is missing from the kernel's build \
	directory. Give -C the directory that the kernel was built in, or install \
	your distribution's package of the kernel's Rust libraries)
endif

# rustc reads only the crates that the very same rustc wrote.
wakelock-rustc := $(shell $(RUSTC) --version 2>/dev/null)
ifneq ($(strip $(wakelock-rustc)),$(strip $(CONFIG_RUSTC_VERSION_TEXT)))
$(error rust_wakelock: the kernel was built with '$(CONFIG_RUSTC_VERSION_TEXT)', \
	but $(RUSTC) is '$(or $(wakelock-rustc),not installed)'. Put the kernel's \
	rustc first on PATH, or pass RUSTC=/path/to/rustc)
endif

endif
