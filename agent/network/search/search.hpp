// The search for whole numbers, as one agent takes part in it. It goes in stages, and between two of them its
// archive() is all that there is to save.
#pragma once

#include <string>

#include "agent/network/search/dive.hpp"
#include "agent/network/search/tree.hpp"

namespace saddlenet::search {

class Search {
 public:
  enum class Ending : std::uint8_t {
    kNotYet,
    kAsRelaxation,  ///< The user's problem with nothing whole has ended in a way that holds for it too.
    kProved,        ///< The gap, or that there is no plan.
    kSpent,         ///< It is no longer gaining.
    kUnbounded,
    kUnboundedOrNot,  ///< There is a plan, and the relaxation's ray may pass by all others.
  };

  /// All arguments must outlive this.
  Search(const AgentSetup& setup, const ModelSubproblem& subproblem, std::vector<int> whole,
         Channel& channel);

  Task<> run_stage();
  [[nodiscard]] Ending ending() const { return ending_; }
  [[nodiscard]] const Board& board() const { return board_; }
  [[nodiscard]] const OwnPart& own() const { return own_; }

  void archive(Archive& archive);

 private:
  enum class Stage : std::uint8_t { kOpening, kPricing, kImproving };

  /// What one way of searching has cost, and how long it has been of no use.
  struct Account {
    double work = 0;
    std::int64_t failures = 0;

    void archive(Archive& archive) { archive(work, failures); }
  };

  Task<> open();
  Task<bool> prepare();
  Task<Relaxed> relax_root();
  void set_price_scales(const Numbers& prices);
  /// Whether an earlier result has led to a plan.
  Task<bool> start_warm(const Relaxed& root);
  /// Agents know only the prices of the rows that they carry, if any.
  Task<> agree_on_prices(Numbers& own, const Numbers& otherwise);
  Task<Relaxed> price_root(int pricings);
  Task<> dive_through_hull();
  Task<> dive_from_root(const DiveStyle& style, const Relaxed* start);
  Task<> improve();
  Task<> dive_again();
  [[nodiscard]] double open_gap() const;
  [[nodiscard]] bool is_over() const;
  void take_stock();

  const AgentSetup& setup_;
  const ModelSubproblem& subproblem_;
  Channel& channel_;
  OwnPart own_;
  Board board_;
  Relaxations relaxations_;
  Diver diver_;
  Tree tree_;

  Stage stage_ = Stage::kOpening;
  Ending ending_ = Ending::kNotYet;
  Draws common_draws_;
  double continuous_bound_ = -HUGE_VAL;
  double hull_slack_ = 0;         ///< The most that further pricing could add to the root's bound.
  double fractional_agents_ = 0;  ///< At the root.
  double neighbourhood_;
  Account continuous_dives_;
  Account hull_dives_;
  Account branching_;
  double marked_gap_ = HUGE_VAL;  ///< When it last gained,
  double marked_work_ = 0;        ///< and the work until then.
};

}  // namespace saddlenet::search
