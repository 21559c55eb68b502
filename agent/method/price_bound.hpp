// The agents' bound r on the optimal prices, in three stages.
//
//  1. Find a Slater point x (slater_search.hpp), and each agent's least cost q_j.
//  2. Average y_i = g_i(x_i) over the network. While averaging goes on, agree on the maximum and the
//     minimum of snapshots of y, until the maximum is negative and near the minimum. The mean of y is
//     conserved, so gamma = min over rows of -N max_i y_i bounds the room from below.
//  3. Agree on max f_j(x_j) and min q_j. Then r = N (max f - min q) / gamma.
#pragma once

#include <optional>
#include <string>

#include "agent/method/context.hpp"
#include "agent/method/slater_search.hpp"

namespace saddlenet {

class PriceBound {
 public:
  explicit PriceBound(Context& context);

  [[nodiscard]] bool done() const { return stage_ == Stage::kDone; }
  [[nodiscard]] std::optional<double> radius() const { return radius_; }
  /// Why there is no radius, if one was wanted.
  [[nodiscard]] const std::string& note() const { return note_; }

  void speak(std::span<Payload> outbox);
  void listen(std::span<const Payload* const> inbox);
  void conclude();
  Sheet decide(const Ballot& total);
  void obey(const Ballot& verdict);

  void archive(Archive& archive);

 private:
  enum class Stage : std::uint8_t { kSearching, kAveraging, kDone };

  void answer(std::span<const double> weights, double reach);
  void mix_answers(std::span<const double> mix);
  void open_snapshot();
  Sheet decide_search(const Sheet& total);
  Sheet decide_radius(const Sheet& total);
  void give_up(const std::string& reason);

  Context& context_;
  Stage stage_ = Stage::kDone;
  std::optional<double> radius_;
  std::string note_;
  std::vector<std::vector<double>> answers_;  ///< This agent's, to each set of weights.
  std::vector<double> excess_;                ///< y.
  double slater_cost_ = 0;
  double least_cost_ = 0;

  // The root's.
  SlaterSearch search_;
  double reach_;
  int snapshots_ = 0;
};

}  // namespace saddlenet
