#include "agent/solver/subproblem/typical_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/base/numeric/elementary.hpp"
#include "agent/model/evaluate.hpp"
#include "agent/solver/conic/grazing.hpp"

namespace saddlenet {
namespace {

// A larger bound often means "none". It caps other evidence, and without any it counts as this much.
constexpr double kTrustedBound = 1e3;
// A smaller constant or lone bound may be another computation's residual. It counts only without other
// evidence.
constexpr double kTrustedSize = 1e-3;
// A smaller bound, constant or coefficient is rounding where 0 was meant.
constexpr double kNoise = 1e-10;
constexpr double kNoisyCoefficient = 1e-13;
constexpr int kSweeps = 6;

/// The magnitude of an atom's argument, given that of its value; 0 where that says nothing.
double argument_scale(const Node& node, double value_scale) {
  if (node.degree() > 0) {
    return portable::pow(value_scale, 1 / node.degree());
  }
  return node.atom->has_domain() ? 0 : node.parameter > 0 ? node.parameter : 1;
}

/// How far an atom's value moves when its argument moves by `reach` from `at`.
double result_scale(const Node& node, double at, double reach) {
  if (node.atom->recession == nullptr) {
    return reach;
  }
  if (node.degree() == 0 && !node.atom->has_domain() &&
      std::isinf(node.atom->recession(node.parameter).rising)) {
    constexpr double kWidestPower = 5;
    at = std::clamp(at, -kWidestPower, kWidestPower);
    reach = std::min(reach, 1.0);
  } else if (node.atom->has_domain()) {
    at = std::max(at, node.atom->domain == Domain::kPositive ? reach / 2 : 0);
  } else {
    at = std::abs(at);
  }
  const double moved = at + reach;
  return std::abs(node.atom->value({&moved, 1}, node.parameter) - node.atom->value({&at, 1}, node.parameter));
}

/// Each argument has its part in moving the rows by their width, and these parts add up in squares.
double loss_scale(const Loss& loss) {
  const double per_row = result_scale({.atom = loss.atom, .parameter = loss.parameter}, 0, loss.width());
  return std::accumulate(loss.weights.begin(), loss.weights.end(), 0.0) * per_row / std::sqrt(loss.rank);
}

/// Each sum in the model is evidence that its terms are of one magnitude. A column takes the median of
/// its evidence, so one loose bound or stray coefficient does no harm. 0 stands for "unknown".
class ScaleEstimator {
 public:
  ScaleEstimator(const Model& model, const PublicData& public_data)
      : model_(model),
        public_data_(public_data),
        scales_(model.lower.size() + model.nodes.size()),
        positive_(scales_.size()) {
    for (const Node& node : model.nodes) {
      for_each_restricted(node, [&](const Form& argument, Domain domain) {
        if (domain == Domain::kPositive && argument.terms.size() == 1 && argument.constant == 0) {
          positive_[argument.terms[0].column] = true;
        }
      });
    }
    for (const ConeConstraint& cone : model.cones) {
      if (cone.kind == conic::ConeKind::kExponential && cone.rows[1].terms.empty() &&
          cone.rows[2].terms.size() == 1) {
        positive_[cone.rows[2].terms[0].column] = true;
      }
    }
  }

  std::vector<double> run() {
    weigh_sets();
    sweep();
    last_resort_ = true;
    weigh_sets();
    sweep();
    weigh({&model_.objective}, 0);
    settle();
    const std::size_t variable_count = model_.lower.size();
    std::replace(scales_.begin(), scales_.begin() + static_cast<std::ptrdiff_t>(variable_count), 0.0, 1.0);
    std::vector<double> start(variable_count);
    for (std::size_t i = 0; i < variable_count; ++i) {
      start[i] = std::min(std::max(model_.initial[i], model_.lower[i]), model_.upper[i]);
      scales_[i] =
          std::min(std::max(scales_[i], std::abs(start[i])), std::abs(model_.upper[i] - model_.lower[i]));
    }
    std::vector<double> values;
    fill_columns(model_, start, values, Domains::kExtended);
    for (std::size_t k = 0; k < model_.nodes.size(); ++k) {
      const Node& node = model_.nodes[k];
      scales_[variable_count + k] =
          node.loss ? loss_scale(*node.loss)
                    : result_scale(node, value_of(node.arguments.front(), values), largest_argument(node));
    }
    return scales_;
  }

 private:
  void sweep() {
    for (int count = 0; count < kSweeps && std::ranges::count(scales_, 0.0) > 0; ++count) {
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

  void weigh_sets() {
    for (const Variable& variable : model_.variables) {
      for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
        double bound = 0;
        for (const double wall : {std::abs(model_.lower[i]), std::abs(model_.upper[i])}) {
          const bool counts = wall <= kTrustedBound || (last_resort_ && std::isfinite(wall));
          bound = counts ? std::max(bound, std::min(wall, kTrustedBound)) : bound;
        }
        // A lone lower bound such as 1e-9 only keeps a logarithm defined.
        const bool floor_only = model_.lower[i] > 0 && bound == model_.lower[i] && model_.upper[i] > bound;
        const bool doubtful = !last_resort_ && bound < kTrustedSize && bound < farthest_bound(i);
        note(i, floor_only || doubtful || bound < kNoise ? 0 : bound);
        note(i, variable.ball.value_or(0) / std::sqrt(variable.size));
        note(i, variable.simplex.value_or(0) / std::sqrt(variable.size));
      }
    }
  }

  /// The entries of a power or an exponential cone may be of any different sizes.
  void weigh_cone(const ConeConstraint& cone) {
    std::vector<double> sizes;
    for (const Form& row : cone.rows) {
      sizes.push_back(std::max(std::abs(row.constant), largest_term(row)));
    }
    std::vector<double> implied(sizes.size(), std::ranges::max(sizes));
    if (cone.kind == conic::ConeKind::kExponential) {
      implied = {sizes[1], sizes[2], cone.rows[1].terms.empty() ? 0 : sizes[1]};
    } else if (cone.kind == conic::ConeKind::kPower) {
      const double a = cone.exponent;
      const auto beyond = [](double from, double to, double power) {
        return from > 0 ? from * portable::pow(to / from, power) : 0;
      };
      implied = {beyond(sizes[1], sizes[2], 1 / a), beyond(sizes[0], sizes[2], 1 / (1 - a)),
                 beyond(sizes[1], sizes[0], a)};
    }
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      const Form& row = cone.rows[k];
      if (row.constant == 0 && row.terms.size() == 1 && !conic::mixes_rows(cone.kind)) {
        note(row.terms[0].column, implied[k] / std::abs(row.terms[0].coefficient));
      } else {
        weigh({&row}, row.constant != 0 ? std::abs(row.constant) : implied[k]);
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
    for (const ConeConstraint& cone : model_.cones) {
      weigh_cone(cone);
    }
    for (const Contribution& contribution : model_.contributions) {
      const std::vector<double>& rhs = public_data_.couplings[contribution.coupling].rhs;
      for (std::size_t row = 0; row < contribution.rows.size(); ++row) {
        const Form& form = contribution.rows[row];
        weigh({&form}, std::max(std::abs(form.constant), std::abs(rhs[row])));
      }
    }
    for (std::size_t k = 0; k < model_.nodes.size(); ++k) {
      const Node& node = model_.nodes[k];
      if (node.loss) {
        weigh_loss(node);
        continue;
      }
      const double implied = argument_scale(node, scales_[model_.lower.size() + k]);
      for (const Form& argument : node.arguments) {
        weigh({&argument}, std::max(std::abs(argument.constant), implied));
      }
    }
  }

  /// As a typical row of the data would. The arguments keep the lengths of its columns.
  void weigh_loss(const Node& node) {
    Form typical;
    for (const Form& argument : node.arguments) {
      for (const Term& term : argument.terms) {
        typical.terms.push_back({term.column, term.coefficient * term.coefficient});
      }
    }
    merge_terms(typical.terms);
    std::ranges::for_each(typical.terms, [](Term& term) { term.coefficient = std::sqrt(term.coefficient); });
    weigh({&typical}, node.loss->width());
  }

  void weigh(std::initializer_list<const Form*> forms, double magnitude) {
    double count = 0;
    double largest_known = 0;
    double least_coefficient = HUGE_VAL;
    for (const Form* form : forms) {
      for (const Term& term : form->terms) {
        largest_known = std::max(largest_known, std::abs(term.coefficient) * scales_[term.column]);
        least_coefficient = std::min(least_coefficient, std::abs(term.coefficient));
        ++count;
      }
    }
    const double floor = kTrustedSize * std::max(largest_known, last_resort_ ? 0 : least_coefficient);
    for (const Form* form : forms) {
      for (const Term& term : form->terms) {
        const double noise = last_resort_ && positive_[term.column] ? kNoisyCoefficient : kNoise;
        const double each = magnitude > std::max(floor, noise) ? magnitude / std::sqrt(count) : largest_known;
        note(term.column,
             std::abs(term.coefficient) > kNoisyCoefficient ? each / std::abs(term.coefficient) : 0);
      }
    }
  }

  bool settle() {
    // By counting, as there is much evidence on few columns.
    std::vector<std::size_t> starts(scales_.size() + 2);
    for (const Term& item : evidence_) {
      ++starts[item.column + 2];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<double> magnitudes(evidence_.size());
    for (const Term& item : evidence_) {
      magnitudes[starts[item.column + 1]++] = item.coefficient;
    }
    for (int column = 0; column < std::ssize(scales_); ++column) {
      const std::span<double> own =
          std::span(magnitudes).subspan(starts[column], starts[column + 1] - starts[column]);
      if (own.empty()) {
        continue;
      }
      const auto median = own.begin() + (std::ssize(own) - 1) / 2;
      std::ranges::nth_element(own, median);
      scales_[column] = *median;
      if (column < std::ssize(model_.lower) && farthest_bound(column) > 0) {
        scales_[column] = std::min(scales_[column], farthest_bound(column));
      }
    }
    const bool learned = !evidence_.empty();
    evidence_.clear();
    return learned;
  }

  [[nodiscard]] double largest_term(const Form& form) const {
    double largest = 0;
    for (const Term& term : form.terms) {
      largest = std::max(largest, std::abs(term.coefficient) * scales_[term.column]);
    }
    return largest;
  }

  [[nodiscard]] double largest_argument(const Node& node) const {
    double largest = 0;
    for (const Form& argument : node.arguments) {
      largest = std::max(largest, largest_term(argument));
    }
    return largest > 0 ? largest : 1;
  }

  const Model& model_;
  const PublicData& public_data_;
  std::vector<double> scales_;
  std::vector<bool> positive_;  ///< As under a logarithm. Such a column cannot have been meant to be 0.
  bool last_resort_ = false;
  std::vector<Term> evidence_;  ///< A column, and one estimate of its magnitude.
};

}  // namespace

TypicalSizes::TypicalSizes(const Model& model, const PublicData& public_data)
    : columns_(ScaleEstimator(model, public_data).run()) {}

double TypicalSizes::of_form(const Form& form) const {
  double squares = 0;
  for (const Term& term : form.terms) {
    const double size = term.coefficient * columns_[term.column];
    squares += size * size;
  }
  return std::isfinite(squares) ? std::sqrt(squares) : 0;
}

}  // namespace saddlenet
