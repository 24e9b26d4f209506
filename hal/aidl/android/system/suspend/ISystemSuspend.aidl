// SPDX-License-Identifier: Apache-2.0

package android.system.suspend;

import android.system.suspend.IWakeLock;
import android.system.suspend.WakeLockType;

/** Hands out wake locks. */
@VintfStability
interface ISystemSuspend {
    /** Keeps the system awake until the result is released or dropped. */
    IWakeLock acquireWakeLock(WakeLockType type, @utf8InCpp String name);
}
