// One cycle: attempts among the members that are present, until one gives a verdict.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "coordinator/cycle/ledger.hpp"
#include "coordinator/cycle/memory.hpp"
#include "coordinator/cycle/settings.hpp"
#include "coordinator/run/run.hpp"
#include "coordinator/seeding/plan.hpp"

namespace saddlenet {

class Cycle {
 public:
  /// Without `terms` nobody can be left out, and the one attempt is at the whole problem with these
  /// `options`.
  Cycle(Problem whole, std::optional<CycleTerms> terms, Plan plan, Memory& memory, const Ledger& ledger,
        CycleObserver& observer);

  [[nodiscard]] const Problem& whole() const { return whole_; }
  [[nodiscard]] const SolverOptions& options() const { return options_; }
  /// Once for each attempt.
  Plan take_plan() { return std::move(plan_); }
  void excuse(const Excuses& excuses) { excuses_.insert(excuses.begin(), excuses.end()); }

  /// The problem of the members that are present, with room kept for the others. Throws std::runtime_error if
  /// the cycle cannot go on.
  Problem& plan_attempt(double now);
  /// The cycle's result, unless the members must regroup. Each time that they must takes away an agent, a
  /// worker, a link, an agent's freedom or the warm start, so that ends.
  std::optional<Result> judge_attempt(RunReport report);
  /// The result, where no attempt gives one.
  Result fail(Status status, std::string message);

  /// Why each member that is in a usable result, or absent from it, gets no schedule.
  [[nodiscard]] Excuses without_schedule() const;

 private:
  [[nodiscard]] std::int64_t number() const { return terms_ ? terms_->cycle : 0; }
  [[nodiscard]] std::vector<Participant> participants() const;
  void require_quorum() const;
  Rewired link_members();
  void count_absences();
  void narrow_to(Rewired rewired);
  bool take_blame(const RunReport& report);
  bool take_store_faults(const RunReport& report);
  void leave_out(const std::string& agent, const Excuse& excuse);
  [[nodiscard]] Result complete(Result result, const std::set<std::string>& held) const;

  Problem whole_;
  std::optional<CycleTerms> terms_;
  Plan plan_;  ///< Of the latest attempt.
  SolverOptions options_ = plan_.options;
  Memory& memory_;
  const Ledger& ledger_;
  CycleObserver& observer_;
  Excuses excuses_;
  std::set<NamePair> links_down_;  ///< In this cycle.

  // Of the latest attempt. Confirmations that come during it do not change these.
  Problem part_;
  bool is_warm_ = false;
  std::vector<Absence> absences_;
  std::set<std::string> unconfirmed_absentees_;
  Excuses passed_over_;  ///< They took part only to keep their room.
};

}  // namespace saddlenet
