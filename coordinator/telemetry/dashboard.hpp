#pragma once

#include <memory>
#include <string>

#include "coordinator/network/network.hpp"
#include "coordinator/telemetry/board.hpp"

namespace saddlenet {

struct DashboardOptions {
  std::string address;
  std::string token;      ///< If empty off loopback, one is made up.
  bool insecure = false;  ///< Do not make one up.
};

/// The page, the API, the events and the metrics. All are read-only views of the board.
class Dashboard {
 public:
  /// Starts serving. Throws InputError.
  Dashboard(const DashboardOptions& options, std::shared_ptr<const Board> board, const Network& network);
  /// Gives connected viewers a moment to receive the end of the run.
  ~Dashboard();

  /// What to open, with the token unless the user chose it.
  [[nodiscard]] const std::string& url() const;
  /// Turns to another attempt.
  void show(std::shared_ptr<const Board> board, const Network& network);
  /// Call after the board has its result. After the `last`, the streams of events end.
  void note_result(bool last);

 private:
  class Site;
  std::unique_ptr<Site> site_;
};

}  // namespace saddlenet
