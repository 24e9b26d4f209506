// A user of libpower and libsuspend that forks. Each line of input is one step, and is answered
// with one number. "child STEP" takes the step in a child, which then exits in the ordinary way.

#include <hardware_legacy/power.h>
#include <suspend/autosuspend.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wakelock/wakelock.h>

#include <atomic>
#include <cstdlib>
#include <iostream>
#include <string>
#include <thread>

using android::wakelock::WakeLock;

static int step(const std::string& line);

// The step's result, or 128 plus the signal that ended the child.
static int in_child(const std::string& line) {
    pid_t child = fork();
    if (child == 0) {
        alarm(30);
        close(STDIN_FILENO);
        std::exit(step(line));
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) != child) std::abort();
    return WIFEXITED(status) ? static_cast<signed char>(WEXITSTATUS(status))
                             : 128 + WTERMSIG(status);
}

static int start_worker() {
    pid_t child = fork();
    while (child == 0) pause();
    return child;
}

// Forks while another thread is inside the library. Counts the children that were not refused.
static int fork_beside_a_thread() {
    std::atomic<bool> done = false;
    std::thread busy([&] {
        while (!done) {
            acquire_wake_lock(PARTIAL_WAKE_LOCK, "busy");
            release_wake_lock("busy");
        }
    });
    int wrong = 0;
    for (int i = 0; i < 10 && wrong == 0; i++) {
        wrong += in_child("acquire mine") != -1;
        wrong += in_child("release busy") != -1;
    }
    done = true;
    busy.join();
    return wrong;
}

static int limit(int resource, const std::string& value) {
    rlimit limits;
    getrlimit(resource, &limits);
    limits.rlim_cur = std::stoul(value);
    return setrlimit(resource, &limits);
}

static int step(const std::string& line) {
    size_t space = line.find(' ');
    std::string command = line.substr(0, space), rest = line.substr(space + 1);
    if (command == "child") return in_child(rest);
    if (command == "worker") return start_worker();
    if (command == "busy") return fork_beside_a_thread();
    if (command == "nothing") return 0;
    if (command == "acquire") return acquire_wake_lock(PARTIAL_WAKE_LOCK, rest.c_str());
    if (command == "release") return release_wake_lock(rest.c_str());
    if (command == "object") return WakeLock::tryGet(rest) ? 0 : -1;
    if (command == "enable") return autosuspend_enable();
    if (command == "disable") return autosuspend_disable();
    if (command == "threads") return limit(RLIMIT_NPROC, rest);
    if (command == "descriptors") return limit(RLIMIT_NOFILE, rest);
    if (command == "static") {
        static auto lock = WakeLock::tryGet(rest);
        return lock ? 0 : -1;
    }
    std::abort();
}

int main() {
    for (std::string line; std::getline(std::cin, line);) std::cout << step(line) << std::endl;
}
