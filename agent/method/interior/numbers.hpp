// Numbers on their way over a link, where none may be infinite.
#pragma once

#include <cmath>
#include <span>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "agent/base/numeric/double_double.hpp"
#include "agent/network/collective/buffer.hpp"

namespace saddlenet {

inline double as_sent(double number) {
  return std::abs(number) < kLargestSent ? number : number < 0 ? -kLargestSent : kLargestSent;
}

inline double as_received(double number) {
  return std::abs(number) < kLargestSent ? number : number * HUGE_VAL;
}

inline void write_numbers(std::span<const double> numbers, std::vector<double>& wire) {
  const std::size_t first = wire.size();
  wire.insert(wire.end(), numbers.begin(), numbers.end());
  for (double& number : std::span(wire).subspan(first)) {
    if (!(std::abs(number) < kLargestSent)) [[unlikely]] {
      number = as_sent(number);
    }
  }
}

inline void write_numbers(std::span<const DoubleDouble> numbers, std::vector<double>& wire) {
  for (const DoubleDouble& number : numbers) {
    wire.insert(wire.end(), {as_sent(static_cast<double>(number)), as_sent(number.low())});
  }
}

/// A stretch of a message.
template <class Real>
class Received {
 public:
  static constexpr std::size_t kDoubles = std::is_same_v<Real, double> ? 1 : 2;

  /// Takes `count` numbers from the front. Throws std::runtime_error if there are too few.
  Received(std::span<const double>& wire, std::size_t count) : first_(wire.data()) {
    if (wire.size() < count * kDoubles) {
      throw std::runtime_error("a neighbour's part of a Newton step is not laid out as this run's");
    }
    wire = wire.subspan(count * kDoubles);
  }

  Real operator[](std::size_t place) const {
    if constexpr (kDoubles == 1) {
      return first_[place];
    } else {
      return {first_[2 * place], first_[2 * place + 1]};
    }
  }

 private:
  const double* first_;
};

}  // namespace saddlenet
