// Network-wide sums that ride on the round messages.
//
// All agents open a ballot after the same exchange s. The sheets merge on their way up a spanning tree.
// The agent at its root turns the total into a verdict, which travels down, and every agent acts on it
// after exchange s + delay. Many ballots may be under way at once.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "agent/method/method.hpp"
#include "agent/method/sheet.hpp"

namespace saddlenet {

enum class Topic : std::uint8_t {
  // The referee's.
  kMeasure,
  kConfirm,
  // The run's.
  kResume,
  // The iteration's.
  kScale,
  kSteer,
  kBasis,
  kSlater,
  kMargin,
};

struct Ballot {
  Topic topic = Topic::kMeasure;
  std::int64_t opened = 0;
  Sheet sheet;
  int missing = 0;  ///< Children yet to be heard from.

  void archive(Archive& archive) { archive(topic, opened, sheet, missing); }
};

class Tally {
 public:
  /// With `sparse`, verdicts carry to each child only the blocks that came up from it.
  Tally(TreePlace place, bool sparse);

  [[nodiscard]] bool is_root() const { return place_.up_parent < 0; }
  [[nodiscard]] int delay() const { return place_.delay_rounds; }

  void open(Topic topic, std::int64_t exchange, Sheet sheet);
  void write(std::span<const int> tells, std::span<Payload> outbox);
  /// Throws std::runtime_error if the numbers are not what that neighbour may send.
  void read(int slot, std::span<const double> wire);

  /// At the root: a ballot to which everyone has added.
  std::optional<Ballot> take_total();
  void announce(const Ballot& total, Sheet verdict);
  std::optional<Ballot> take_verdict(std::int64_t exchange);

  void archive(Archive& archive);

 private:
  void add_from_child(int slot, const Ballot& ballot);
  void pass_down(Ballot verdict);

  TreePlace place_;
  bool sparse_;
  std::vector<Ballot> rising_;
  std::vector<Ballot> verdicts_;
  std::vector<std::vector<double>> for_child_;  ///< Per down child: verdicts that await its link.
  std::vector<std::vector<int>> child_blocks_;
  int children_waiting_ = 0;
};

}  // namespace saddlenet
