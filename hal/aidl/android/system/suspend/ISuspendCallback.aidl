// SPDX-License-Identifier: Apache-2.0

package android.system.suspend;

/** Hears how each autosuspend attempt ended. */
interface ISuspendCallback {
    void notifyWakeup(boolean success, in @utf8InCpp String[] wakeupReasons);
}
