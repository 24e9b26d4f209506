// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

/**
 * Locks by number. They behave, count and are limited as those of acquireWakeLock do. Losing the
 * last reference to the session releases them all.
 */
interface ILockSession {
    /** Returns a number that this session never gives out again. */
    long acquire(@utf8InCpp String name);
    /** Ignores a number that is not held. */
    oneway void release(long lock);
    /** For when the driver has no room for another oneway call. */
    void releaseAndWait(long lock);
}
