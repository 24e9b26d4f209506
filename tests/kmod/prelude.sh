# shellcheck shell=sh disable=SC2034,SC2119,SC2120 # the tests use what this file does not
ours=/sys/kernel/wakelock
parameters=/sys/module/rust_wakelock/parameters

load() { insmod /lib/modules/rust_wakelock.ko "$@"; }
lock() { echo "$*" >"$ours/wake_lock"; }
unlock() { echo "$*" >"$ours/wake_unlock"; }

# Prints the columns $2 (as for cut) of the sources named $1 in /dev/wakelock.
row() { awk -F '\t' -v name="$1" '$1 == name' /dev/wakelock | cut -f "$2" | tr '\t' ' '; }
is() { [ "$(row "$1" 3)" = "$2" ]; }
sources() { find /sys/class/wakeup -type l | wc -l; }

# The guest's own time limit ends a wait that never does.
await() { until "$@"; do sleep 0.05; done; }

# Suspends stop after the freezer, and need no alarm.
shorten_suspends() {
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
}

# Tries to suspend whenever no source is active, until the file "stop" exists.
keep_suspending() {
	until [ -e stop ]; do
		if count=$(cat /sys/power/wakeup_count) && echo "$count" >/sys/power/wakeup_count; then
			echo mem >/sys/power/state || true
		fi
		sleep 0.05
	done 2>/dev/null
}

[ -d "$ours" ] || load
