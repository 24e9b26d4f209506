// SPDX-License-Identifier: Apache-2.0

package android.system.suspend.internal;

/** One name in one process, or one kernel wakeup source. Times are monotonic milliseconds. */
parcelable WakeLockInfo {
    @utf8InCpp String name;
    /** Native rows: locks held now. Kernel rows: activations so far. */
    long activeCount;
    long lastChange;
    long maxTime;
    long totalTime;
    boolean isActive;
    long activeTime;
    boolean isKernelWakelock;
    /** -1 in kernel rows. */
    int pid;
    // The rest are 0 in native rows.
    long eventCount;
    long expireCount;
    long preventSuspendTime;
    long wakeupCount;
}
