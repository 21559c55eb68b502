#include "agent/daemon/daemon.hpp"
#include "agent/shared/io/heap.hpp"
#include "agent/shared/io/parent.hpp"

int main(int argc, char** argv) {
  saddlenet::tune_heap();
  saddlenet::follow_parent();
  saddlenet::DaemonOptions options;
  if (const std::optional<int> exit_code = saddlenet::parse_daemon_flags(argc, argv, options)) {
    return *exit_code;
  }
  return saddlenet::run_daemon(options);
}
