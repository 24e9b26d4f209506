// SPDX-License-Identifier: Apache-2.0

package android.system.suspend;

/** One held lock. Losing the last reference to it releases it too. */
@VintfStability
interface IWakeLock {
    /** Only the first call has an effect. */
    oneway void release();
}
