#!/bin/sh
# Runs on-device.sh on the device that adb reaches (ANDROID_SERIAL picks one of several).
# With --restart, that also kills the service once.
set -eu

die() {
    echo "FAILED: $1" >&2
    exit 1
}

case $#:${1-} in
0: | 1:--restart) ;;
*) echo "usage: smoke-test.sh [--restart]" >&2 && exit 2 ;;
esac
command -v adb > /dev/null || die "adb is not on PATH."
[ "$(adb get-state)" = device ] || die "adb reaches no device; start one with launch_cvd."
adb root > /dev/null
adb wait-for-device
[ "$(adb shell id -u)" = 0 ] || die "adbd is not root; use a userdebug or eng build."
[ "$(adb shell getprop sys.boot_completed)" = 1 ] || die "the device is still booting; try again."

adb shell sh -s -- "$@" < "$(dirname "$0")/on-device.sh"

# shellcheck disable=SC2016 # for the device's shell
if adb shell 'grep -q libsuspend_jni.so "/proc/$(pidof system_server)/maps"'; then
    echo "ok: system_server uses the shim"
else
    echo "note: system_server has the stock natives; see android/hand-over-natives.sh"
fi
if adb shell dmesg | grep 'avc: *denied.*scontext=u:r:system_suspend:'; then
    die "SELinux denied the service the above."
fi
echo "ok: no SELinux denial"
