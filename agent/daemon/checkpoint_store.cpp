#include "agent/daemon/checkpoint_store.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "agent/shared/io/durable_file.hpp"
#include "agent/shared/io/keys.hpp"

namespace saddlenet {

CheckpointStore::CheckpointStore(const std::filesystem::path& folder, const std::string& agent)
    : file_(folder / (file_stem(agent) + ".checkpoint")) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    throw file_fault("make the state folder", folder, error.value());
  }
  const std::filesystem::path lock_file = folder / (file_stem(agent) + ".lock");
  lock_ = ::open(lock_file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (lock_ < 0) {
    throw file_fault("write", lock_file, errno);
  }
  // A predecessor that was just killed may hold the lock a moment longer.
  for (int attempt = 0; ::flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; ++attempt) {
    if (attempt == 50) {
      ::close(lock_);
      throw std::runtime_error(
          fmt::format("another agent named {} is using the state folder {}", agent, folder.string()));
    }
    ::usleep(20'000);
  }
}

CheckpointStore::~CheckpointStore() { ::close(lock_); }

std::optional<wire::Checkpoint> CheckpointStore::load() const {
  const std::optional<std::string> bytes = stored_bytes(file_);
  try {
    return bytes ? std::optional(parse_checkpoint(*bytes)) : std::nullopt;
  } catch (const std::runtime_error& fault) {
    throw std::runtime_error(fmt::format("cannot use the checkpoint {}: {}. Delete it to give up that run",
                                         file_.string(), fault.what()));
  }
}

void CheckpointStore::save(const wire::Checkpoint& checkpoint) const {
  store_file(file_, checkpoint_bytes(checkpoint), true);
}

void CheckpointStore::erase() const {
  if (::unlink(file_.c_str()) != 0 && errno != ENOENT) {
    throw file_fault("delete", file_, errno);
  }
}

}  // namespace saddlenet
