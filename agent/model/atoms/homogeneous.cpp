// The atoms of degree 1: piecewise linear ones, and the Euclidean norm.
#include <algorithm>
#include <cmath>

#include "agent/model/atoms/atom.hpp"
#include "agent/numeric/sparse_rows.hpp"

namespace saddlenet::atoms {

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

}  // namespace saddlenet::atoms
