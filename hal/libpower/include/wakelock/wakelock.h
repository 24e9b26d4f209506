// SPDX-License-Identifier: Apache-2.0

// A wake lock as a C++17 object. Link with -lpower.

#ifndef WAKELOCK_RS_WAKELOCK_WAKELOCK_H
#define WAKELOCK_RS_WAKELOCK_WAKELOCK_H

#include <memory>
#include <optional>
#include <string>

namespace android::wakelock {

// Keeps the system awake until it is destroyed, across restarts of the HAL.
// Each object is a lock of its own, whatever its name. In a child of fork,
// destroying an inherited object leaves the parent's lock alone.
class WakeLock {
    class WakeLockImpl;

  public:
    // Empty whenever acquire_wake_lock would return -1; the log says which.
    static std::optional<WakeLock> tryGet(const std::string& name);

    // For tryGet alone. std::optional needs it to be public.
    WakeLock(std::unique_ptr<WakeLockImpl> impl);
    ~WakeLock();

  private:
    std::unique_ptr<WakeLockImpl> mImpl;
};

}  // namespace android::wakelock

#endif
