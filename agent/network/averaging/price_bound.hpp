// The agents' bound r on the optimal prices, after Mateos-Nunez and Cortes's "Distributed strategy to bound
// the optimal dual set", with the corrections in docs/methods.md.
//
//  1. Find a Slater point x (slater_search.hpp), and each agent's least cost q_j.
//  2. Average y_i = g_i(x_i) over the network. While averaging goes on, agree on the maximum and the
//     minimum of snapshots of y, until the maximum is negative and near the minimum. The mean of y is
//     conserved, so gamma = min over rows of -N max_i y_i bounds the room from below.
//  3. Agree on max f_j(x_j) and min q_j. Then r = N (max f - min q) / gamma.
#pragma once

#include <optional>
#include <string>

#include "agent/network/averaging/slater_search.hpp"
#include "agent/network/iteration/context.hpp"

namespace saddlenet {

struct BoundDecision {
  enum class Action : std::uint8_t {
    kMinimise,  ///< Minimise the rows under the weights in `values`, within the reach in `number`.
    kMix,       ///< `values` mix the minimisers so far into a Slater point.
    kKeepAveraging,
    kRadius,  ///< It is `number`.
    kNoRoom,
    kViolated,
    kGaveUp,
    kUnable,
  };

  Action action = Action::kGaveUp;
  double number = 0;
  std::vector<double> values;

  void fields(Fields& f) {
    f.choice(action, Action::kUnable);
    f.value(number);
    f.value_list(values);
  }
};

class PriceBound {
 public:
  explicit PriceBound(Context& context);

  [[nodiscard]] bool done() const { return stage_ == Stage::kDone; }
  [[nodiscard]] std::optional<double> radius() const { return radius_; }
  /// Why there is no radius, if one was wanted.
  [[nodiscard]] const std::string& note() const { return note_; }

  void send(std::span<Payload> outbox);
  void receive(std::span<const Payload* const> inbox);
  void conclude();
  BoundDecision decide(const Reduction& total);
  void apply(const BoundDecision& decision);

  void archive(Archive& archive);

 private:
  enum class Stage : std::uint8_t { kSearching, kMeasuringMargin, kDone };

  void minimise(std::span<const double> weights, double reach);
  void mix_minimisers(std::span<const double> mix);
  void start_snapshot();
  BoundDecision decide_search(const Reduction& total);
  BoundDecision decide_radius(const Reduction& total);
  void give_up(const std::string& reason);

  Context& context_;
  Stage stage_ = Stage::kDone;
  std::optional<double> radius_;
  std::string note_;
  std::vector<std::vector<double>> minimisers_;  ///< This agent's, to each set of weights.
  std::vector<double> excess_;                   ///< y.
  double slater_cost_ = 0;
  double least_cost_ = 0;

  // The root's.
  SlaterSearch search_;
  double reach_;
  int snapshots_ = 0;
};

}  // namespace saddlenet
