#include "agent/model/loss.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/numeric/dense.hpp"
#include "agent/base/numeric/elementary.hpp"
#include "agent/base/numeric/row_blocks.hpp"
#include "agent/base/numeric/sparse_rows.hpp"

namespace saddlenet {

constinit const Atom atoms::kLoss{.name = "loss", .monotonicity = Monotonicity::kNone, .gentle = false};

namespace {

using BlockColumn = std::array<double, kBlockRows>;

/// One block's rows at one point. Only weigh() brings in their weights.
struct LossRows {
  const Loss& loss;
  std::span<const double> columns;
  const double* weights;
  BlockColumn arguments{};
  BlockColumn powers{};
  BlockColumn slopes{};
  BlockColumn curvatures{};

  LossRows(const Loss& whole, std::size_t first, std::span<const double> u)
      : loss(whole),
        columns(block_columns(&loss.blocks[first * padded_columns(loss.rank)], 0, padded_columns(loss.rank))),
        weights(&loss.weights[first]) {
    std::copy_n(&loss.offsets[first], kBlockRows, arguments.begin());
    add_combination(arguments.data(), columns.data(), u);
    if (loss.atom == &atoms::kHuber) {
      return;
    }
    for (int i = 0; i < kBlockRows; ++i) {
      powers[i] = loss.atom == &atoms::kExp ? arguments[i] : -std::abs(arguments[i]);
    }
    portable::exp_each(powers);
  }

  [[nodiscard]] double total() const {
    BlockColumn values = powers;
    if (loss.atom == &atoms::kLogistic) {
      portable::log1p_each(values);
      for (int i = 0; i < kBlockRows; ++i) {
        values[i] += (arguments[i] + std::abs(arguments[i])) / 2;
      }
    } else if (loss.atom == &atoms::kHuber) {
      for (int i = 0; i < kBlockRows; ++i) {
        const double core = std::min(std::abs(arguments[i]), loss.parameter);
        values[i] = core * (2 * std::abs(arguments[i]) - core);
      }
    }
    return inner_product(values.data(), weights, kBlockRows);
  }

  void differentiate() {
    // A row at Huber's kink counts as beyond it, so that rounding cannot take its multiplier out of range.
    constexpr double kInside = 1 - 1e-6;
    if (loss.atom == &atoms::kLogistic) {
      for (int i = 0; i < kBlockRows; ++i) {
        const double larger = 1 / (1 + powers[i]);
        slopes[i] = std::max(powers[i], std::copysign(1.0, arguments[i])) * larger;
        curvatures[i] = powers[i] * larger * larger;
      }
    } else if (loss.atom == &atoms::kHuber) {
      for (int i = 0; i < kBlockRows; ++i) {
        slopes[i] = 2 * std::clamp(arguments[i], -loss.parameter, loss.parameter);
        curvatures[i] = std::abs(arguments[i]) < kInside * loss.parameter ? 2 : 0;
      }
    } else {
      slopes = curvatures = powers;
    }
  }

  void weigh() {
    scale_rows(slopes, weights, slopes.data());
    scale_rows(curvatures, weights, curvatures.data());
  }

  void add_slopes_to(std::span<double> gradient) const {
    for (std::size_t j = 0; j < gradient.size(); ++j) {
      gradient[j] += inner_product(&columns[j * kBlockRows], slopes.data(), kBlockRows);
    }
  }

  /// For the exponential atoms, the gap is a relative entropy, and so at most Pearson's chi-squared.
  [[nodiscard]] double gap(int i, double multiplier, double horizon) const {
    const Recession limits = loss.atom->recession(loss.parameter);
    const double allowed = std::clamp(multiplier, -limits.falling, limits.rising);
    const double error = std::abs(allowed - slopes[i]);
    const double reach = horizon * (1 + std::abs(arguments[i]));
    const double per_error = loss.atom == &atoms::kHuber
                                 ? error / 4 + std::max(std::abs(arguments[i]) - loss.parameter, 0.0)
                                 : error / curvatures[i];
    return error * std::min(per_error, reach) + std::abs(multiplier - allowed) * reach;
  }
};

/// Unknowns that equal the arguments, so that no row repeats their terms.
std::vector<Form> named_arguments(ConeWriter& writer, std::span<const Form> u) {
  std::vector<Form> named;
  for (const Form& argument : u) {
    writer.zero(named.emplace_back(writer.new_unknown()) - argument);
  }
  return named;
}

}  // namespace

double Loss::Expansion::curvature_along(std::span<const double> move) const {
  double sum = 0;
  for (std::size_t j = 0; j < move.size(); ++j) {
    sum += move[j] * dot(move, std::span(hessian).subspan(j * move.size()));
  }
  return sum;
}

bool Loss::suits(const Atom& atom) {
  return &atom == &atoms::kLogistic || &atom == &atoms::kExp || &atom == &atoms::kHuber;
}

double Loss::value(std::span<const double> u) const {
  double sum = 0;
  for (int first = 0; first < rows; first += kBlockRows) {
    sum += LossRows(*this, first, u).total();
  }
  return sum;
}

void Loss::gradient(std::span<const double> u, std::span<double> slopes) const {
  std::ranges::fill(slopes, 0.0);
  for (int first = 0; first < rows; first += kBlockRows) {
    LossRows block(*this, first, u);
    block.differentiate();
    block.weigh();
    block.add_slopes_to(slopes);
  }
}

Loss::Expansion Loss::expand(std::span<const double> centre) const {
  const std::size_t stride = padded_columns(rank);
  Expansion found{.centre = {centre.begin(), centre.end()}, .gradient = std::vector<double>(rank)};
  std::vector<double> upper(stride * stride);
  std::vector<double> weighted(stride * kBlockRows);
  for (int first = 0; first < rows; first += kBlockRows) {
    CancellationScope::poll();
    LossRows block(*this, first, centre);
    found.value += block.total();
    block.differentiate();
    block.weigh();
    block.add_slopes_to(found.gradient);
    for (const double slope : block.slopes) {
      found.steepness += std::abs(slope);
    }
    scale_rows(block.columns, block.curvatures.data(), weighted.data());
    for (std::size_t i = 0; i < stride; i += kColumnGroup) {
      add_column_products(block_columns(weighted.data(), i, kColumnGroup),
                          block.columns.subspan(i * kBlockRows), &upper[i * stride + i], stride);
    }
  }
  for (int i = 0; i < rank; ++i) {
    for (int j = 0; j < rank; ++j) {
      found.hessian.push_back(upper[std::min(i, j) * stride + std::max(i, j)]);
    }
  }
  return found;
}

double Loss::gap(const Expansion& around, double damping, std::span<const double> u, double horizon) const {
  // The exponential atoms' third derivative is at most their second. So a row that moves by m <= 1 / 2 has a
  // gap below its curvature times m^4, and a short move needs no pass over the rows.
  constexpr double kNegligible = 1e-10;
  const std::vector<double>& centre = around.centre;
  std::vector<double> step(u.begin(), u.end());
  subtract_multiple(step.data(), 1, centre.data(), rank);
  const double farthest = longest_row * norm(step);
  const double bound = farthest * farthest * around.curvature_along(step);
  if (atom != &atoms::kHuber && damping == 0 && farthest <= 0.5 && bound <= kNegligible * around.value) {
    return std::abs(bound);
  }
  double sum = 0;
  for (int first = 0; first < rows; first += kBlockRows) {
    LossRows before(*this, first, centre);
    LossRows after(*this, first, u);
    before.differentiate();
    after.differentiate();
    for (int i = 0; i < kBlockRows && first + i < rows; ++i) {
      const double move = after.arguments[i] - before.arguments[i];
      // The columns are orthogonal, so the damping is an equal curvature in every row.
      const double curvature = before.curvatures[i] + damping / (rows * after.weights[i]);
      sum += after.weights[i] * after.gap(i, before.slopes[i] + curvature * move, horizon);
    }
  }
  return std::isnan(sum) ? HUGE_VAL : sum;
}

Form Loss::row(int place, std::span<const Form> u) const {
  const std::size_t first = place - place % kBlockRows;
  const double* entries = &blocks[first * padded_columns(rank) + place % kBlockRows];
  Form sum = constant_form(offsets[place]);
  for (std::size_t j = 0; j < u.size(); ++j) {
    sum.constant += entries[j * kBlockRows] * u[j].constant;
    for (const Term& term : u[j].terms) {
      sum.terms.push_back({term.column, entries[j * kBlockRows] * term.coefficient});
    }
  }
  merge_terms(sum.terms);
  return sum;
}

void Loss::lower(ConeWriter& writer, std::span<const Form> u, const Form& bound) const {
  const std::vector<Form> named = named_arguments(writer, u);
  std::vector<Form> parts;
  for (int place = 0; place < rows; ++place) {
    const Form argument = row(place, named);
    const Form part = writer.new_unknown();
    atom->lower(writer, {&argument, 1}, parameter, part);
    parts.push_back(weights[place] * part);
  }
  writer.nonnegative(bound - total(parts));
}

void Loss::lower_cost(ConeWriter& writer, std::span<const Form> u, double weight) const {
  const std::vector<Form> named = named_arguments(writer, u);
  for (int place = 0; place < rows; ++place) {
    const Form argument = row(place, named);
    if (atom->lower_cost != nullptr) {
      atom->lower_cost(writer, {&argument, 1}, parameter, weight * weights[place]);
    } else {
      const Form part = writer.new_unknown();
      atom->lower(writer, {&argument, 1}, parameter, part);
      writer.cost(weight * weights[place] * part);
    }
  }
}

}  // namespace saddlenet
