#!/bin/sh
# The smoke test, run as root on an Android device or in a QEMU guest. It never asks for a suspend.
# With --restart, it also kills the service once.
set -eu

name=smoke-test-$$
holder=''
trap '[ -z "$holder" ] || kill "$holder"' EXIT

# expect WHAT COMMAND...: waits for COMMAND to succeed.
expect() {
    what=$1 tries=0
    shift
    until "$@" < /dev/null > /dev/null 2>&1; do
        tries=$((tries + 1))
        if [ "$tries" -ge 100 ]; then
            echo "FAILED: $what" >&2
            exit 1
        fi
        sleep 0.2
    done
    echo "ok: $what"
}

row() { wakectl dump suspend_control_internal --wakelocks | grep "$name .*| Native | $1"; }
is_ours() { wakectl dump suspend_control_internal --service | grep 'Suspend Service:'; }
is_listed() { wakectl list | grep "$name"; }
is_blamed() { wakectl why | grep "$name"; }
has_restarted() { new=$(pidof suspend-hal) && [ "$new" != "$old" ]; }

expect "the suspend service is ours" is_ours

wakectl hold "$name" --via hal --timeout 5m < /dev/null &
holder=$!
expect "a lock is in the dump" row Active
expect "wakectl list shows it" is_listed
expect "wakectl why names it" is_blamed

# A stock client would lose its locks here, and the device could sleep under it.
if [ "${1-}" = --restart ]; then
    old=$(pidof suspend-hal)
    kill -KILL "$old"
    expect "the service comes back" has_restarted
    expect "so does the lock" row Active
fi

kill -KILL "$holder"
holder=''
expect "the lock ends with its holder" row Inactive
