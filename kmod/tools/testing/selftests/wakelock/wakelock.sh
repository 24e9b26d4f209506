#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Tests wake_lock and wake_unlock, whichever driver serves them, and prints KTAP.
#
# usage: wakelock.sh [DIRECTORY]	(by default /sys/power)
#
# It is one file of POSIX shell, so that it can be copied to any board. It
# never suspends, uses only names of its own, and releases them when it ends.

nodes=${1:-/sys/power}
# A listing is cut at one page, and "!" sorts before all that others use.
# Every run has the same names, because a driver keeps them and has a limit.
a="!kselftest-a"
b="!kselftest-b"
hour=3600000000000
tests="lock_and_unlock locks_are_not_counted a_lock_outlives_its_writer
	listings_are_sorted an_idle_name_can_be_unlocked an_unknown_name_is_refused
	an_empty_name_is_refused a_bad_timeout_is_refused a_timeout_ends_a_lock
	a_timeout_ends_a_held_lock a_timeout_cannot_be_shortened
	locking_cancels_a_timeout a_zero_timeout_is_none"

lock() { echo "$*" >"$nodes/wake_lock"; }
unlock() { echo "$*" >"$nodes/wake_unlock"; }
refused() { ! "$@" 2>/dev/null; }

lists() {
	case " $(cat "$nodes/$1") " in
	*" $2 "*) return 0 ;;
	*) return 1 ;;
	esac
}
is_held() { lists wake_lock "$1" && ! lists wake_unlock "$1"; }
is_idle() { lists wake_unlock "$1" && ! lists wake_lock "$1"; }

becomes_idle() {
	for _ in 1 2 3 4 5 6 7 8 9 10; do
		is_idle "$1" && return
		sleep 1
	done
	return 1
}

# A longer timeout on another name shows that one of a millisecond has passed.
outlasts_a_millisecond() { lock "$b" 50000000 && becomes_idle "$b" && is_held "$1"; }

lock_and_unlock() { lock "$a" && is_held "$a" && unlock "$a" && is_idle "$a"; }
locks_are_not_counted() { lock "$a" && lock "$a" && unlock "$a" && is_idle "$a"; }
a_lock_outlives_its_writer() { (lock "$a") && is_held "$a"; }
listings_are_sorted() { lock "$b" && lock "$a" && lists wake_lock "$a $b"; }
an_idle_name_can_be_unlocked() { lock "$a" && unlock "$a" && unlock "$a"; }
an_unknown_name_is_refused() { refused unlock "$a-unknown"; }
an_empty_name_is_refused() { refused lock "" && refused lock " $a" && refused unlock ""; }
a_timeout_ends_a_lock() { lock "$a" 1000000 && becomes_idle "$a"; }
a_timeout_ends_a_held_lock() { lock "$a" && lock "$a" 1000000 && becomes_idle "$a"; }
a_zero_timeout_is_none() { lock "$a" 0 && outlasts_a_millisecond "$a"; }

a_bad_timeout_is_refused() {
	for timeout in soon -1 1.5 "1 2" 18446744073709551616; do
		refused lock "$a" "$timeout" || return
	done
	! lists wake_lock "$a"
}

a_timeout_cannot_be_shortened() {
	lock "$a" $hour && lock "$a" 1000000 && outlasts_a_millisecond "$a"
}

locking_cancels_a_timeout() {
	lock "$a" 200000000 && lock "$a" && lock "$b" 400000000 &&
		becomes_idle "$b" && is_held "$a"
}

release() {
	unlock "$a"
	unlock "$b"
} 2>/dev/null

skip() {
	echo "1..0 # SKIP $1"
	exit 4
}

echo "KTAP version 1"
[ -e "$nodes/wake_lock" ] ||
	skip "$nodes/wake_lock is missing; enable RUST_WAKELOCK or PM_WAKELOCKS"
[ "$(id -u)" = 0 ] || skip "run this as root"
trap release EXIT
trap 'exit 1' HUP INT TERM
release

# shellcheck disable=SC2086 # one word for each test
set -- $tests
echo "1..$#"
number=0
failed=0
for test; do
	number=$((number + 1))
	if "$test"; then
		echo "ok $number $test"
	else
		echo "not ok $number $test"
		failed=$((failed + 1))
	fi
	release
done
echo "# Totals: pass:$((number - failed)) fail:$failed xfail:0 xpass:0 skip:0 error:0"
[ $failed = 0 ]
