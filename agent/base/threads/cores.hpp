#pragma once

#include <filesystem>

namespace saddlenet {

/// The cores that this process may use: those that it may run on, or fewer under a container's quota.
int usable_cores(const std::filesystem::path& control_groups = "/sys/fs/cgroup");

}  // namespace saddlenet
