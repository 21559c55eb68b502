#include "agent/local/scales.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

// A larger bound often means "none". It caps other evidence, and without any it counts as this much: the
// solver soon outgrows a scale that is too small, but is slow to see that one is too large.
constexpr double kTrustedBound = 1e3;
constexpr int kSweeps = 6;

/// The magnitude of an atom's argument, given that of its value; 0 where that says nothing.
double argument_scale(const Node& node, double value_scale) {
  switch (node.atom) {
    case Atom::kSquare:
      return std::sqrt(value_scale);
    case Atom::kSqrt:
      return value_scale * value_scale;
    case Atom::kHuber:
      return node.threshold;
    case Atom::kExp:
    case Atom::kLogistic:
      return 1;
    case Atom::kLog:
      return 0;
    default:
      return value_scale;
  }
}

double result_scale(const Node& node, double argument) {
  switch (node.atom) {
    case Atom::kSquare:
      return argument * argument;
    case Atom::kSqrt:
      return std::sqrt(argument);
    case Atom::kHuber:
      return node.threshold > 0 ? argument * std::min(argument, 2 * node.threshold) : argument;
    case Atom::kLogistic:
      return std::max(argument, 1.0);
    case Atom::kExp:
    case Atom::kLog:
      return 1;
    default:
      return argument;
  }
}

/// Each sum in the model is evidence that its terms are of one magnitude. A column takes the median of
/// its evidence, so one loose bound or stray coefficient does no harm. 0 stands for "unknown".
class ScaleSurvey {
 public:
  ScaleSurvey(const Model& model, const Commons& commons)
      : model_(model), commons_(commons), scales_(model.lower.size() + model.nodes.size()) {}

  std::vector<double> run() {
    weigh_sets(false);
    sweep();
    weigh_sets(true);
    sweep();
    weigh({&model_.objective}, 0);
    settle();
    const std::size_t variable_count = model_.lower.size();
    std::replace(scales_.begin(), scales_.begin() + static_cast<std::ptrdiff_t>(variable_count), 0.0, 1.0);
    for (std::size_t k = 0; k < model_.nodes.size(); ++k) {
      scales_[variable_count + k] = result_scale(model_.nodes[k], largest_argument(model_.nodes[k]));
    }
    return scales_;
  }

 private:
  void sweep() {
    for (int count = 0; count < kSweeps; ++count) {
      weigh_sums();
      if (!settle()) {
        break;
      }
    }
  }

  [[nodiscard]] double farthest_bound(int column) const {
    return std::max(std::abs(model_.lower[column]), std::abs(model_.upper[column]));
  }

  void note(int column, double magnitude) {
    if (scales_[column] == 0 && magnitude > 0 && std::isfinite(magnitude)) {
      evidence_.push_back({column, magnitude});
    }
  }

  void weigh_sets(bool with_loose_bounds) {
    for (const Variable& variable : model_.variables) {
      for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
        double bound = 0;
        for (const double wall : {std::abs(model_.lower[i]), std::abs(model_.upper[i])}) {
          const bool counts = wall <= kTrustedBound || (with_loose_bounds && std::isfinite(wall));
          bound = counts ? std::max(bound, std::min(wall, kTrustedBound)) : bound;
        }
        // A lone lower bound such as 1e-9 only keeps a logarithm defined.
        const bool floor_only = model_.lower[i] > 0 && bound == model_.lower[i] && model_.upper[i] > bound;
        note(i, floor_only ? 0 : bound);
        note(i, variable.ball.value_or(0) / std::sqrt(variable.size));
        note(i, variable.simplex.value_or(0) / std::sqrt(variable.size));
      }
    }
  }

  void weigh_sums() {
    for (const Constraint& constraint : model_.constraints) {
      for (std::size_t row = 0; row < constraint.left.size(); ++row) {
        weigh({&constraint.left[row], &constraint.right[row]},
              std::abs(constraint.left[row].constant - constraint.right[row].constant));
      }
    }
    for (const Contribution& contribution : model_.contributions) {
      const std::vector<double>& rhs = commons_.couplings[contribution.coupling].rhs;
      for (std::size_t row = 0; row < contribution.rows.size(); ++row) {
        const Form& form = contribution.rows[row];
        weigh({&form}, std::max(std::abs(form.constant), std::abs(rhs[row])));
      }
    }
    for (std::size_t k = 0; k < model_.nodes.size(); ++k) {
      const Node& node = model_.nodes[k];
      const double implied = argument_scale(node, scales_[model_.lower.size() + k]);
      for (const Form& argument : node.arguments) {
        weigh({&argument}, std::max(std::abs(argument.constant), implied));
      }
    }
  }

  void weigh(std::initializer_list<const Form*> forms, double magnitude) {
    double count = 0;
    double largest_known = 0;
    for (const Form* form : forms) {
      for (const Term& term : form->terms) {
        largest_known = std::max(largest_known, std::abs(term.coefficient) * scales_[term.column]);
        ++count;
      }
    }
    const double each = magnitude > 0 ? magnitude / std::sqrt(count) : largest_known;
    for (const Form* form : forms) {
      for (const Term& term : form->terms) {
        note(term.column, each / std::abs(term.coefficient));
      }
    }
  }

  bool settle() {
    std::ranges::sort(evidence_, [](const Term& a, const Term& b) {
      return a.column != b.column ? a.column < b.column : a.coefficient < b.coefficient;
    });
    for (std::size_t first = 0, end = 0; first < evidence_.size(); first = end) {
      while (end < evidence_.size() && evidence_[end].column == evidence_[first].column) {
        ++end;
      }
      const int column = evidence_[first].column;
      scales_[column] = evidence_[first + (end - first - 1) / 2].coefficient;
      if (column < std::ssize(model_.lower) && farthest_bound(column) > 0) {
        scales_[column] = std::min(scales_[column], farthest_bound(column));
      }
    }
    const bool learned = !evidence_.empty();
    evidence_.clear();
    return learned;
  }

  [[nodiscard]] double largest_argument(const Node& node) const {
    double largest = 0;
    for (const Form& argument : node.arguments) {
      for (const Term& term : argument.terms) {
        largest = std::max(largest, std::abs(term.coefficient) * scales_[term.column]);
      }
    }
    return largest > 0 ? largest : 1;
  }

  const Model& model_;
  const Commons& commons_;
  std::vector<double> scales_;
  std::vector<Term> evidence_;  ///< A column, and one estimate of its magnitude.
};

}  // namespace

std::vector<double> column_scales(const Model& model, const Commons& commons) {
  return ScaleSurvey(model, commons).run();
}

}  // namespace saddlenet
