package wakelockrs.power;

import wakelockrs.power.IPowerListener;

/** One client's locks and listeners, each under a number of the client's choosing. */
interface IPowerSession {
    const int ACQUIRE_CAUSES_WAKEUP = 0x10000000;
    const int ON_AFTER_RELEASE = 0x20000000;
    const int WAIT_FOR_NO_PROXIMITY = 1;
    const long NO_TIMEOUT = -1;

    /** Takes a lock, or changes the one with this number. Needs the wake_lock permission. */
    void acquire(long id, String level, String tag, int flags, long timeoutMillis);

    /** Does nothing if the lock is not held. */
    void release(long id, int flags);

    /** The listener is told the present state at once. */
    void addListener(long id, IPowerListener listener);
    void removeListener(long id);

    /** Says that a listener has dealt with every notice up to this one. */
    oneway void acknowledge(long id, long notice);
}
