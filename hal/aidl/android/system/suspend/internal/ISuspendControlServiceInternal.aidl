// SPDX-License-Identifier: Apache-2.0

package android.system.suspend.internal;

import android.system.suspend.internal.SuspendInfo;
import android.system.suspend.internal.WakeLockInfo;
import android.system.suspend.internal.WakeupInfo;

/** Control and statistics, with the transaction codes of Android 15 QPR2 and later. */
interface ISuspendControlServiceInternal {
    /** Autosuspend stays on while any token's process lives. True if this call turned it on. */
    boolean enableAutosuspend(IBinder token);
    /** Suspends at once, whatever is held. */
    boolean forceSuspend();
    WakeLockInfo[] getWakeLockStats();
    /** Fields outside the mask are undefined. */
    WakeLockInfo[] getWakeLockStatsFiltered(int wakeLockInfoFieldBitMask);
    WakeupInfo[] getWakeupStats();
    SuspendInfo getSuspendStats();

    const int WAKE_LOCK_INFO_ACTIVE_COUNT = 1;
    const int WAKE_LOCK_INFO_LAST_CHANGE = 2;
    const int WAKE_LOCK_INFO_MAX_TIME = 4;
    const int WAKE_LOCK_INFO_TOTAL_TIME = 8;
    const int WAKE_LOCK_INFO_IS_ACTIVE = 16;
    const int WAKE_LOCK_INFO_ACTIVE_TIME = 32;
    const int WAKE_LOCK_INFO_IS_KERNEL_WAKELOCK = 64;
    const int WAKE_LOCK_INFO_PID = 128;
    const int WAKE_LOCK_INFO_EVENT_COUNT = 256;
    const int WAKE_LOCK_INFO_EXPIRE_COUNT = 512;
    const int WAKE_LOCK_INFO_PREVENT_SUSPEND_TIME = 1024;
    const int WAKE_LOCK_INFO_WAKEUP_COUNT = 2048;
    const int WAKE_LOCK_INFO_ALL_FIELDS = 4095;
}
