// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

import wakelockrs.suspend.HalStatus;
import wakelockrs.suspend.LockPage;

/**
 * What Android's interfaces have no field for. It is the Binder extension of
 * suspend_control_internal, so it needs no service name and stock clients never meet it.
 * Add methods and fields at the end only.
 */
interface ISuspendExtension {
    HalStatus getStatus();
    /** The service's own rows, a reply's worth at a time. Start with cursor 0. */
    LockPage getLocks(boolean includeInactive, int cursor);
    /**
     * Forgets a token given to enableAutosuspend. Once this has returned, no attempt begins on the
     * token's account. False if the token was not known.
     */
    boolean disableAutosuspend(IBinder token);
    /** Switches debug logging in the running service. */
    void setDebugLogging(boolean enabled);
}
