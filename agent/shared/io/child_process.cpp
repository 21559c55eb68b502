#include "agent/shared/io/child_process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <string_view>
#include <system_error>

namespace saddlenet {
namespace {

std::vector<char*> child_environment(std::vector<std::string>& defaults) {
  std::vector<char*> entries;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!std::string_view(*entry).starts_with("SADDLENET_")) {
      entries.push_back(*entry);
    }
  }
  for (std::string& entry : defaults) {
    const std::string_view name = std::string_view(entry).substr(0, entry.find('=') + 1);
    if (std::ranges::none_of(entries, [&](std::string_view own) { return own.starts_with(name); })) {
      entries.push_back(entry.data());
    }
  }
  entries.push_back(nullptr);
  return entries;
}

}  // namespace

pid_t start_child(std::vector<std::string> words, const ChildStreams& streams,
                  std::vector<std::string> default_variables) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) {
    arguments.push_back(word.data());
  }
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, streams.input.c_str(), O_RDONLY, 0);
  if (streams.keeps_output) {
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
  } else {
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  }
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigaddset(&signals, SIGPIPE);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &files, &attributes, arguments.data(),
                                 child_environment(default_variables).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) {
    throw std::system_error(error, std::generic_category(), "cannot start " + words[0]);
  }
  return child;
}

std::optional<ChildEnd> reap_child(pid_t child) {
  int status = 0;
  // Where SIGCHLD is ignored, a child that has ended is simply gone.
  if (const pid_t found = ::waitpid(child, &status, WNOHANG); found == 0 || (found < 0 && errno != ECHILD)) {
    return std::nullopt;
  }
  return ChildEnd{status == 0, WIFSIGNALED(status)
                                   ? fmt::format("was killed by signal {} ({})", WTERMSIG(status),
                                                 ::strsignal(WTERMSIG(status)))
                                   : fmt::format("exited with code {}", WEXITSTATUS(status))};
}

}  // namespace saddlenet
