// The atoms of the exponential cone.
#include <algorithm>
#include <cmath>

#include "agent/model/atoms/atom.hpp"
#include "agent/numeric/elementary.hpp"

namespace saddlenet::atoms {
namespace {

void bound_exp(ConeWriter& writer, const Form& u, const Form& bound) {
  writer.exponential(u, constant_form(1), bound);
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

}  // namespace saddlenet::atoms
