// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

import wakelockrs.suspend.ClientInfo;

/** A living client that has kept the service waiting, or has missed events. */
parcelable SlowClient {
    ClientInfo client;
    /** The method that it was slow to answer. */
    @utf8InCpp String call;
    /** How long the present call has been waiting; 0 if the client has caught up. */
    long stuckMillis;
    /** Events lost because its queue was full, or it was frozen. */
    long droppedEvents;
}
