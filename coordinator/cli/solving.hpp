// What `simulate`, `run` and `coordinate` share: their flags, and all that happens before and after a run.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "coordinator/cli/command.hpp"
#include "coordinator/cycle/backend.hpp"
#include "coordinator/telemetry/telemetry.hpp"

namespace saddlenet {

struct SolveSettings {
  std::string problem_path;
  std::string output_path;
  std::string table_folder;
  bool multipliers = false;
  std::string warm_start_path;
  /// Each flag's change to the problem file's `solver` block.
  std::vector<std::function<void(SolverOptions&)>> overrides;
  TelemetryOptions telemetry;
  bool hold = false;
};

std::vector<Flag> solve_flags(SolveSettings& settings);

/// One solve, from the problem file to the exit code. It is the desk of a single run.
class Solving : public Desk {
 public:
  /// Reads the input and checks every output, so that no run is wasted. Throws InputError.
  Solving(SolveSettings settings, bool simulated);
  Solving(const Solving&) = delete;
  Solving& operator=(const Solving&) = delete;
  ~Solving() override;

  [[nodiscard]] Telemetry& observer() { return *telemetry_; }
  /// Once. With the result of --warm-start, if there is one.
  [[nodiscard]] Outset outset(Ledger ledger = {});

  Problem read_problem() override;
  void record(const std::string& /*ledger*/) override {}
  bool store(std::shared_ptr<Result> result) override;
  /// After store(): prints the summary, then `closing_lines`; holds the dashboard; returns the exit code.
  int finish(const std::string& closing_lines = {});
  /// With --hold, waits for a signal.
  void hold_dashboard() const;

 private:
  void check_outputs() const;
  void announce(const std::string& warm_start_note) const;

  SolveSettings settings_;
  Problem problem_;
  Plan plan_;
  std::unique_ptr<Telemetry> telemetry_;
  std::shared_ptr<const Result> result_;
  std::vector<std::string> warnings_;  ///< Of the last reading.
  std::vector<std::string> output_faults_;
};

}  // namespace saddlenet
