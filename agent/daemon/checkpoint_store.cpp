#include "agent/daemon/checkpoint_store.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "agent/io/codec.hpp"
#include "agent/io/durable_file.hpp"
#include "agent/io/keys.hpp"
#include "proto/checkpoint.pb.h"

namespace saddlenet {
namespace {

constexpr std::string_view kCheckpointMagic = "SDLNCKPT";
constexpr std::uint32_t kCheckpointVersion = 2;
constexpr std::size_t kDigestOffset = 12;
constexpr std::size_t kBodyOffset = 44;

std::optional<std::string> stored_bytes(const std::filesystem::path& file) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (error == std::errc::no_such_file_or_directory) {
    return std::nullopt;
  }
  if (error || size > (std::uintmax_t{1} << 31U)) {
    throw file_fault("read the checkpoint", file, error ? error.value() : EFBIG);
  }
  std::string bytes(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    throw file_fault("read the checkpoint", file, errno);
  }
  return bytes;
}

}  // namespace

std::string checkpoint_bytes(const wire::Checkpoint& checkpoint) {
  std::string bytes(kCheckpointMagic);
  for (unsigned shift = 0; shift < 32; shift += 8) {
    bytes.push_back(static_cast<char>(kCheckpointVersion >> shift));
  }
  bytes.resize(kBodyOffset);
  if (!checkpoint.AppendToString(&bytes)) {
    throw std::runtime_error("the checkpoint would be larger than 2 GiB; use more processes or workers");
  }
  const std::string checksum = digest(std::string_view(bytes).substr(kBodyOffset));
  std::ranges::copy(checksum, bytes.begin() + kDigestOffset);
  return bytes;
}

wire::Checkpoint parse_checkpoint(std::string_view bytes) {
  if (bytes.size() < kBodyOffset || !bytes.starts_with(kCheckpointMagic)) {
    throw std::runtime_error("it is corrupt (it does not begin as a checkpoint does)");
  }
  std::uint32_t version = 0;
  for (std::size_t place = kDigestOffset; place > kCheckpointMagic.size(); --place) {
    version = version << 8U | static_cast<unsigned char>(bytes[place - 1]);
  }
  if (version < 1 || version > kCheckpointVersion) {
    throw std::runtime_error(fmt::format("it has format version {}, and this release reads up to {}", version,
                                         kCheckpointVersion));
  }
  const std::string_view body = bytes.substr(kBodyOffset);
  wire::Checkpoint checkpoint;
  if (digest(body) != bytes.substr(kDigestOffset, kBodyOffset - kDigestOffset) ||
      !parse_message(body, checkpoint)) {
    throw std::runtime_error("it is corrupt (its checksum does not match)");
  }
  return checkpoint;
}

std::optional<wire::Checkpoint> read_checkpoint(const std::filesystem::path& file) {
  const std::optional<std::string> bytes = stored_bytes(file);
  return bytes ? std::optional(parse_checkpoint(*bytes)) : std::nullopt;
}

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
