// A linear outer approximation proposes whole numbers and bounds the cost. Our conic solver completes each
// proposal, and its multipliers tighten the approximation. Where a proposal comes twice, as when a big M
// leaks through a tolerance, the box of whole numbers is split, down to single points if need be.
#include "agent/solver/integer/integer_solve.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "agent/model/evaluate.hpp"
#include "agent/solver/integer/continuous_part.hpp"
#include "agent/solver/integer/outer_approximation.hpp"
#include "agent/solver/local/local_solver.hpp"

namespace saddlenet {
namespace {

using conic::Verdict;

/// The violation that a solver's answer may have, and that of a point which no solver has vouched for.
constexpr double kSolvedViolation = 1e-7;
constexpr double kUnsolvedViolation = 1e-9;
/// What starting a search, or a convex solve, counts for.
constexpr int kNodesPerStart = 10;

/// What the solution proves of the least cost.
double bound_from(const conic::Problem& problem, const conic::Solution& solution) {
  if (solution.verdict != Verdict::kOptimal) {
    return solution.verdict == Verdict::kInfeasible ? HUGE_VAL : -HUGE_VAL;
  }
  const conic::OptimalityError error = conic::check_optimality(problem, solution.point);
  return error.objective - error.gap;
}

/// Bounds on each whole column, and on the cost within them.
struct Box {
  std::vector<double> lower;
  std::vector<double> upper;
  double bound = -HUGE_VAL;
};

class IntegerSolve {
 public:
  IntegerSolve(const Model& model, std::span<const int> whole, const IntegerEffort& effort)
      : model_(model), whole_(whole), effort_(effort), nodes_left_(effort.nodes) {}

  IntegerReply run(std::span<const std::vector<double>> known) && {
    Box root;
    for (const int column : whole_) {
      root.lower.push_back(std::ceil(model_.lower[column]));
      root.upper.push_back(std::floor(model_.upper[column]));
    }
    if (!std::ranges::equal(model_.lower, model_.upper, std::less_equal{}) ||
        !std::ranges::equal(root.lower, root.upper, std::less_equal{})) {
      return {.bound = HUGE_VAL};
    }
    for (const std::vector<double>& point : known) {
      offer(point, kUnsolvedViolation);
    }
    if (root.lower == root.upper) {
      reply_.bound = solve_single(root);
    } else {
      problem_ = lower_model(model_, {}, true).problem;
      linear_ = is_linear(problem_);
      if (linear_) {
        outer_.emplace(problem_, whole_, std::span<const double>());
      } else {
        root.bound = relax(known);
      }
      reply_.bound = search(std::move(root));
    }
    reply_.bound = std::min(reply_.bound, cost_);
    return std::move(reply_);
  }

 private:
  /// Takes the point if it is feasible and the best so far. Says whether it is feasible.
  bool offer(std::span<const double> point, double violation) {
    if (std::ssize(point) != model_.variable_count()) {
      return false;
    }
    for (int j = 0; j < model_.variable_count(); ++j) {
      if (!(model_.lower[j] <= point[j] && point[j] <= model_.upper[j])) {
        return false;
      }
    }
    if (std::ranges::any_of(whole_, [&](int j) { return point[j] != std::round(point[j]); })) {
      return false;
    }
    fill_columns(model_, point, columns_);
    if (!std::ranges::all_of(columns_, [](double value) { return std::isfinite(value); }) ||
        !(violation_at(model_, columns_) <= violation)) {
      return false;
    }
    if (const double cost = cost_at(model_, columns_); cost < cost_) {
      cost_ = cost;
      reply_.point.assign(point.begin(), point.end());
    }
    return true;
  }

  bool offer_unknowns(std::span<const double> unknowns, double violation) {
    std::vector<double> point(model_.variable_count());
    read_variables(model_, unknowns, point);
    round_whole(point);
    return offer(point, violation);
  }

  void round_whole(std::span<double> point) const {
    for (const int column : whole_) {
      // Adding 0 turns -0 into 0.
      point[column] = std::round(point[column]) + 0.0;
    }
  }

  [[nodiscard]] double cutoff() const { return cutoff_below(cost_, effort_); }

  /// Solves a box of one point as a convex model, and returns its bound.
  double solve_single(const Box& box) {
    Model fixed = model_;
    for (std::size_t k = 0; k < whole_.size(); ++k) {
      fixed.lower[whole_[k]] = fixed.upper[whole_[k]] = box.lower[k];
    }
    if (fixed.lower == fixed.upper) {
      return offer(fixed.lower, kUnsolvedViolation) ? cost_at(model_, columns_) : HUGE_VAL;
    }
    const conic::Problem problem = lower_model(fixed, {}, true).problem;
    const conic::Solution solution = solve_closely(problem);
    reply_.work += solution.steps;
    if (solution.verdict == Verdict::kImprovingRay) {
      reply_.unbounded = true;
    } else if (solution.verdict != Verdict::kInfeasible) {
      std::vector<double> point(model_.variable_count());
      read_variables(fixed, solution.point.x, point);
      offer(point, kSolvedViolation);
    }
    return bound_from(problem, solution);
  }

  /// Returns the bound without whole numbers, and builds the approximation around that solution.
  double relax(std::span<const std::vector<double>> known) {
    constexpr std::size_t kMostKnownCuts = 8;
    relaxed_ = true;
    const conic::Solution solution = solve_closely(problem_);
    reply_.work += solution.steps;
    reply_.unbounded = solution.verdict == Verdict::kImprovingRay;
    if (solution.verdict == Verdict::kOptimal || solution.verdict == Verdict::kInaccurate) {
      outer_.emplace(problem_, whole_, solution.point.x);
      outer_->touch_cost(solution.point.x);
      outer_->support_cones(solution.point.z);
      for (const std::vector<double>& point : known.last(std::min(known.size(), kMostKnownCuts))) {
        outer_->touch_cost(point);
      }
      complete(solution.point.x);
    }
    return bound_from(problem_, solution);
  }

  /// Rounds the whole columns, and finds the best values for the others. False if they have been tried.
  bool complete(std::span<const double> proposal) {
    std::vector<double> x(proposal.begin(), proposal.end());
    round_whole(x);
    std::vector<double> values(whole_.size());
    std::ranges::transform(whole_, values.begin(), [&](int column) { return x[column]; });
    const bool is_new = tried_.insert(values).second;
    if (!is_new && !linear_) {
      return false;
    }
    const ContinuousPart part(problem_, whole_, x);
    if ((linear_ && part.is_met() && offer_unknowns(x, kUnsolvedViolation)) || !is_new) {
      return is_new;
    }
    const conic::Solution solution = part.solve();
    reply_.work += solution.steps;
    outer_->support_cones(solution.point.z);
    if (solution.verdict != Verdict::kInfeasible) {
      outer_->touch_cost(solution.point.x);
      const bool solved = solution.verdict == Verdict::kOptimal;
      if (!solved || !offer_unknowns(solution.point.x, kSolvedViolation)) {
        solve_single({values, values});
      }
    }
    return true;
  }

  /// Returns the least bound of the boxes into which it has split the root.
  double search(Box root) {
    double bound = HUGE_VAL;
    std::vector<Box> open;
    open.push_back(std::move(root));
    for (bool first = true; !open.empty(); first = false) {
      Box box = std::move(open.back());
      open.pop_back();
      if (box.bound >= cutoff() || reply_.unbounded || (nodes_left_ <= 0 && !first)) {
        bound = std::min(bound, box.bound);
      } else if (box.lower == box.upper) {
        nodes_left_ -= kNodesPerStart;
        bound = std::min(bound, std::max(box.bound, solve_single(box)));
      } else {
        advance(std::move(box), open);
      }
    }
    return bound;
  }

  /// One search of the approximation. Puts the box back with a better bound, or its parts.
  void advance(Box box, std::vector<Box>& open) {
    effort_.absolute_gap = std::max(effort_.absolute_gap, outer_->program().resolution());
    for (std::size_t k = 0; k < whole_.size(); ++k) {
      outer_->program().set_bounds(whole_[k], box.lower[k], box.upper[k]);
    }
    // Half of the gap is left for what completing a point may lose.
    const LinearAnswer answer = outer_->program().search(
        {nodes_left_, effort_.relative_gap / 2, effort_.absolute_gap / 2}, (cost_ + cutoff()) / 2);
    nodes_left_ -= answer.nodes + kNodesPerStart;
    reply_.work += answer.nodes + answer.iterations;
    box.bound = std::max(box.bound, answer.bound);
    if (box.bound == -HUGE_VAL && !relaxed_) {
      box.bound = relax({});
    }
    bool advanced = false;
    if (!answer.point.empty()) {
      advanced = complete(answer.point) && !linear_;
      outer_->separate(answer.point);
    }
    if (advanced || box.bound >= cutoff() || reply_.unbounded || nodes_left_ <= 0) {
      open.push_back(std::move(box));
    } else {
      split(box, answer.point, open);
    }
  }

  /// In three, at the column whose distance from a whole number moves a row most.
  void split(const Box& box, std::span<const double> proposal, std::vector<Box>& open) const {
    std::vector<double> weights(problem_.columns());
    for (std::size_t entry = 0; entry < problem_.A.values.size(); ++entry) {
      double& weight = weights[problem_.A.columns[entry]];
      weight = std::max(weight, std::abs(problem_.A.values[entry]));
    }
    std::size_t chosen = 0;
    std::pair worst(-1.0, 0.0);
    for (std::size_t k = 0; k < whole_.size(); ++k) {
      const double value = proposal.empty() ? 0 : proposal[whole_[k]];
      const std::pair leak(std::abs(value - std::round(value)) * weights[whole_[k]], weights[whole_[k]]);
      if (box.lower[k] < box.upper[k] && leak > worst) {
        worst = leak;
        chosen = k;
      }
    }
    const double low = box.lower[chosen];
    const double high = box.upper[chosen];
    const double at =
        std::clamp(proposal.empty() ? 0 : std::round(proposal[whole_[chosen]]) + 0.0, low, high);
    for (const auto& [lower, upper] : {std::pair(low, at - 1), std::pair(at + 1, high), std::pair(at, at)}) {
      if (lower <= upper) {
        Box& part = open.emplace_back(box);
        part.lower[chosen] = lower;
        part.upper[chosen] = upper;
      }
    }
  }

  const Model& model_;
  std::span<const int> whole_;
  IntegerEffort effort_;
  std::int64_t nodes_left_;
  conic::Problem problem_;
  bool linear_ = false;
  bool relaxed_ = false;
  std::optional<OuterApproximation> outer_;
  std::set<std::vector<double>> tried_;
  IntegerReply reply_;
  double cost_ = HUGE_VAL;       ///< Of the reply's point.
  std::vector<double> columns_;  ///< Of the point that was last offered.
};

}  // namespace

IntegerReply solve_integer(const Model& model, std::span<const int> whole,
                           std::span<const std::vector<double>> known, const IntegerEffort& effort) {
  IntegerReply reply = IntegerSolve(model, whole, effort).run(known);
  if (!reply.unbounded || !reply.point.empty()) {
    return reply;
  }
  // A ray means nothing unless there is a point to start from.
  Model costless = model;
  costless.objective = {};
  IntegerReply any = IntegerSolve(costless, whole, effort).run({});
  any.work += reply.work;
  any.unbounded = any.bound < HUGE_VAL;
  any.bound = any.unbounded ? -HUGE_VAL : HUGE_VAL;
  return any;
}

}  // namespace saddlenet
