#include "agent/shared/io/durable_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace saddlenet {
namespace {

/// Returns 0 or an errno, and closes the descriptor.
int write_and_sync(int descriptor, std::string_view bytes) {
  if (descriptor < 0) {
    return errno;
  }
  int error = 0;
  while (error == 0 && !bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(written);
    } else if (errno != EINTR) {
      error = errno;
    }
  }
  // Some file systems cannot sync a folder, and say EINVAL.
  if (error == 0 && ::fsync(descriptor) != 0 && errno != EINVAL) {
    error = errno;
  }
  ::close(descriptor);
  return error;
}

}  // namespace

std::runtime_error file_fault(std::string_view action, const std::filesystem::path& file, int error) {
  return std::runtime_error(
      fmt::format("cannot {} {}: {}", action, file.string(), std::generic_category().message(error)));
}

void store_file(const std::filesystem::path& file, std::string_view bytes, bool secret) {
  // One fixed name, so that crashes leave at most one draft behind.
  const std::string draft = file.string() + ".tmp";
  ::unlink(draft.c_str());
  int error = write_and_sync(
      ::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, secret ? 0600 : 0644), bytes);
  if (error == 0 && ::rename(draft.c_str(), file.c_str()) != 0) {
    error = errno;
  }
  if (error == 0) {
    const std::filesystem::path folder = file.has_parent_path() ? file.parent_path() : ".";
    error = write_and_sync(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), "");
  }
  if (error != 0) {
    ::unlink(draft.c_str());
    throw file_fault("write", file, error);
  }
}

}  // namespace saddlenet
