#include "agent/base/threads/core_binding.hpp"

#include <algorithm>
#include <ctime>
#include <filesystem>
#include <string>
#include <utility>

#include "agent/base/threads/cores.hpp"

namespace saddlenet {

CoreBinding::CoreBinding(int core) {
  // Under a quota, the cores are shared with strangers who might all choose the first ones.
  if (core < 0 || sched_getaffinity(0, sizeof allowed_, &allowed_) != 0 ||
      CPU_COUNT(&allowed_) != usable_cores()) {
    return;
  }
  for (int number = 0; number < CPU_SETSIZE; ++number) {
    if (CPU_ISSET(number, &allowed_) && core-- == 0) {
      CPU_SET(number, &own_);
    }
  }
}

void CoreBinding::review(std::int64_t round) {
  constexpr double kLightRoundSeconds = 1e-3;
  if (CPU_COUNT(&own_) == 0) {
    return;
  }
  const double seconds = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
  const auto rounds = static_cast<double>(std::max<std::int64_t>(1, round - std::exchange(round_, round)));
  const bool is_light = seconds - std::exchange(processor_seconds_, seconds) < kLightRoundSeconds * rounds;
  if (std::exchange(bound_, is_light) == is_light) {
    return;
  }
  std::error_code ignored;
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task", ignored)) {
    sched_setaffinity(std::stoi(thread.path().filename()), sizeof own_, bound_ ? &own_ : &allowed_);
  }
}

}  // namespace saddlenet
