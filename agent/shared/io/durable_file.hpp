// Files that must survive a crash.
#pragma once

#include <filesystem>
#include <stdexcept>
#include <string_view>

namespace saddlenet {

/// Replaces the file atomically, and returns once it is on the disk. Throws std::runtime_error naming the
/// file and the cause.
void store_file(const std::filesystem::path& file, std::string_view bytes, bool secret);

/// "cannot ACTION FILE: CAUSE", from an errno.
std::runtime_error file_fault(std::string_view action, const std::filesystem::path& file, int error);

}  // namespace saddlenet
