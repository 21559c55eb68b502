// Depth first, with pseudocosts and fixing by reduced costs (Achterberg, "Constraint integer programming").
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/solver/integer/scaled_program.hpp"
#include "agent/solver/integer/tableau.hpp"

namespace saddlenet {
namespace {

constexpr std::int64_t kMostEntries = 500'000;
constexpr std::int64_t kMostPlainNodes = 1000;

/// What moving a column down, or up, to a whole number has cost for each unit.
struct Pseudocost {
  double sum = 0;
  int count = 0;

  /// One that is unknown is worth finding out.
  [[nodiscard]] double mean() const { return count == 0 ? 1e6 : sum / count + 1e-6; }
};

class PlainSearch {
 public:
  PlainSearch(const ScaledProgram& program, const IntegerEffort& effort, double cutoff)
      : program_(program),
        effort_(effort),
        cutoff_(cutoff),
        tableau_(program),
        pseudocosts_(program.columns()) {}

  LinearAnswer run() && {
    answer_.bound = HUGE_VAL;
    answer_.finished = true;
    explore(solve_node(), -HUGE_VAL);
    answer_.iterations = tableau_.pivots();
    return std::move(answer_);
  }

 private:
  struct Limits {
    int column = 0;
    double lower = 0;
    double upper = 0;
  };

  double solve_node() {
    ++answer_.nodes;
    CancellationScope::poll();
    return tableau_.solve(cutoff_);
  }

  /// Every part of the tree ends here, so the least of these is a bound on all.
  void close(double bound) { answer_.bound = std::min(answer_.bound, bound); }

  void give_up(double bound) {
    answer_.finished = false;
    close(bound);
  }

  /// Goes on from the node that the tableau has just solved.
  void explore(double bound, double parent_bound) {
    if (bound >= cutoff_) {
      close(bound);
      return;
    }
    if (!tableau_.has_point() || !(bound > -HUGE_VAL)) {
      give_up(parent_bound);
      return;
    }
    const int column = branching_column();
    if (column < 0) {
      take_point(bound);
      return;
    }
    const double value = tableau_.point()[column];
    const std::size_t outer = undo_.size();
    fix_by_slopes(bound);
    const Limits own{column, tableau_.lower(column), tableau_.upper(column)};
    undo_.push_back(own);
    for (const int side : {1, 0}) {
      const double edge = std::floor(value) + side;
      if (bound >= cutoff_) {
        close(bound);
      } else if (!answer_.finished || answer_.nodes >= std::min(effort_.nodes, kMostPlainNodes)) {
        give_up(bound);
      } else if (own.lower <= edge && edge <= own.upper) {
        tableau_.set_bounds(column, side == 1 ? edge : own.lower, side == 1 ? own.upper : edge);
        const double child = solve_node();
        if (std::isfinite(child)) {
          Pseudocost& pseudocost = pseudocosts_[column].at(side);
          pseudocost = {pseudocost.sum + std::max(child - bound, 0.0) / std::abs(edge - value),
                        pseudocost.count + 1};
        }
        explore(child, bound);
      }
    }
    for (; undo_.size() > outer; undo_.pop_back()) {
      tableau_.set_bounds(undo_.back().column, undo_.back().lower, undo_.back().upper);
    }
  }

  /// -1 if the point is whole.
  [[nodiscard]] int branching_column() const {
    constexpr double kWhole = 1e-8;
    int chosen = -1;
    double best = 0;
    for (const int column : program_.whole) {
      const double value = tableau_.point()[column];
      const double part = value - std::floor(value);
      const double score =
          part * pseudocosts_[column][0].mean() * (1 - part) * pseudocosts_[column][1].mean();
      if (part > kWhole && part < 1 - kWhole && score > best) {
        best = score;
        chosen = column;
      }
    }
    return chosen;
  }

  void fix_by_slopes(double bound) {
    for (const int column : program_.whole) {
      const Limits own{column, tableau_.lower(column), tableau_.upper(column)};
      const double slope = tableau_.slope(column);
      const double cheapest = slope > 0 ? own.lower : own.upper;
      if (own.lower < own.upper && bound + std::abs(slope) >= cutoff_ &&
          tableau_.point()[column] == cheapest) {
        close(bound + std::abs(slope));
        undo_.push_back(own);
        tableau_.set_bounds(column, cheapest, cheapest);
      }
    }
  }

  void take_point(double bound) {
    constexpr double kDrift = 1e-7;
    const std::span<const double> point = tableau_.point();
    const double cost = program_.constant + dot(program_.costs, point);
    bool sound = cost - bound <= kDrift * (1 + std::abs(cost));
    for (int i = 0; i < program_.rows.count(); ++i) {
      const double sum = program_.rows.dot(i, point);
      sound = sound && sum >= program_.row_lower[i] - kDrift && sum <= program_.row_upper[i] + kDrift;
    }
    if (!sound) {
      give_up(bound);
      return;
    }
    close(bound);
    if (cost < answer_.cost) {
      answer_.cost = cost;
      answer_.point.assign(point.begin(), point.end());
      cutoff_ = std::min(cutoff_, cutoff_below(cost, effort_));
    }
  }

  const ScaledProgram& program_;
  const IntegerEffort& effort_;
  double cutoff_;
  Tableau tableau_;
  std::vector<std::array<Pseudocost, 2>> pseudocosts_;
  std::vector<Limits> undo_;
  LinearAnswer answer_;
};

}  // namespace

LinearAnswer search_plainly(const ScaledProgram& program, const IntegerEffort& effort, double cutoff) {
  if (std::int64_t{program.columns()} * program.rows.count() > kMostEntries) {
    return {};
  }
  return PlainSearch(program, effort, cutoff).run();
}

}  // namespace saddlenet
