// SPDX-License-Identifier: Apache-2.0

package android.system.suspend.internal;

/** Totals over all autosuspend attempts. */
parcelable SuspendInfo {
    long suspendAttemptCount;
    long failedSuspendCount;
    long shortSuspendCount;
    long suspendTimeMillis;
    long shortSuspendTimeMillis;
    long suspendOverheadTimeMillis;
    long failedSuspendOverheadTimeMillis;
    long newBackoffCount;
    long backoffContinueCount;
    long sleepTimeMillis;
}
