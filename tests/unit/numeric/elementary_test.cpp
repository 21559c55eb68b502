#include "agent/base/numeric/elementary.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

namespace saddlenet {
namespace {

/// The largest error in units of the last place, against the C library's long double.
template <class Draw, class Ours, class Reference>
double worst_error(Draw draw, Ours ours, Reference reference) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  double worst = 0;
  for (int trial = 0; trial < 20'000; ++trial) {
    const double x = draw(uniform(random));
    const long double exact = reference(static_cast<long double>(x));
    const double size = std::abs(static_cast<double>(exact));
    const double error = std::abs(static_cast<double>(ours(x) - exact));
    REQUIRE(std::isfinite(error));
    worst = std::max(worst, error / (std::nextafter(size, HUGE_VAL) - size));
  }
  return worst;
}

TEST_CASE("the portable functions are within two units of the last place") {
  for (const double width : {1e-9, 1.0, 700.0}) {
    CAPTURE(width);
    const auto linear = [&](double u) { return width * u; };
    const auto positive = [&](double u) { return std::exp(width * u); };
    CHECK(worst_error(linear, portable::exp, expl) <= 2);
    CHECK(worst_error(positive, portable::log, logl) <= 2);
    CHECK(worst_error([&](double u) { return std::expm1(std::max(width * u, -30.0)); }, portable::log1p,
                      log1pl) <= 2);
    const auto in_batch = [](auto function) {
      return [function](double x) {
        std::array<double, 4> numbers{0, 1, x, 0};
        function(numbers);
        return numbers[2];
      };
    };
    CHECK(worst_error(linear, in_batch(portable::exp_each), expl) <= 2);
    CHECK(worst_error([&](double u) { return std::exp(-width * std::abs(u)); },
                      in_batch(portable::log1p_each), log1pl) <= 2);
  }
  for (const double exponent : {-2.5, -1.0, 0.3, 1.5, 3.0, 7.0}) {
    CAPTURE(exponent);
    CHECK(worst_error([](double u) { return std::exp(90 * u); },
                      [&](double x) { return portable::pow(x, exponent); },
                      [&](long double x) { return powl(x, exponent); }) <= 2);
  }
}

TEST_CASE("they agree with the C library at the edges") {
  CHECK(portable::exp(0) == 1);
  CHECK(portable::exp(710) == HUGE_VAL);
  CHECK(portable::exp(-HUGE_VAL) == 0);
  CHECK(portable::log(1) == 0);
  CHECK(portable::log(0) == -HUGE_VAL);
  CHECK(portable::log(HUGE_VAL) == HUGE_VAL);
  CHECK(portable::log(5e-324) == doctest::Approx(std::log(5e-324)).epsilon(1e-15));
  CHECK(portable::log1p(-1) == -HUGE_VAL);
  CHECK(portable::pow(0, 1.5) == 0);
  CHECK(portable::pow(0, -1) == HUGE_VAL);
  CHECK(std::isnan(portable::log(-1)));
  CHECK(std::isnan(portable::exp(NAN)));
}

}  // namespace
}  // namespace saddlenet
