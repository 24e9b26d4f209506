package wakelockrs.power;

import wakelockrs.power.IPowerSession;

/**
 * The power manager. New methods go at the end.
 *
 * An event time is in milliseconds of CLOCK_MONOTONIC, or NOW. Every method after openSession needs
 * the device_power permission.
 */
interface IPowerManager {
    const long NOW = -1;
    const int LOCKS_PER_PAGE = 200;

    /** The status as JSON, with the first LOCKS_PER_PAGE locks whose serial is above this one. */
    byte[] getStatus(long afterSerial);

    /** Whatever is taken through the session ends when the caller drops it, or dies. */
    IPowerSession openSession();

    void goToSleep(long eventTime, String reason, boolean noDoze);
    void wakeUp(long eventTime);
    void nap(long eventTime);
    void userActivity(long eventTime, boolean noChangeLights);
    void boostScreenBrightness(long eventTime);

    void setDeviceIdle(boolean idle);
    void allowTemporarily(int uid, long durationMillis);
    void setForegroundUids(in int[] uids);

    void putSetting(String name, long value);
    void bootCompleted();
    void shutdown(boolean reboot);
}
