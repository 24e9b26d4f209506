package wakelockrs.power;

/** Hears of changes of state, and answers each with IPowerSession.acknowledge. */
oneway interface IPowerListener {
    void onStateChanged(long notice, String stateJson);
}
