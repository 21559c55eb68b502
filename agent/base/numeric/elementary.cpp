#include "agent/base/numeric/elementary.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <numbers>

#include "agent/base/numeric/wide_registers.hpp"

namespace saddlenet::portable {
namespace {

// ln 2 in two parts (Cody and Waite). The first has 32 bits, so its product with an exponent is exact.
constexpr double kLn2High = 0x1.62e42feep-1;
constexpr long double kLn2Low = 1.90821492927058781614426568075500134e-10L;
constexpr double kNotANumber = std::numeric_limits<double>::quiet_NaN();

/// Terms of each series that reach the type's precision on the reduced range.
template <class Real>
constexpr int kTerms = sizeof(Real) > sizeof(double) ? 18 : 13;

template <class Real>
constexpr auto kInverseFactorials = [] {
  std::array<Real, kTerms<Real> + 1> values{1};
  for (int k = 1; k <= kTerms<Real>; ++k) {
    values[k] = values[k - 1] / k;
  }
  return values;
}();

template <class Real>
Real exp_of(Real x) {
  constexpr Real kBeyondRange = 800;
  if (!(std::abs(x) < kBeyondRange)) {
    return x < 0 ? 0 : x * HUGE_VAL;
  }
  const int doublings = static_cast<int>(x * std::numbers::log2e + (x < 0 ? -0.5 : 0.5));
  const Real rest = (x - doublings * kLn2High) - doublings * static_cast<Real>(kLn2Low);
  Real tail = 0;
  for (int k = kTerms<Real>; k >= 2; --k) {
    tail = tail * rest + kInverseFactorials<Real>[k];
  }
  return std::ldexp(1 + (rest + rest * rest * tail), doublings);
}

/// With s = f / (2 + f), log(1 + f) = 2 atanh(s) = f - s (f - 2 s^2 / 3 - 2 s^4 / 5 - ...).
template <class Real>
Real log_of(Real x) {
  static constexpr auto kCoefficients = [] {
    std::array<Real, kTerms<Real>> values{};
    for (int k = 0; k < kTerms<Real>; ++k) {
      values[k] = Real{2} / (2 * k + 1);
    }
    return values;
  }();
  if (!(x > 0) || std::isinf(x)) {
    return x == 0 ? -HUGE_VAL : x > 0 ? x : kNotANumber;
  }
  int doublings = 0;
  Real mantissa = std::frexp(x, &doublings);
  if (mantissa < std::numbers::sqrt2 / 2) {
    mantissa *= 2;
    --doublings;
  }
  const Real f = mantissa - 1;
  const Real s = f / (2 + f);
  Real tail = 0;
  for (int k = kTerms<Real> - 1; k >= 1; --k) {
    tail = (tail + kCoefficients[k]) * (s * s);
  }
  return doublings * kLn2High + (f - (s * (f - tail) - doublings * static_cast<Real>(kLn2Low)));
}

}  // namespace

double exp(double x) { return exp_of(x); }

double log(double x) { return log_of(x); }

double log1p(double x) {
  const double sum = 1 + x;
  // The second term restores what rounding took from the sum.
  return sum > 0 && std::isfinite(sum) ? log_of(sum) + (x - (sum - 1)) / sum : log_of(sum);
}

double pow(double base, double exponent) {
  constexpr double kMostFactors = 1024;
  if (exponent == 0.5) {
    return std::sqrt(base);
  }
  if (exponent == 2) {
    return base * base;
  }
  const bool whole = exponent == std::floor(exponent);
  if (whole && std::abs(exponent) <= kMostFactors) {
    long double product = 1;
    long double square = base;
    for (auto bits = static_cast<unsigned>(std::abs(exponent)); bits != 0; bits >>= 1U, square *= square) {
      product *= (bits & 1U) != 0 ? square : 1;
    }
    return static_cast<double>(exponent < 0 ? 1 / product : product);
  }
  const double sign = whole && base < 0 && std::fmod(exponent, 2) != 0 ? -1 : 1;
  return sign * static_cast<double>(exp_of(exponent * log_of<long double>(whole ? std::abs(base) : base)));
}

SADDLENET_WIDE_REGISTERS void exp_each(std::span<double> numbers) {
  using Bits = std::uint64_t __attribute__((vector_size(sizeof(Quad))));
  // Adding this rounds to a whole number, and leaves that number's biased exponent in the lowest bits.
  constexpr double kRounder = 0x1.8p52 + 1023;
  constexpr Quad kLeast{-708, -708, -708, -708};
  constexpr Quad kEndless{HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL};
  for (std::size_t i = 0; i < numbers.size(); i += 4) {
    Quad x;
    std::memcpy(&x, &numbers[i], sizeof x);
    x = x < kLeast ? kLeast : x;
    const Quad rounded = x * std::numbers::log2e + kRounder;
    const Quad doublings = rounded - kRounder;
    const Quad rest = (x - doublings * kLn2High) - doublings * static_cast<double>(kLn2Low);
    const Quad square = rest * rest;
    Quad tail{};
#pragma GCC unroll 8
    for (int k = kTerms<double> - 1; k >= 2; k -= 2) {
      tail = tail * square + (kInverseFactorials<double>[k] + kInverseFactorials<double>[k + 1] * rest);
    }
    Bits bits;
    std::memcpy(&bits, &rounded, sizeof bits);
    bits <<= 52U;
    Quad power;
    std::memcpy(&power, &bits, sizeof power);
    x = x > 709 ? kEndless : (1 + (rest + square * tail)) * power;
    std::memcpy(&numbers[i], &x, sizeof x);
  }
}

// By the series of log_of(), with s up to 1 / 3.
SADDLENET_WIDE_REGISTERS void log1p_each(std::span<double> numbers) {
  constexpr int kSeriesTerms = 16;
  for (std::size_t i = 0; i < numbers.size(); i += 4) {
    Quad f;
    std::memcpy(&f, &numbers[i], sizeof f);
    const Quad s = f / (2 + f);
    const Quad square = s * s;
    const Quad fourth = square * square;
    Quad tail{};
#pragma GCC unroll 8
    for (int k = kSeriesTerms - 1; k >= 1; k -= 2) {
      tail = tail * fourth + (2.0 / (2 * k + 1) + 2.0 / (2 * k + 3) * square);
    }
    f -= s * (f - tail * square);
    std::memcpy(&numbers[i], &f, sizeof f);
  }
}

}  // namespace saddlenet::portable
