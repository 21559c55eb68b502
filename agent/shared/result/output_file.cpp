#include "agent/shared/result/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <filesystem>
#include <system_error>

#include "agent/model/input_error.hpp"

namespace saddlenet {
namespace {

namespace fs = std::filesystem;

std::string cannot_write(const std::string& path, int error) {
  return fmt::format("cannot write {}: {}", path, std::generic_category().message(error));
}

/// Returns 0 or an errno.
int write_fully(int descriptor, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = ::write(descriptor, content.data(), content.size());
    if (written >= 0) {
      content.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

/// Renaming over a symbolic link would replace the link, not the file that it names.
fs::path link_target(const std::string& path) {
  std::error_code error;
  const fs::path target = fs::canonical(path, error);
  return error ? fs::path(path) : target;
}

/// Returns a descriptor, or -1 and errno.
int create_beside(const fs::path& target, fs::path& draft) {
  static std::atomic<int> serial = 0;
  while (true) {
    draft = target.parent_path() / fmt::format(".saddlenet-{}-{}.tmp", ::getpid(), serial++);
    const int descriptor = ::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor >= 0 || errno != EEXIST) {
      return descriptor;
    }
  }
}

int write_in_place(const std::string& path, std::string_view content) {
  const int descriptor = ::open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  if (descriptor < 0) {
    return errno;
  }
  const int error = write_fully(descriptor, content);
  ::close(descriptor);
  return error;
}

/// Without this a crash could undo the renaming, after the agents have deleted their checkpoints.
int sync_folder(const fs::path& folder) {
  const int descriptor = ::open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) {
    return errno == EACCES ? 0 : errno;  // A folder may be open to writing alone.
  }
  // Some file systems cannot sync a folder, and say EINVAL.
  const int error = ::fsync(descriptor) != 0 && errno != EINVAL ? errno : 0;
  ::close(descriptor);
  return error;
}

int replace_file(const fs::path& target, std::string_view content) {
  fs::path draft;
  const int descriptor = create_beside(target, draft);
  if (descriptor < 0) {
    return errno;
  }
  // A file that its owner made private stays private.
  if (struct stat old{}; ::stat(target.c_str(), &old) == 0) {
    ::fchmod(descriptor, old.st_mode & 0777U);
  }
  int error = write_fully(descriptor, content);
  if (error == 0 && ::fsync(descriptor) != 0) {
    error = errno;
  }
  ::close(descriptor);
  if (error == 0 && ::rename(draft.c_str(), target.c_str()) != 0) {
    error = errno;
  }
  if (error != 0) {
    ::unlink(draft.c_str());
    return error;
  }
  return sync_folder(target.parent_path());
}

}  // namespace

bool is_stream(const std::string& path) {
  std::error_code ignored;
  return path == "-" || path == "/dev/stdout" || path == "/dev/stderr" || fs::is_other(path, ignored);
}

void check_output(const std::string& path) {
  if (path == "-") {
    return;
  }
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (fs::is_directory(status) || path.ends_with('/')) {
    throw InputError(fmt::format("cannot write {}: it is a folder; name a file in it", path));
  }
  if (error && error != std::errc::no_such_file_or_directory) {
    throw InputError(cannot_write(path, error.value()));
  }
  if (fs::exists(status) && ::access(path.c_str(), W_OK) != 0) {
    throw InputError(cannot_write(path, errno));
  }
  if (is_stream(path)) {
    return;
  }
  fs::path draft;
  const int descriptor = create_beside(link_target(path), draft);
  if (descriptor < 0) {
    throw InputError(errno == ENOENT ? fmt::format("cannot write {}: its folder does not exist", path)
                                     : cannot_write(path, errno));
  }
  ::close(descriptor);
  ::unlink(draft.c_str());
}

void check_distinct(const std::string& output, std::string_view flag, const std::string& other,
                    std::string_view other_role) {
  if (output.empty() || other.empty() || is_stream(output)) {
    return;
  }
  std::error_code ignored;
  const bool same_name = fs::absolute(output).lexically_normal() == fs::absolute(other).lexically_normal();
  if (same_name || fs::equivalent(output, other, ignored)) {
    throw InputError(
        fmt::format("{} would overwrite {}, {}; choose another place", flag, other_role, output));
  }
}

void write_output(const std::string& path, std::string_view content) {
  int error = 0;
  if (path == "-") {
    error = write_fully(STDOUT_FILENO, content);
  } else if (is_stream(path)) {
    error = write_in_place(path, content);
  } else {
    error = replace_file(link_target(path), content);
  }
  if (error != 0) {
    throw std::runtime_error(cannot_write(path == "-" ? "standard output" : path, error));
  }
}

}  // namespace saddlenet
