#include "agent/shared/io/log.hpp"

#include "agent/shared/result/text.hpp"
#include "proto/link.hpp"

namespace saddlenet {

bool RepeatFilter::admits(const std::string& text) {
  constexpr double kQuietSeconds = 30;
  constexpr std::size_t kMostTexts = 100;
  const double now = monotonic_seconds();
  std::erase_if(last_seen_, [&](const auto& entry) { return now - entry.second > kQuietSeconds; });
  return last_seen_.size() < kMostTexts && last_seen_.emplace(text, now).second;
}

Log::Log(const std::string& agent, bool quiet)
    : heading_("saddlenet-agent " + printable(agent) + ": "), quiet_(quiet) {}

void Log::info(const std::string& text) const {
  if (!quiet_) {
    error(text);
  }
}

void Log::trouble(const std::string& text) {
  if (!quiet_ && filter_.admits(text)) {
    error(text);
  }
}

void Log::error(const std::string& text) const {
  write_error_stream(time_text(unix_seconds()) + " " + heading_ + printable_lines(text) + "\n");
}

}  // namespace saddlenet
