// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

/** One name in one process. Times are monotonic milliseconds. */
parcelable LockDetail {
    @utf8InCpp String name;
    int pid;
    int uid;
    /** The process's command name; empty if it could not be read. */
    @utf8InCpp String command;
    /** Locks held now. */
    long heldCount;
    /** Acquires so far. */
    long timesTaken;
    /** How long the row has been held without a break; 0 if it is not held. */
    long activeMillis;
    long totalMillis;
    long maxMillis;
    long lastChangeMillis;
    /**
     * The wakeup source that mirrors, or last mirrored, this row. Empty in lock mode "counter", and
     * while the row is held and the kernel does not have it.
     */
    @utf8InCpp String kernelName;
    /** The hold-time cap that applies; 0 if none. */
    long capMillis;
    /** The present hold has outlasted its cap. Unless capDryRun, it no longer blocks suspend. */
    boolean capExceeded;
    boolean capDryRun;
    /** The pattern of the rule behind the cap. */
    @utf8InCpp String capPattern;
}
