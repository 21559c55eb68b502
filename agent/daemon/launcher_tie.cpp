#include "agent/daemon/launcher_tie.hpp"

#include <sys/prctl.h>
#include <unistd.h>

#include <filesystem>

namespace saddlenet {

void LauncherTie::ask_for_signal() const {
  if (has_launcher()) {
    prctl(PR_SET_PDEATHSIG, kDeathSignal);
  }
}

bool LauncherTie::is_orphan() const {
  return died_ || (has_launcher() && getppid() != settings_.options.launcher);
}

void LauncherTie::tidy_if_orphan() const {
  if (!is_orphan()) {
    return;
  }
  const DaemonOptions& options = settings_.options;
  const std::filesystem::path folder = options.launcher_folder;
  for (const std::filesystem::path file :
       {settings_.listen.path, settings_.coordinator.path, options.key_file, options.coordinator_key_file}) {
    if (!file.empty() && file.parent_path() == folder) {
      ::unlink(file.c_str());
    }
  }
  ::rmdir(folder.c_str());
}

}  // namespace saddlenet
