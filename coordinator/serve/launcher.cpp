#include "coordinator/serve/launcher.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <string_view>
#include <system_error>

namespace saddlenet {
namespace {

/// A socket's whole path must fit in 107 bytes.
constexpr std::size_t kLongestTemporaryPath = 107 - std::string_view("/saddlenet-XXXXXX/coordinator").size();

std::filesystem::path make_private_folder() {
  const char* preferred = std::getenv("TMPDIR");
  const bool usable =
      preferred != nullptr && preferred[0] == '/' && std::strlen(preferred) <= kLongestTemporaryPath;
  std::string path =
      (std::filesystem::path(usable ? preferred : "/tmp") / "saddlenet-XXXXXX").lexically_normal();
  if (::mkdtemp(path.data()) == nullptr) {
    throw std::system_error(errno, std::generic_category(), "cannot make a folder for sockets at " + path);
  }
  return path;
}

/// Our own environment, less the variables that would override an agent's flags.
std::vector<char*> child_environment() {
  std::vector<char*> entries;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!std::string_view(*entry).starts_with("SADDLENET_")) {
      entries.push_back(*entry);
    }
  }
  entries.push_back(nullptr);
  return entries;
}

}  // namespace

Launcher::Launcher(const std::string& program)
    : program_(
          program.empty()
              ? std::filesystem::read_symlink("/proc/self/exe").replace_filename("saddlenet-agent").string()
              : program),
      folder_(make_private_folder()) {}

Launcher::~Launcher() {
  std::erase(children_, 0);
  for (const pid_t child : children_) {
    ::kill(child, SIGKILL);
  }
  for (const pid_t child : children_) {
    while (::waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Launcher::start(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), program_);
  arguments.insert(arguments.end(),
                   {"--launcher", std::to_string(::getpid()), "--launcher-folder", folder_.string()});
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) {
    words.push_back(argument.data());
  }
  words.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  // In a process group of its own, Ctrl-C does not reach it, and we can stop it at a measured point.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  pid_t child = 0;
  const int error =
      posix_spawn(&child, program_.c_str(), &files, &attributes, words.data(), child_environment().data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) {
    throw std::system_error(error, std::generic_category(), "cannot start " + program_);
  }
  children_.push_back(child);
}

void Launcher::reap(const std::function<void(int, const std::string&)>& on_exit) {
  for (std::size_t place = 0; place < children_.size(); ++place) {
    int status = 0;
    if (children_[place] != 0 && ::waitpid(children_[place], &status, WNOHANG) > 0) {
      children_[place] = 0;
      on_exit(static_cast<int>(place), WIFSIGNALED(status)
                                           ? fmt::format("was killed by signal {} ({})", WTERMSIG(status),
                                                         ::strsignal(WTERMSIG(status)))
                                           : fmt::format("exited with code {}", WEXITSTATUS(status)));
    }
  }
}

}  // namespace saddlenet
