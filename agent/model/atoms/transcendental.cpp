// The atoms of the exponential cone.
#include <algorithm>
#include <cmath>
#include <vector>

#include "agent/base/numeric/elementary.hpp"
#include "agent/model/atoms/atom.hpp"

namespace saddlenet::atoms {
namespace {

void bound_exp(ConeWriter& writer, const Form& u, const Form& bound) {
  writer.exponential(u, constant_form(1), bound);
}

double relative_entropy(double x, double y) {
  if (x > 0 && y > 0) {
    return x * (portable::log(x) - portable::log(y));
  }
  return x == 0 && y >= 0 ? 0 : HUGE_VAL;
}

}  // namespace

constinit const Atom kExp{
    .name = "exp",
    .elementwise = true,
    .value = [](auto u, double) { return portable::exp(u[0]); },
    .subgradient = [](auto, double, double value, auto slopes) { slopes[0] = value; },
    .recession =
        [](double) {
          return Recession{HUGE_VAL, 0};
        },
    .lower = [](ConeWriter& writer, auto u, double, const Form& bound) { bound_exp(writer, u[0], bound); },
};

constinit const Atom kLog{
    .name = "log",
    .elementwise = true,
    .curvature = Curvature::kConcave,
    .domain = Domain::kPositive,
    .value = [](auto u, double) { return portable::log(u[0]); },
    .subgradient = [](auto u, double, double, auto slopes) { slopes[0] = 1 / u[0]; },
    .recession =
        [](double) {
          return Recession{0, -HUGE_VAL};
        },
    .lower = [](ConeWriter& writer, auto u, double, const Form& bound) { bound_exp(writer, bound, u[0]); },
};

constinit const Atom kLogistic{
    .name = "logistic",
    .elementwise = true,
    .value = [](auto u,
                double) { return std::max(u[0], 0.0) + portable::log1p(portable::exp(-std::abs(u[0]))); },
    .subgradient = [](auto u, double, double, auto slopes) { slopes[0] = 1 / (1 + portable::exp(-u[0])); },
    .recession =
        [](double) {
          return Recession{1, 0};
        },
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          // exp(u - bound) + exp(-bound) <= 1.
          const Form share = writer.new_unknown();
          bound_exp(writer, u[0] - bound, share);
          bound_exp(writer, -1 * bound, constant_form(1) - share);
        },
};

constinit const Atom kLogSumExp{
    .name = "log_sum_exp",
    .value =
        [](auto u, double) {
          const double largest = *std::ranges::max_element(u);
          double sum = 0;
          for (const double entry : u) {
            sum += portable::exp(entry - largest);
          }
          return std::isinf(largest) ? largest : largest + portable::log(sum);
        },
    .subgradient =
        [](auto u, double, double value, auto slopes) {
          std::ranges::transform(u, slopes.begin(),
                                 [&](double entry) { return portable::exp(entry - value); });
        },
    .recession_atom = &kMax,
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          std::vector<Form> shares;
          for (const Form& argument : u) {
            bound_exp(writer, argument - bound, shares.emplace_back(writer.new_unknown()));
          }
          writer.nonnegative(constant_form(1) - total(shares));
        },
};

constinit const Atom kEntropy{
    .name = "entr",
    .elementwise = true,
    .curvature = Curvature::kConcave,
    .monotonicity = Monotonicity::kNone,
    .domain = Domain::kNonnegative,
    .value = [](auto u, double) { return -relative_entropy(u[0], 1); },
    .subgradient = [](auto u, double, double, auto slopes) { slopes[0] = -portable::log(u[0]) - 1; },
    .recession =
        [](double) {
          return Recession{-HUGE_VAL, -HUGE_VAL};
        },
    .lower = [](ConeWriter& writer, auto u, double,
                const Form& bound) { writer.exponential(bound, u[0], constant_form(1)); },
};

constinit const Atom kRelativeEntropy{
    .name = "rel_entr",
    .monotonicity = Monotonicity::kNone,
    .domain = Domain::kNonnegative,
    .last_argument = ArgumentRule{Monotonicity::kDecreasing, Domain::kPositive},
    .degree = 1,
    .gentle = false,
    .value = [](auto u, double) { return relative_entropy(u[0], u[1]); },
    .subgradient =
        [](auto u, double, double, auto slopes) {
          slopes[0] = portable::log(u[0] / u[1]) + 1;
          slopes[1] = -u[0] / u[1];
        },
    .lower = [](ConeWriter& writer, auto u, double,
                const Form& bound) { writer.exponential(-1 * bound, u[0], u[1]); },
};

}  // namespace saddlenet::atoms
