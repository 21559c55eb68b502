#include "agent/solver/integer/outer_approximation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "agent/base/numeric/elementary.hpp"
#include "agent/solver/conic/cones/cone.hpp"
#include "agent/solver/conic/cones/spectrum.hpp"
#include "agent/solver/integer/column_sizes.hpp"

namespace saddlenet {
namespace {

using conic::ConeBlock;
using conic::ConeKind;

/// A cut must be broken by this share of its terms to be worth a row.
constexpr double kWorthCutting = 1e-8;

/// Sizes that suit HiGHS's tolerances are left alone, as an estimate of a size can be far off.
double unit_for(double size) {
  constexpr double kLeast = 0x1p-4;
  constexpr double kMost = 0x1p14;
  return power_of_two(size / std::clamp(size, kLeast, kMost));
}

/// The rows with one entry become bounds.
void take_bounds(const conic::Problem& problem, std::span<LinearColumn> columns) {
  constexpr double kRounding = 1e-9;
  for (const ConeBlock& block : problem.cones) {
    for (int row = block.first; block.polyhedral() && row < block.first + block.size; ++row) {
      if (problem.A.length(row) != 1) {
        continue;
      }
      problem.A.each(row, [&](int place, double value) {
        LinearColumn& column = columns[place];
        const double side = problem.b[row] / value;
        if (value > 0 || block.kind == ConeKind::kZero) {
          column.upper = std::min(column.upper, column.whole ? std::floor(side + kRounding) : side);
        }
        if (value < 0 || block.kind == ConeKind::kZero) {
          column.lower = std::max(column.lower, column.whole ? std::ceil(side - kRounding) : side);
        }
      });
    }
  }
}

/// The normal of the exponential cone where x / y is the ratio.
std::vector<double> exponential_normal(double ratio) {
  constexpr double kSteepest = 25;
  ratio = std::clamp(ratio, -kSteepest, kSteepest);
  return {-1, ratio - 1, portable::exp(-ratio)};
}

/// The normal of a power cone where x / y is the ratio, on the side of z that has this sign.
std::vector<double> power_normal(double exponent, double ratio, double sign) {
  constexpr double kSteepest = 1e9;
  ratio = std::clamp(ratio, 1 / kSteepest, kSteepest);
  const double mean = portable::pow(ratio, exponent);
  return {exponent * mean / ratio, (1 - exponent) * mean, -std::copysign(1.0, sign)};
}

/// Vectors of the dual cone that may part the slacks from the cone.
std::vector<std::vector<double>> normals_near(const ConeBlock& block, std::vector<double> s) {
  constexpr double kTiny = 1e-300;
  if (block.kind == ConeKind::kExponential) {
    const double y = std::max(s[1], kTiny);
    return {exponential_normal(s[0] / y),
            exponential_normal(portable::log(std::max(s[2], kTiny)) - portable::log(y))};
  }
  if (block.kind == ConeKind::kPower) {
    const double a = block.exponent;
    const double x = std::max(s[0], kTiny);
    const double y = std::max(s[1], kTiny);
    const double z = std::max(std::abs(s[2]), kTiny);
    // The cone is met by raising x, or by raising y.
    return {power_normal(a, portable::pow(z / y, 1 / a), s[2]),
            power_normal(a, portable::pow(x / z, 1 / (1 - a)), s[2])};
  }
  const int side = conic::side_of(s.size());
  const auto each_entry = [side](const auto& visit) {
    for (int i = 0; i < side; ++i) {
      for (int j = 0; j <= i; ++j) {
        visit(i, j, conic::triangle_place(i, j), i == j ? 1 : std::numbers::sqrt2);
      }
    }
  };
  each_entry([&](int /*i*/, int /*j*/, int place, double factor) { s[place] /= factor; });
  const conic::Eigenpairs pairs = conic::eigenpairs(s);
  std::vector<std::vector<double>> normals;
  for (int k = 0; k < side && pairs.values[k] < 0; ++k) {
    const std::span<const double> v = pairs.vector(k);
    std::vector<double>& normal = normals.emplace_back(s.size());
    each_entry([&](int i, int j, int place, double factor) { normal[place] = factor * v[i] * v[j]; });
  }
  return normals;
}

}  // namespace

bool is_linear(const conic::Problem& problem) {
  return problem.P.values.empty() && std::ranges::all_of(problem.cones, &ConeBlock::polyhedral);
}

OuterApproximation::OuterApproximation(const conic::Problem& problem, std::span<const int> whole,
                                       std::span<const double> centre)
    : problem_(problem), program_(lay_out(whole, centre)) {
  int first_square = 0;
  for (const ConeBlock& block : problem.cones) {
    add_first_cuts(block, first_square);
    first_square += block.kind == ConeKind::kSecondOrder ? block.size - 1 : 0;
  }
}

LinearProgram OuterApproximation::lay_out(std::span<const int> whole, std::span<const double> centre) {
  // The largest cost is about this many units, so that far smaller ones still count.
  constexpr double kUnitsOfCost = 0x1p10;
  sizes_ = guess_sizes(problem_, whole);
  for (std::size_t j = 0; j < centre.size(); ++j) {
    sizes_[j] = std::max(sizes_[j], std::abs(centre[j]));
  }
  std::vector<LinearColumn> columns(problem_.columns());
  for (const int column : whole) {
    columns[column].whole = true;
  }
  take_bounds(problem_, columns);
  double largest_cost = 0;
  for (int j = 0; j < problem_.columns(); ++j) {
    LinearColumn& column = columns[j];
    column.cost = problem_.q[j];
    column.unit = column.whole ? 1 : unit_for(sizes_[j]);
    largest_cost = std::max(largest_cost, std::abs(column.cost) * column.unit);
    problem_.P.each(j, [&](int /*same*/, double curvature) {
      const double size = std::max(centre.empty() ? 0 : std::abs(centre[j]), column.unit);
      largest_cost = std::max(largest_cost, curvature * size * column.unit);
      costs_.push_back({.root = column_form(j), .base = constant_form(1), .weight = curvature / 2});
    });
  }
  const double cost_unit = power_of_two(largest_cost / kUnitsOfCost);
  for (Square& square : costs_) {
    square.height = static_cast<int>(columns.size());
    columns.push_back({.cost = 1, .lower = 0, .unit = cost_unit * 0x1p4});
  }
  for (const ConeBlock& block : problem_.cones) {
    for (int i = 1; block.kind == ConeKind::kSecondOrder && i < block.size; ++i) {
      const Form head = slack(block.first);
      tails_.push_back({static_cast<int>(columns.size()), slack(block.first + i), head});
      columns.push_back({.lower = 0, .unit = unit_for(std::abs(head.constant) + terms_size(head, sizes_))});
    }
  }
  return {columns, problem_.constant, cost_unit};
}

Form OuterApproximation::slack(int row) const {
  Form form = constant_form(problem_.b[row]);
  form.terms.reserve(problem_.A.length(row));
  problem_.A.each(row, [&](int column, double value) { form.terms.push_back({column, -value}); });
  return form;
}

void OuterApproximation::add_first_cuts(const ConeBlock& block, int first_square) {
  switch (block.kind) {
    case ConeKind::kZero:
    case ConeKind::kNonnegative:
      for (int row = block.first; row < block.first + block.size; ++row) {
        if (problem_.A.length(row) != 1) {
          const bool equality = block.kind == ConeKind::kZero;
          program_.add_row(equality ? slack(row) : program_.tightened(slack(row)), equality);
        }
      }
      break;
    case ConeKind::kSecondOrder: {
      Form room = slack(block.first);
      const double even = 1 / std::sqrt(std::max(block.size - 1.0, 1.0));
      for (Square& square : std::span(tails_).subspan(first_square, block.size - 1)) {
        room.terms.push_back({square.height, -1});
        for (const double ratio : {-1.0, -even, even, 1.0}) {
          touch(square, ratio);
        }
      }
      program_.add_row(room, false);
      break;
    }
    case ConeKind::kExponential:
      support(block, {0, 1, 0});
      support(block, {0, 0, 1});
      for (const double ratio : {-2.0, 0.0, 2.0}) {
        support(block, exponential_normal(ratio));
      }
      break;
    case ConeKind::kPower:
      support(block, {1, 0, 0});
      support(block, {0, 1, 0});
      for (const double sign : {-1.0, 1.0}) {
        support(block, power_normal(block.exponent, 1, sign));
      }
      break;
    case ConeKind::kSemidefinite:
      for (int i = 0; i < conic::side_of(block.size); ++i) {
        program_.add_row(slack(block.first + conic::triangle_place(i, i)), false);
      }
      break;
  }
}

bool OuterApproximation::touch(Square& square, double ratio) {
  // A cut that is this near to another gains only the square of it.
  constexpr double kNear = 1e-5;
  constexpr double kFlat = 1e-7;
  const double scale = square.base.terms.empty() && square.weight != 1 ? 0 : kFlat;
  const auto is_near = [&](double other) { return std::abs(ratio - other) <= kNear * std::abs(ratio); };
  if (!(std::abs(ratio) > scale) || std::ranges::any_of(square.touched, is_near)) {
    return false;
  }
  square.touched.push_back(ratio);
  const double slope = square.weight * ratio;
  program_.add_row(column_form(square.height) - 2 * slope * square.root + slope * ratio * square.base, false);
  return true;
}

bool OuterApproximation::support(const ConeBlock& block, std::vector<double> z) {
  constexpr double kRounding = 1e-12;
  constexpr double kSteepest = 1e6;
  const double length = norm(z);
  if (!std::isnormal(length)) {
    return false;
  }
  for (double& entry : z) {
    entry = std::abs(entry) < kRounding * length ? 0 : entry / length;
  }
  conic::cone_of(block).repair_dual(block, z);
  std::vector<Form> parts;
  parts.reserve(z.size());
  double least = HUGE_VAL;
  double largest = 0;
  for (int i = 0; i < block.size; ++i) {
    parts.push_back(z[i] * slack(block.first + i));
    const double size = terms_size(parts.back(), sizes_);
    least = size > 0 ? std::min(least, size) : least;
    largest = std::max(largest, size);
  }
  // At the edge of a domain a tangent is all but upright, and HiGHS draws false conclusions from such a row.
  if (block.kind != ConeKind::kSemidefinite && largest > kSteepest * least) {
    return false;
  }
  program_.add_row(total(parts), false);
  return true;
}

void OuterApproximation::touch_cost(std::span<const double> x) {
  for (Square& square : costs_) {
    const int column = square.root.terms.front().column;
    if (column < std::ssize(x)) {
      touch(square, x[column]);
    }
  }
}

void OuterApproximation::support_cones(std::span<const double> z) {
  auto square = tails_.begin();
  for (const ConeBlock& block : problem_.cones) {
    const std::span<const double> own = block.of(z);
    if (block.kind == ConeKind::kSecondOrder) {
      const double length = norm(own.subspan(1));
      for (const double entry : own.subspan(1)) {
        touch(*square++, -entry / length);
      }
    } else if (!block.polyhedral()) {
      support(block, {own.begin(), own.end()});
    }
  }
}

bool OuterApproximation::separate(std::span<const double> point) {
  bool cut = false;
  const auto cut_if_below = [&](Square& square, double base) {
    const double root = value_of(square.root, point);
    if (point[square.height] * base < (1 - kWorthCutting) * square.weight * root * root) {
      cut = touch(square, root / base) || cut;
    }
  };
  for (Square& square : costs_) {
    cut_if_below(square, 1);
  }
  auto square = tails_.begin();
  for (const ConeBlock& block : problem_.cones) {
    if (block.polyhedral()) {
      continue;
    }
    std::vector<double> s(block.size);
    for (int i = 0; i < block.size; ++i) {
      s[i] = problem_.b[block.first + i] - problem_.A.dot(block.first + i, point);
    }
    if (block.kind == ConeKind::kSecondOrder) {
      const double length = norm(std::span(s).subspan(1));
      for (int i = 1; i < block.size; ++i, ++square) {
        if (s[0] < (1 - kWorthCutting) * length) {
          cut = touch(*square, s[i] / length) || cut;
        }
      }
      continue;
    }
    for (std::vector<double>& normal : normals_near(block, s)) {
      SizedSum room;
      for (int i = 0; i < block.size; ++i) {
        room.add(normal[i] * s[i]);
      }
      if (room.value < -kWorthCutting * room.size) {
        cut = support(block, std::move(normal)) || cut;
      }
    }
  }
  return cut;
}

}  // namespace saddlenet
