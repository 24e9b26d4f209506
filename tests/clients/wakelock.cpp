// A C++ user of libpower. Each line of input moves it on by one step.

#include <wakelock/wakelock.h>

#include <iostream>

using android::wakelock::WakeLock;

static void step(const char* answer) {
    std::cout << answer << std::endl;
    std::string line;
    std::getline(std::cin, line);
}

int main() {
    std::string line;
    std::getline(std::cin, line);
    // Destroyed while the process exits.
    static auto global = WakeLock::tryGet("global");
    if (!global) {
        step("none");
        return 0;
    }
    {
        auto outer = WakeLock::tryGet("scoped");
        {
            auto inner = WakeLock::tryGet("scoped");
            step(outer && inner ? "two" : "none");
        }
        step("one");
    }
    step("zero");
}
