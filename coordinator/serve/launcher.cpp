#include "coordinator/serve/launcher.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <string_view>
#include <system_error>

#include "agent/shared/io/child_process.hpp"
#include "agent/shared/io/heap.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

/// A socket's whole path must fit in 107 bytes. It travels as UTF-8.
constexpr std::size_t kLongestTemporaryPath = 107 - std::string_view("/saddlenet-XXXXXX/coordinator").size();

std::filesystem::path make_private_folder() {
  const char* preferred = std::getenv("TMPDIR");
  const bool usable = preferred != nullptr && preferred[0] == '/' &&
                      std::strlen(preferred) <= kLongestTemporaryPath && valid_utf8(preferred) == preferred;
  std::string path =
      (std::filesystem::path(usable ? preferred : "/tmp") / "saddlenet-XXXXXX").lexically_normal();
  if (::mkdtemp(path.data()) == nullptr) {
    throw std::system_error(errno, std::generic_category(), "cannot make a folder for sockets at " + path);
  }
  return path;
}

}  // namespace

Launcher::Launcher(const std::string& program)
    : program_(
          program.empty()
              ? std::filesystem::read_symlink("/proc/self/exe").replace_filename("saddlenet-agent").string()
              : program),
      folder_(make_private_folder()) {}

Launcher::~Launcher() {
  dismiss();
  std::erase(children_, 0);
  for (const pid_t child : children_) {
    while (::waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Launcher::dismiss() const {
  for (const pid_t child : children_) {
    if (child != 0) {
      ::kill(child, SIGKILL);
    }
  }
}

void Launcher::start(std::vector<std::string> arguments, std::size_t agents) {
  constexpr std::size_t kManyAgents = 2000;
  const std::vector<std::string> variables(agents >= kManyAgents ? 1 : 0, kLargeHeapTunables);
  arguments.insert(arguments.begin(), program_);
  arguments.insert(arguments.end(),
                   {"--launcher", std::to_string(::getpid()), "--launcher-folder", folder_.string()});
  children_.push_back(start_child(std::move(arguments), {}, variables));
}

void Launcher::reap(const std::function<void(int, const std::string&)>& on_exit) {
  for (std::size_t place = 0; place < children_.size(); ++place) {
    if (const auto end = children_[place] == 0 ? std::nullopt : reap_child(children_[place])) {
      children_[place] = 0;
      on_exit(static_cast<int>(place), end->how);
    }
  }
}

}  // namespace saddlenet
