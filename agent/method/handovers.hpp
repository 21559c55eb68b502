#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <vector>

#include "agent/shared/common/archive.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet {

struct Handover {
  enum class Cause : std::uint8_t { kWork, kInaccurate };

  Cause cause = Cause::kWork;
  std::int64_t exchange = 0;
  std::int64_t rounds = 0;

  void archive(Archive& archive) { archive(cause, exchange, rounds); }
};

/// The changes of method that `auto` has made: see SolverOptions::successor.
class Handovers {
 public:
  explicit Handovers(const SolverOptions& first) : first_(first.method), second_(first.successor) {}

  void add(Handover handover) { made_.push_back(handover); }
  /// Of the latest, or 0.
  [[nodiscard]] std::int64_t exchange() const { return made_.empty() ? 0 : made_.back().exchange; }
  [[nodiscard]] std::int64_t rounds() const { return made_.empty() ? 0 : made_.back().rounds; }

  /// Turns the options of any earlier method into those of the present one.
  void apply_to(SolverOptions& options) const {
    options.method = made_.size() == 1 ? second_ : first_;
    options.successor = made_.size() == 1 && made_.front().cause == Handover::Cause::kWork ? first_ : nullptr;
    options.work_limit.reset();
  }

  /// Follows SolverOptions::choice.
  [[nodiscard]] std::string story(std::int64_t exchanges_per_round) const {
    std::string text;
    for (std::size_t k = 0; k < made_.size(); ++k) {
      text += fmt::format(
          "; changed to `{}` after round {}, as `{}` {}", (k == 0 ? second_ : first_)->name,
          made_[k].rounds * exchanges_per_round, (k == 0 ? first_ : second_)->name,
          made_[k].cause == Handover::Cause::kWork ? "had by then cost more" : "reached no verdict");
    }
    return text;
  }

  void archive(Archive& archive) {
    archive(made_);
    Archive::expect(made_.size() <= (second_ == nullptr ? 0 : 2));
  }

 private:
  const MethodSpec* first_;
  const MethodSpec* second_;
  std::vector<Handover> made_;
};

}  // namespace saddlenet
