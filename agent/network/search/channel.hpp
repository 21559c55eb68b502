// All that the search takes from outside: network-wide sums, joint solves and its own integer solves.
//
// The search is a coroutine, which cannot be saved. So the channel keeps a journal of what it has handed in
// since the present stage began, and a restored agent runs that stage again from the journal.
#pragma once

#include <coroutine>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/model/model.hpp"
#include "agent/network/collective/fields.hpp"
#include "agent/shared/common/outcome.hpp"
#include "agent/solver/conic/task.hpp"
#include "agent/solver/integer/integer_solve.hpp"

namespace saddlenet::search {

using conic::Task;
using Numbers = std::vector<double>;

/// One agent's part of a convex problem over the user's couplings and shared variables.
struct JointProblem {
  std::optional<Model> model;  ///< Without one, the user's own with nothing whole.
  bool is_advice = false;      ///< A rough answer will do.
  Numbers prices;              ///< To start from, for all rows or none.
};

struct JointAnswer {
  Status status = Status::kRunning;
  bool measured = false;
  double objective = 0;
  double lagrangian = 0;
  double largest_excess = 0;
  Residuals residuals;
  double doubt = 0;  ///< If it is optimal: the most that all agents together could gain at its prices.
  std::uint32_t method = 0;
  std::int64_t exchange = 0;  ///< At which it ended.
  double work = 0;            ///< This agent's.
  Numbers point;
  Numbers consensus;
  Numbers outflows;
  /// At the root only, by block: the agreed prices or shared variables, and the couplings' totals.
  std::vector<Numbers> means;
  std::vector<Numbers> totals;

  void archive(Archive& archive) {
    archive(status, measured, objective, lagrangian, largest_excess, residuals.coupling, residuals.agreement,
            residuals.gap, doubt, method, exchange, work, point, consensus, outflows, means, totals);
  }
};

/// The same at every agent after each sum.
struct Effort {
  double work = 0;
  std::int64_t joint_solves = 0;
  std::int64_t local_solves = 0;

  void archive(Archive& archive) { archive(work, joint_solves, local_solves); }
};

class Channel {
 public:
  // For the search.

  /// Replaces this agent's share by the total. It lists its fields as in fields.hpp.
  template <class Tally>
  Task<> sum(Tally& tally) {
    share_ = pack(tally);
    co_await exchange_share();
    tally = unpack(share_, tally);
  }
  /// The same for one number.
  Task<double> total(double own);
  Task<double> largest(double own);
  Task<bool> any(bool own);
  Task<JointAnswer> solve(JointProblem& problem);
  IntegerReply solve_alone(const Model& model, std::span<const int> whole, std::span<const Numbers> known,
                           const IntegerEffort& effort);
  [[nodiscard]] const Effort& effort() const { return effort_; }

  // For whoever carries the messages. The search waits for one of the two, and each hand_in() resumes it.

  [[nodiscard]] JointProblem* awaited_problem() const { return problem_; }
  [[nodiscard]] const ReductionBuffer& awaited_share() const { return share_; }
  void hand_in(ReductionBuffer total);
  void hand_in(JointAnswer answer);

  /// What lasts from one stage to the next.
  void archive(Archive& archive) { archive(effort_, untold_); }
  void begin_stage();
  /// After loading, the stage must run again.
  void archive_journal(Archive& archive);
  [[nodiscard]] bool has_replayed() const { return read_ == journal_.size(); }

 private:
  struct NextEntry;

  Task<> exchange_share();
  template <class Entry>
  void write(Entry& entry);
  template <class Entry>
  void read(Entry& entry);

  Effort effort_;
  Effort untold_;  ///< This agent's since the last sum.
  std::vector<std::string> journal_;
  std::size_t read_ = 0;
  ReductionBuffer share_;
  JointProblem* problem_ = nullptr;
  std::coroutine_handle<> waiter_;
};

}  // namespace saddlenet::search
