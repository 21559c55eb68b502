#pragma once

#include <map>
#include <string>

namespace saddlenet {

/// Lets a text through once in a while, and only so many different ones: a caller that keeps failing must
/// not fill a disk.
class RepeatFilter {
 public:
  bool admits(const std::string& text);

 private:
  std::map<std::string, double> last_seen_;
};

/// Lines on standard error, headed by the time and the agent's name.
class Log {
 public:
  Log(const std::string& agent, bool quiet);

  void info(const std::string& text) const;
  /// As info(), for what may happen again and again.
  void trouble(const std::string& text);
  /// Shown even when quiet.
  void error(const std::string& text) const;

 private:
  std::string heading_;
  bool quiet_;
  RepeatFilter filter_;
};

}  // namespace saddlenet
