// The atoms of degree 1: piecewise linear ones, and the Euclidean norm.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "agent/base/numeric/sparse_rows.hpp"
#include "agent/model/atoms/atom.hpp"

namespace saddlenet::atoms {
namespace {

/// 1 for each of the `count` largest entries, and what is left of the count for the next.
void weigh_largest(Atom::Arguments u, double count, std::span<double> weights) {
  std::vector<std::size_t> order(u.size());
  std::iota(order.begin(), order.end(), 0);
  const auto rank = [&](std::size_t place) { return std::isnan(u[place]) ? HUGE_VAL : u[place]; };
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return rank(a) > rank(b); });
  for (const std::size_t place : order) {
    weights[place] = std::clamp(count--, 0.0, 1.0);
  }
}

}  // namespace

constinit const Atom kCopy{
    .name = "copy",
    .curvature = Curvature::kAffine,
    .degree = 1,
    .value = [](auto u, double) { return u[0]; },
    .subgradient = [](auto, double, double, auto slopes) { slopes[0] = 1; },
    .lower = [](ConeWriter& writer, auto u, double, const Form& bound) { writer.zero(bound - u[0]); },
};

constinit const Atom kAbs{
    .name = "abs",
    .elementwise = true,
    .monotonicity = Monotonicity::kIncreasingInSize,
    .degree = 1,
    .value = [](auto u, double) { return std::abs(u[0]); },
    .subgradient = [](auto u, double, double,
                      auto slopes) { slopes[0] = u[0] == 0 ? 0 : std::copysign(1.0, u[0]); },
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          writer.nonnegative(bound - u[0]);
          writer.nonnegative(bound + u[0]);
        },
};

constinit const Atom kMax{
    .name = "max",
    .degree = 1,
    .value = [](auto u, double) { return *std::ranges::max_element(u); },
    .subgradient =
        [](auto u, double, double, auto slopes) {
          std::ranges::fill(slopes, 0.0);
          slopes[std::ranges::max_element(u) - u.begin()] = 1;
        },
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          for (const Form& argument : u) {
            writer.nonnegative(bound - argument);
          }
        },
};

constinit const Atom kNorm2{
    .name = "norm2",
    .monotonicity = Monotonicity::kIncreasingInSize,
    .degree = 1,
    .value = [](auto u, double) { return norm(u); },
    .subgradient =
        [](auto u, double, double value, auto slopes) {
          std::ranges::transform(u, slopes.begin(),
                                 [&](double entry) { return value > 0 ? entry / value : 0; });
        },
    .lower = [](ConeWriter& writer, auto u, double, const Form& bound) { writer.second_order(bound, u); },
};

constinit const Atom kSumLargest{
    .name = "sum_largest",
    .degree = 1,
    .value =
        [](auto u, double count) {
          std::vector<double> weights(u.size());
          weigh_largest(u, count, weights);
          double sum = 0;
          for (std::size_t i = 0; i < u.size(); ++i) {
            sum += weights[i] > 0 ? weights[i] * u[i] : 0;
          }
          return sum;
        },
    .subgradient = [](auto u, double count, double, auto slopes) { weigh_largest(u, count, slopes); },
    .lower =
        [](ConeWriter& writer, auto u, double count, const Form& bound) {
          // The least, over levels, of count * level + the parts above the level.
          const Form level = writer.new_unknown();
          std::vector<Form> parts{count * level};
          for (const Form& argument : u) {
            const Form& above = parts.emplace_back(writer.new_unknown());
            writer.nonnegative(above);
            writer.nonnegative(above + level - argument);
          }
          writer.nonnegative(bound - total(parts));
        },
};

}  // namespace saddlenet::atoms
