#include "agent/shared/io/parent.hpp"

#include <sys/prctl.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <string>

namespace saddlenet {

void follow_parent() {
  if (const char* parent = std::getenv("SADDLENET_PARENT")) {
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (std::to_string(getppid()) != parent) {
      (void)std::raise(SIGTERM);
    }
  }
}

}  // namespace saddlenet
