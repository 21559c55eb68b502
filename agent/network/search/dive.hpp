// Finds plans by diving (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, 2019): the surest of the fractional
// agents fix their integers and keep their continuous freedom, and the rest adapt.
#pragma once

#include "agent/network/search/relaxations.hpp"

namespace saddlenet::search {

struct DiveStyle {
  bool mixes = true;  ///< Through the hull. Otherwise through the continuous relaxation.
  /// The weight of its rows, in typical prices, when an agent seeks whole numbers near its point. With 0, one
  /// that mixes takes its heaviest reply instead.
  double rounding = 0;
  double noise = 0;  ///< In the order of the agents.
};

enum class DiveEnd : std::uint8_t { kNoRoom, kFailed, kImproved };

class Diver {
 public:
  explicit Diver(const Parts& parts) : parts_(parts), draws_(parts.setup.index + 1) {}

  /// `start` is the answer within the box, if that is known.
  Task<DiveEnd> dive(Box box, const DiveStyle& style, const Relaxed* start);
  /// Frees about so many agents, while the others keep the plan's integers (Shaw, 1998).
  Task<DiveEnd> dive_near_plan(double agents, const DiveStyle& style);

  /// Makes a plan of a point with no further descent.
  Task<> finish(const Relaxed& at);

  void archive(Archive& archive) { archive(draws_); }

 private:
  struct Descent;

  /// Fixes some agents, unless that costs too much. In a hurry it also fixes some that are not fractional.
  Task<> step(Descent& descent, const DiveStyle& style, const TieBreak& ties, bool hurries);
  Task<Relaxed> relax(const Box& box, const DiveStyle& style, const Relaxed& above, const TieBreak& ties);
  /// Whether this agent is among about so many with the highest priority, which is negative for no part.
  Task<bool> is_chosen(double priority, double count);
  std::optional<Numbers> propose(const Relaxed& at, const DiveStyle& style,
                                 const std::vector<Numbers>& refused);
  [[nodiscard]] bool cannot_improve(double cost) const;

  Parts parts_;
  const AgentSetup& setup_ = parts_.setup;
  OwnPart& own_ = parts_.own;
  Board& board_ = parts_.board;
  Channel& channel_ = parts_.channel;
  Relaxations& relaxations_ = parts_.relaxations;
  Draws draws_;  ///< This agent's own.
};

}  // namespace saddlenet::search
