// A pipelined all-reduce over a spanning tree, which rides on the messages of the rounds.
//
// All agents start a reduction after the same exchange s. Their buffers merge on the way up the tree. The
// root turns the total into a decision, which is broadcast down, and every agent applies it after exchange
// s + delay. Many reductions may be pending at once, and no iteration waits for one.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "agent/network/collective/fields.hpp"
#include "agent/shared/common/payload.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet {

/// Tells the types of reduction apart. Decisions of one exchange are applied in rising topic.
using Topic = std::uint8_t;
inline constexpr Topic kScreeningTopic = 0;
inline constexpr Topic kConfirmationTopic = 1;
inline constexpr Topic kResumptionTopic = 2;
/// A method numbers its own from here.
inline constexpr Topic kFirstMethodTopic = 3;

/// A pending reduction, its total, or the decision on it.
struct Reduction {
  Topic topic = 0;
  std::int64_t started = 0;  ///< The exchange after which the agents started it.
  ReductionBuffer buffer;
  int missing = 0;  ///< Children whose buffers have yet to arrive.

  template <class Typed>
  [[nodiscard]] bool is() const {
    return topic == Typed::kTopic;
  }

  void archive(Archive& archive) { archive(topic, started, buffer, missing); }
};

class AllReduce {
 public:
  /// With `sparse`, a decision carries to each child only the blocks that came up from it.
  AllReduce(TreePlace place, bool sparse);

  [[nodiscard]] bool is_root() const { return place_.up_parent < 0; }
  [[nodiscard]] int delay() const { return place_.delay_rounds; }

  template <class Typed>
  void start(std::int64_t exchange, Typed contribution) {
    start(exchange, Typed::kTopic, pack(std::move(contribution)));
  }
  void start(std::int64_t exchange, Topic topic, ReductionBuffer contribution) {
    pending_.push_back(
        {topic, exchange, std::move(contribution), static_cast<int>(place_.up_children.size())});
  }
  /// Appends what is ready for the `outgoing` slots.
  void send(std::span<const int> outgoing, std::span<Payload> outbox);
  /// Throws std::runtime_error if the numbers are not what that neighbour may send.
  void receive(int slot, std::span<const double> wire);

  /// At the root: a reduction to which everyone has contributed.
  std::optional<Reduction> take_total();
  void broadcast(const Reduction& total, const ReductionBuffer& decision);
  /// The next that is due after this exchange. Throws std::runtime_error if one is overdue.
  std::optional<Reduction> take_decision(std::int64_t exchange);

  void archive(Archive& archive);

 private:
  void add_from_child(int slot, const Reduction& reduction);
  void pass_down(Reduction decision);

  TreePlace place_;
  bool sparse_;
  std::vector<Reduction> pending_;
  std::vector<Reduction> decisions_;
  std::vector<std::vector<double>> for_child_;  ///< Per down child: decisions that await its link.
  std::vector<std::vector<int>> child_blocks_;
  int children_waiting_ = 0;
};

}  // namespace saddlenet
