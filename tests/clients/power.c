/* A C user of libpower and libsuspend. Each line of input is one call; its result is printed. */

#include <hardware_legacy/power.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <suspend/autosuspend.h>
#include <unistd.h>

enum { THREADS = 20, IDS_PER_THREAD = 10 };

static atomic_int failures, rounds, wakeups;

/* Takes and releases ids of its own, and one that all threads share. */
static void* churn(void* thread) {
    char id[32];
    for (int i = 0; i < IDS_PER_THREAD; i++) {
        snprintf(id, sizeof id, "churn-%p-%d", thread, i);
        if (acquire_wake_lock(PARTIAL_WAKE_LOCK, id) != 0) failures++;
        if (acquire_wake_lock(FULL_WAKE_LOCK, "churn-shared") != 0) failures++;
        release_wake_lock("churn-shared");
        if (release_wake_lock(id) != 0) failures++;
        rounds++;
    }
    return NULL;
}

static void* churn_for_ever(void* thread) {
    for (;;) churn(thread);
    return NULL;
}

static void start_threads(pthread_t* threads, void* (*body)(void*)) {
    for (intptr_t i = 0; i < THREADS; i++) {
        if (pthread_create(&threads[i], NULL, body, (void*)i) != 0) abort();
    }
}

static int run_threads(void) {
    pthread_t threads[THREADS];
    start_threads(threads, churn);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    return failures;
}

/* Runs after the thread's own data has been destroyed. */
static void use_locks_at_exit(void) {
    int taken = acquire_wake_lock(PARTIAL_WAKE_LOCK, "at-exit");
    printf("%d %d\n", taken, release_wake_lock("at-exit"));
}

static int exit_among_threads(void) {
    static pthread_t threads[THREADS];
    start_threads(threads, churn_for_ever);
    for (int start = rounds; rounds < start + THREADS;) usleep(1000);
    atexit(use_locks_at_exit);
    exit(failures != 0);
}

static void stop_after_one_sleep(bool success) {
    if (success && autosuspend_disable() == 0) wakeups++;
}

static void never_called(bool success) {
    (void)success;
    abort();
}

static int set_callbacks(void) {
    autosuspend_set_wakeup_callback(NULL);
    autosuspend_set_wakeup_callback(stop_after_one_sleep);
    autosuspend_set_wakeup_callback(never_called);
    return 0;
}

static int call(const char* command, const char* id) {
    if (!strcmp(command, "acquire")) return acquire_wake_lock(PARTIAL_WAKE_LOCK, id);
    if (!strcmp(command, "release")) return release_wake_lock(id);
    if (!strcmp(command, "threads")) return run_threads();
    if (!strcmp(command, "exit")) return exit_among_threads();
    if (!strcmp(command, "enable")) return autosuspend_enable();
    if (!strcmp(command, "disable")) return autosuspend_disable();
    if (!strcmp(command, "force")) return autosuspend_force_suspend(0);
    if (!strcmp(command, "callbacks")) return set_callbacks();
    if (!strcmp(command, "wakeups")) return wakeups;
    abort();
}

int main(void) {
    char line[256];
    setvbuf(stdout, NULL, _IOLBF, 0);
    while (fgets(line, sizeof line, stdin)) {
        const char* command = strtok(line, " \n");
        printf("%d\n", call(command, strtok(NULL, "\n")));
    }
    return 0;
}
