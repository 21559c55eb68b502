// What one agent keeps to itself in the search: its model, and its replies to the prices so far.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "agent/network/search/channel.hpp"
#include "agent/network/search/draws.hpp"
#include "agent/network/search/narrowing.hpp"
#include "agent/network/search/rows.hpp"
#include "agent/network/search/settings.hpp"

namespace saddlenet::search {

/// A point of the agent's model, with its cost and its part of each row.
struct Reply {
  Numbers point;
  double cost = 0;
  Numbers rows;
  double weight = 0;  ///< In the latest master.

  [[nodiscard]] double cost_at(std::span<const double> prices) const;
  void archive(Archive& archive) { archive(point, cost, rows, weight); }
};

/// Where the agent stands in a relaxation's answer.
struct Stance {
  Reply mean;
  bool is_fractional = false;
  double sureness = 1;          ///< In (0, 1].
  std::vector<Reply> patterns;  ///< If it mixes: one for each setting of its integers, the heaviest first.
};

/// Tiny costs that part equal choices, so that a relaxation has one answer and like agents differ.
struct TieBreak {
  Draws draws;
  double size = 0;
};

/// Rows that an agent should stay near, and what each unit above or below costs beyond its price.
struct Aim {
  Reply target;
  Numbers prices;
  Numbers above;
  Numbers below;

  [[nodiscard]] double cost_of(const Reply& reply) const;
};

class OwnPart {
 public:
  OwnPart(Model model, std::vector<int> whole, const PublicData& public_data, Channel& channel);
  OwnPart(const OwnPart&) = delete;
  OwnPart& operator=(const OwnPart&) = delete;

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const std::vector<int>& whole() const { return whole_; }
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] const std::vector<Reply>& replies() const { return replies_; }
  [[nodiscard]] bool shares_variables() const { return shares_variables_; }
  [[nodiscard]] Box widest_box() const { return {model_.lower, model_.upper}; }
  /// With the integers at the whole numbers nearest to the point's.
  [[nodiscard]] Box box_at(std::span<const double> point) const;
  [[nodiscard]] Numbers rounded(Numbers point) const;
  [[nodiscard]] bool has_same_integers(std::span<const double> one, std::span<const double> other) const;
  /// By its integers.
  [[nodiscard]] bool is_among(std::span<const double> point, std::span<const Numbers> others) const;
  [[nodiscard]] Reply evaluate(Numbers point) const;
  /// From now on any feasible point will do.
  void drop_cost();
  [[nodiscard]] bool has_cost() const { return has_cost_; }

  /// Keeps a reply with the integers of a point from another problem, if there is one. It changes the box.
  bool adopt(const Numbers& point, std::span<const double> prices);

  /// All that follows is within this box. False if that leaves no point.
  bool confine(const Box& box);
  [[nodiscard]] const Narrowed& narrowed() const { return *narrowed_; }
  /// Of its part of each row.
  [[nodiscard]] std::vector<Interval> ranges() const;
  /// Its replies must also keep their rows within these.
  void leave_room(std::vector<Interval> room) { room_ = std::move(room); }

  /// Whether a master can take it as a mixture of replies. Otherwise its relaxation stands in.
  [[nodiscard]] bool can_mix() const;
  [[nodiscard]] bool has_fitting_reply() const;
  /// Keeps its best reply to the prices, and returns a bound on that reply's priced cost.
  double respond(std::span<const double> prices, double allowance);
  void keep(Reply reply);
  /// The best point with whole integers for that aim. It avoids those of the refused points where it can.
  std::optional<Reply> round(const Aim& aim, std::span<const Numbers> refused);

  /// Its part of a joint problem, and what the answer means.
  [[nodiscard]] Model relaxation(const TieBreak& ties) const;
  [[nodiscard]] Stance stance_in_relaxation(std::span<const double> point) const;
  /// Of the fitting replies that are best at the prices. `mixed` gets their places.
  [[nodiscard]] Model mixture(std::span<const double> prices, const TieBreak& ties,
                              std::vector<int>& mixed) const;
  Stance stance_in_mixture(std::span<const int> mixed, std::span<const double> weights);

  void archive(Archive& archive);

 private:
  [[nodiscard]] bool fits(const Reply& reply) const;
  [[nodiscard]] double fractionality(std::span<const double> point, double& worst) const;
  /// The places of the replies that fit, the cheapest first.
  [[nodiscard]] std::vector<int> rank(const std::function<double(const Reply&)>& cost_of) const;
  /// The first few of those, for a solve to start from.
  [[nodiscard]] std::vector<Numbers> starts(std::span<const int> ranked,
                                            std::span<const Numbers> refused) const;
  /// The narrowed model with the prices in its objective, and the room among its constraints.
  [[nodiscard]] Model priced_model(std::span<const double> prices) const;

  Model model_;
  std::vector<int> whole_;
  const PublicData& public_data_;
  Channel& channel_;
  std::vector<Row> rows_;
  std::vector<Form> forms_;  ///< Per row.
  bool shares_variables_;
  Narrower narrower_;

  std::vector<Reply> replies_;
  std::int64_t reply_nodes_ = kSettings.reply_nodes;
  bool has_cost_ = true;
  bool has_run_off_ = false;  ///< At some prices it had no best reply.

  std::optional<Box> box_;
  std::optional<Narrowed> narrowed_;
  std::vector<Interval> room_;
};

}  // namespace saddlenet::search
