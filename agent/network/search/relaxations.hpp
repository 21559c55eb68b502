// The convex problems that the agents solve together within a box. Each agent passes its own box.
#pragma once

#include <optional>

#include "agent/network/search/board.hpp"

namespace saddlenet::search {

struct Relaxed {
  double bound = -HUGE_VAL;  ///< On every plan within the boxes; infinite if there is none.
  Numbers prices;            ///< That gave the bound.
  bool fits = false;         ///< The rest describes a point that meets the couplings.
  double cost = HUGE_VAL;
  double fractional_agents = 0;
  Stance stance;  ///< This agent's.
  bool is_unbounded = false;
};

struct HullGoal {
  int pricings = 0;
  int repairs = 0;            ///< Further pricings, while the replies do not fit together.
  double width = 0;           ///< The first, as in Settings.
  double accuracy = 0;        ///< It may stop once the cost is this near to the bound,
  double enough = -HUGE_VAL;  ///< or is this low.
  bool is_root = false;       ///< Its bounds hold for the whole problem.
};

class Relaxations {
 public:
  Relaxations(const AgentSetup& setup, OwnPart& own, Board& board, Channel& channel)
      : setup_(setup),
        own_(own),
        board_(board),
        channel_(channel),
        draws_(setup.agent_count + setup.index + 1) {}

  /// What follows is within these boxes. False if the agents' ranges alone show that there is no plan.
  Task<bool> enter(const Box& box);
  /// With nothing whole. With a tie-break, the bound is only an estimate.
  Task<Relaxed> solve_continuous(const TieBreak& ties);
  /// The same with rows that may be overrun, at about so many typical prices beyond the centre's. It has no
  /// bound.
  Task<Relaxed> solve_elastic(const Numbers& centre, double width);
  /// Dantzig-Wolfe column generation (Luebbecke and Desrosiers, 2005), from prices at which the bound is at
  /// least `start.bound`.
  Task<Relaxed> solve_hull(const Relaxed& start, const HullGoal& goal, const TieBreak& ties);
  /// Fixes the integers nearest to the point's, and takes the answer as the plan if it passes and is better.
  /// Returns its cost, or infinity. It leaves the agents within those boxes.
  Task<double> try_plan(const Numbers& point);

  /// The Lagrangian bound at these prices, which may be those of solve_continuous().
  Task<double> price(const Relaxed& relaxed);
  /// Keeps a reply to prices that are a little off. Joint solves cost more than replies, and agents that all
  /// reply to the very same prices crowd into the same rows.
  void explore(Numbers prices, double accuracy);

  void archive(Archive& archive) { archive(draws_); }

 private:
  struct Reading;
  struct Pricing;

  Task<Reading> read(const JointAnswer& answer, const Stance& stance, double slack);
  Task<Pricing> price(const Numbers& prices, const Stance& stance, bool mixes, std::optional<double> doubt,
                      double accuracy);
  [[nodiscard]] bool keeps(const Row& row) const;
  void tighten_limits(Model& model) const;
  /// Returns, by row, the amount by which it is overrun, over its typical size.
  std::vector<Form> add_slacks(Model& model, const Numbers& centre, const Numbers& widths) const;

  const AgentSetup& setup_;
  OwnPart& own_;
  Board& board_;
  Channel& channel_;
  Draws draws_;  ///< This agent's own.
};

/// What every way of searching works with.
struct Parts {
  const AgentSetup& setup;
  OwnPart& own;
  Board& board;
  Channel& channel;
  Relaxations& relaxations;
};

/// A typical amount in that row, whose limit is given.
double row_size(const Survey& survey, const Row& row);

/// Its maximum over the agents belongs to exactly one, which has the largest score or nearly.
double ranking_key(double score, const AgentSetup& setup);

}  // namespace saddlenet::search
