# SPDX-License-Identifier: GPL-2.0

TEST_PROGS := wakelock.sh

include ../lib.mk
