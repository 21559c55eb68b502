#include "agent/base/threads/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <fstream>

namespace saddlenet {

int usable_cores(const std::filesystem::path& control_groups) {
  cpu_set_t allowed;
  const int cores =
      sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? std::max(1, CPU_COUNT(&allowed)) : 1;
  // With no quota, version 2 of the control groups says "max", and version 1 says -1.
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(control_groups / "cpu.max") >> quota >> period)) {
    std::ifstream(control_groups / "cpu" / "cpu.cfs_quota_us") >> quota;
    std::ifstream(control_groups / "cpu" / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? static_cast<int>(std::min<double>(cores, std::ceil(quota / period)))
                                 : cores;
}

}  // namespace saddlenet
