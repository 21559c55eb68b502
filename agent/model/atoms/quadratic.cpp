// Squares and roots. In constraints they use the power cone: written with a second-order cone, t >= u^2
// loses the digits of t whenever u is far from 1.
#include <algorithm>
#include <cmath>

#include "agent/base/numeric/sparse_rows.hpp"
#include "agent/model/atoms/atom.hpp"

namespace saddlenet::atoms {
namespace {

void bound_square(ConeWriter& writer, const Form& u, const Form& bound) {
  writer.power(bound, constant_form(1), u, 0.5);
}

/// huber(u, M) is the least of core^2 + 2 M |u - core|. Returns the second term.
Form huber_tail(ConeWriter& writer, const Form& u, const Form& core, double threshold) {
  const Form tail = writer.new_unknown();
  const Form rest = u - core;
  kAbs.lower(writer, {&rest, 1}, 0, tail);
  return 2 * threshold * tail;
}

}  // namespace

constinit const Atom kSquare{
    .name = "square",
    .elementwise = true,
    .monotonicity = Monotonicity::kIncreasingInSize,
    .degree = 2,
    .value = [](auto u, double) { return u[0] * u[0]; },
    .subgradient = [](auto u, double, double, auto slopes) { slopes[0] = 2 * u[0]; },
    .recession =
        [](double) {
          return Recession{HUGE_VAL, HUGE_VAL};
        },
    .lower = [](ConeWriter& writer, auto u, double, const Form& bound) { bound_square(writer, u[0], bound); },
    .lower_cost = [](ConeWriter& writer, auto u, double,
                     double weight) { writer.squared_cost(u[0], weight); },
};

constinit const Atom kSqrt{
    .name = "sqrt",
    .elementwise = true,
    .curvature = Curvature::kConcave,
    .domain = Domain::kNonnegative,
    .degree = 0.5,
    .advice = "; for the root of a sum of squares, write norm2",
    .value = [](auto u, double) { return std::sqrt(u[0]); },
    .subgradient = [](auto, double, double value, auto slopes) { slopes[0] = 0.5 / value; },
    .recession =
        [](double) {
          return Recession{0, -HUGE_VAL};
        },
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          // The cone alone would also ask for bound >= -sqrt(u).
          const Form root = writer.new_unknown();
          bound_square(writer, root, u[0]);
          writer.nonnegative(root - bound);
        },
};

constinit const Atom kHuber{
    .name = "huber",
    .monotonicity = Monotonicity::kIncreasingInSize,
    .value =
        [](auto u, double threshold) {
          const double size = std::abs(u[0]);
          return size <= threshold ? size * size : threshold * (2 * size - threshold);
        },
    .subgradient = [](auto u, double threshold, double,
                      auto slopes) { slopes[0] = 2 * std::clamp(u[0], -threshold, threshold); },
    .recession =
        [](double threshold) {
          return Recession{2 * threshold, 2 * threshold};
        },
    .lower =
        [](ConeWriter& writer, auto u, double threshold, const Form& bound) {
          const Form core = writer.new_unknown();
          bound_square(writer, core, bound - huber_tail(writer, u[0], core, threshold));
        },
    .lower_cost =
        [](ConeWriter& writer, auto u, double threshold, double weight) {
          const Form core = writer.new_unknown();
          writer.squared_cost(core, weight);
          writer.cost(weight * huber_tail(writer, u[0], core, threshold));
        },
};

constinit const Atom kQuadOverLin{
    .name = "quad_over_lin",
    .monotonicity = Monotonicity::kIncreasingInSize,
    .last_argument = ArgumentRule{Monotonicity::kDecreasing, Domain::kPositive},
    .degree = 1,
    .gentle = false,
    .value =
        [](auto u, double) {
          const double squares = dot(u.first(u.size() - 1), u);
          return u.back() > 0 ? squares / u.back() : squares == 0 && u.back() == 0 ? 0 : HUGE_VAL;
        },
    .subgradient =
        [](auto u, double, double value, auto slopes) {
          std::ranges::transform(u, slopes.begin(), [&](double entry) { return 2 * entry / u.back(); });
          slopes.back() = -value / u.back();
        },
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          const Form length = u.size() == 2 ? u[0] : writer.new_unknown();
          if (u.size() > 2) {
            writer.second_order(length, u.first(u.size() - 1));
          }
          writer.power(bound, u.back(), length, 0.5);
        },
};

}  // namespace saddlenet::atoms
