// The atoms of the power cone. Their conic forms are those of the MOSEK Modeling Cookbook, chapter 4.
#include <algorithm>
#include <cmath>
#include <vector>

#include "agent/base/numeric/elementary.hpp"
#include "agent/model/atoms/atom.hpp"

namespace saddlenet::atoms {
namespace {

double power_of_size(Atom::Arguments u, double exponent) { return portable::pow(std::abs(u[0]), exponent); }
double power_in_domain(Atom::Arguments u, double exponent) {
  return u[0] >= 0 ? power_of_size(u, exponent) : NAN;
}

void slope_of_power(Atom::Arguments u, double exponent, double value, std::span<double> slopes) {
  slopes[0] = u[0] == 0 ? 0 : exponent * value / u[0];
}

Recession endless(double /*exponent*/) { return {HUGE_VAL, HUGE_VAL}; }

void bound_power(ConeWriter& writer, std::span<const Form> u, double exponent, const Form& bound) {
  writer.power(bound, constant_form(1), u[0], 1 / exponent);
}

/// bound <= x^exponent y^(1 - exponent). The cone alone would also limit the bound from below.
void bound_mean(ConeWriter& writer, const Form& x, const Form& y, double exponent, const Form& bound) {
  const Form mean = writer.new_unknown();
  writer.power(x, y, mean, exponent);
  writer.nonnegative(mean - bound);
}

double norm_of_order(Atom::Arguments u, double order) {
  // Dividing by the entry that dominates keeps the powers from overflowing.
  const auto [least, most] = std::ranges::minmax(u, {}, [](double entry) { return std::abs(entry); });
  const double unit = std::abs(order > 0 ? most : least);
  if (unit == 0 || std::isinf(unit)) {
    return unit;
  }
  double sum = 0;
  for (const double entry : u) {
    sum += portable::pow(std::abs(entry) / unit, order);
  }
  return unit * portable::pow(sum, 1 / order);
}

void slopes_of_norm(Atom::Arguments u, double order, double value, std::span<double> slopes) {
  std::ranges::transform(u, slopes.begin(), [&](double entry) {
    return value > 0 ? std::copysign(portable::pow(std::abs(entry) / value, order - 1), entry) : 0;
  });
}

/// Splits `length` into one share for each argument, which `tie` relates to it.
template <typename Tie>
void share_out(ConeWriter& writer, std::span<const Form> u, const Form& length, const Tie& tie) {
  std::vector<Form> shares;
  for (const Form& argument : u) {
    tie(argument, shares.emplace_back(writer.new_unknown()));
  }
  writer.zero(length - total(shares));
}

}  // namespace

constinit const Atom kEvenPower{
    .name = "power",
    .monotonicity = Monotonicity::kIncreasingInSize,
    .degree = Atom::kParameter,
    .value = power_of_size,
    .subgradient = slope_of_power,
    .recession = endless,
    .lower = bound_power,
};

// As a function of the size, so that an argument with curvature must keep to the domain by itself.
constinit const Atom kPower{
    .name = "power",
    .monotonicity = Monotonicity::kIncreasingInSize,
    .domain = Domain::kNonnegative,
    .degree = Atom::kParameter,
    .advice = "; to take the base as 0 where it is negative, write pos(...) around it",
    .value = power_in_domain,
    .subgradient = slope_of_power,
    .recession = endless,
    .lower =
        [](ConeWriter& writer, auto u, double exponent, const Form& bound) {
          bound_power(writer, u, exponent, bound);
          writer.nonnegative(u[0]);
        },
};

constinit const Atom kRoot{
    .name = "power",
    .curvature = Curvature::kConcave,
    .domain = Domain::kNonnegative,
    .degree = Atom::kParameter,
    .value = power_in_domain,
    .subgradient = [](auto u, double exponent, double,
                      auto slopes) { slopes[0] = exponent * power_of_size(u, exponent - 1); },
    .recession =
        [](double) {
          return Recession{0, -HUGE_VAL};
        },
    .lower = [](ConeWriter& writer, auto u, double exponent,
                const Form& bound) { bound_mean(writer, u[0], constant_form(1), exponent, bound); },
};

constinit const Atom kNegativePower{
    .name = "power",
    .monotonicity = Monotonicity::kDecreasing,
    .domain = Domain::kPositive,
    .value = power_in_domain,
    .subgradient = [](auto u, double exponent, double value,
                      auto slopes) { slopes[0] = exponent * value / u[0]; },
    .recession =
        [](double) {
          return Recession{0, HUGE_VAL};
        },
    .lower = [](ConeWriter& writer, auto u, double exponent,
                const Form& bound) { writer.power(bound, u[0], constant_form(1), 1 / (1 - exponent)); },
};

constinit const Atom kGeometricMean{
    .name = "geo_mean",
    .curvature = Curvature::kConcave,
    .domain = Domain::kNonnegative,
    .degree = 1,
    .gentle = false,
    .value =
        [](auto u, double exponent) {
          return power_in_domain(u, exponent) * power_in_domain(u.last(1), 1 - exponent);
        },
    .subgradient =
        [](auto u, double exponent, double value, auto slopes) {
          slopes[0] = exponent * value / u[0];
          slopes[1] = (1 - exponent) * value / u[1];
        },
    .lower = [](ConeWriter& writer, auto u, double exponent,
                const Form& bound) { bound_mean(writer, u[0], u[1], exponent, bound); },
};

constinit const Atom kNorm{
    .name = "norm",
    .monotonicity = Monotonicity::kIncreasingInSize,
    .degree = 1,
    .value = norm_of_order,
    .subgradient = slopes_of_norm,
    .lower =
        [](ConeWriter& writer, auto u, double order, const Form& bound) {
          share_out(writer, u, bound, [&](const Form& entry, const Form& share) {
            writer.power(share, bound, entry, 1 / order);
          });
        },
};

constinit const Atom kConcaveNorm{
    .name = "norm",
    .curvature = Curvature::kConcave,
    .domain = Domain::kNonnegative,
    .degree = 1,
    .gentle = false,
    .value = [](auto u, double order) -> double {
      return std::ranges::min(u) >= 0 ? norm_of_order(u, order) : NAN;
    },
    .subgradient = slopes_of_norm,
    .lower =
        [](ConeWriter& writer, auto u, double order, const Form& bound) {
          const Form length = writer.new_unknown();
          share_out(writer, u, length, [&](const Form& entry, const Form& share) {
            if (order > 0) {
              writer.power(entry, length, share, order);
            } else {
              writer.power(share, entry, length, 1 / (1 - order));
            }
          });
          writer.nonnegative(length - bound);
        },
};

}  // namespace saddlenet::atoms
