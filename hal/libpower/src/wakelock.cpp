// SPDX-License-Identifier: Apache-2.0

// The C++ face of guard.rs.

#include <wakelock/wakelock.h>

#include <cstdlib>
#include <utility>

extern "C" {
void* wakelock_rs_guard_new(const char* name, std::size_t length);
void wakelock_rs_guard_drop(void* guard);
}

namespace android::wakelock {

class WakeLock::WakeLockImpl {
  public:
    explicit WakeLockImpl(const std::string& name)
        : mGuard(wakelock_rs_guard_new(name.data(), name.size())) {}
    ~WakeLockImpl() { wakelock_rs_guard_drop(mGuard); }
    WakeLockImpl(const WakeLockImpl&) = delete;
    WakeLockImpl& operator=(const WakeLockImpl&) = delete;

    bool isHeld() const { return mGuard != nullptr; }

    // With these, C programs that link libpower need not load the C++ library.
    static void* operator new(std::size_t size) noexcept { return std::malloc(size); }
    static void operator delete(void* memory) { std::free(memory); }

  private:
    void* mGuard;
};

std::optional<WakeLock> WakeLock::tryGet(const std::string& name) {
    std::unique_ptr<WakeLockImpl> impl(new WakeLockImpl(name));
    if (!impl || !impl->isHeld()) {
        return std::nullopt;
    }
    return std::optional<WakeLock>(std::in_place, std::move(impl));
}

WakeLock::WakeLock(std::unique_ptr<WakeLockImpl> impl) : mImpl(std::move(impl)) {}

WakeLock::~WakeLock() = default;

}  // namespace android::wakelock
