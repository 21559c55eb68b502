#pragma once

#include <chrono>
#include <cstdio>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "agent/shared/common/outcome.hpp"

namespace saddlenet {

/// A CSV file with one row per measurement, written as the run goes.
class TraceWriter {
 public:
  /// Throws InputError if the file cannot be made.
  TraceWriter(std::string path, const std::vector<Coupling>& couplings, bool with_bound = false);

  void note_started() { started_ = std::chrono::steady_clock::now(); }
  /// Never throws: a full disk must not end the run. Rounds that were written already are skipped.
  void add(const Measurement& measurement);
  /// Returns what went wrong with the file, or nothing.
  [[nodiscard]] std::string close();

 private:
  static constexpr std::size_t kMostUnwrittenBytes = 1 << 16;

  struct Closer {
    void operator()(std::FILE* file) const { (void)std::fclose(file); }
  };
  struct Columns {
    std::size_t first = 0;
    std::size_t count = 0;
  };

  void write(const std::string& text, bool flush);

  std::string path_;
  bool with_bound_;
  std::string unwritten_;
  std::unique_ptr<std::FILE, Closer> file_;
  std::unordered_map<std::string, Columns> price_columns_;
  std::vector<const double*> price_cells_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  double flushed_at_seconds_ = 0;
  std::int64_t last_round_ = -1;
  int error_ = 0;
};

}  // namespace saddlenet
