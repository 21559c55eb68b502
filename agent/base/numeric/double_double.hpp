// About 32 digits, as the unevaluated sum of two doubles (Dekker, "A floating-point technique for extending
// the available precision").
#pragma once

namespace saddlenet {

class DoubleDouble {
 public:
  DoubleDouble(double value = 0) : high_(value) {}  // NOLINT(google-explicit-constructor)
  DoubleDouble(double high, double low) : high_(high), low_(low) {}
  explicit operator double() const { return high_; }
  [[nodiscard]] double low() const { return low_; }

  DoubleDouble operator-() const { return {-high_, -low_}; }

  friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const double sum = a.high_ + b.high_;
    const double from_b = sum - a.high_;
    return normalised(sum, (a.high_ - (sum - from_b)) + (b.high_ - from_b) + (a.low_ + b.low_));
  }

  friend DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const double product = a.high_ * b.high_;
    const DoubleDouble x = halves(a.high_);
    const DoubleDouble y = halves(b.high_);
    const double error =
        ((x.high_ * y.high_ - product) + x.high_ * y.low_ + x.low_ * y.high_) + x.low_ * y.low_;
    return normalised(product, error + (a.high_ * b.low_ + a.low_ * b.high_));
  }

  friend DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double quotient = a.high_ / b.high_;
    return normalised(quotient, (a - b * quotient).high_ / b.high_);
  }

  friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }
  DoubleDouble& operator+=(DoubleDouble other) { return *this = *this + other; }
  DoubleDouble& operator-=(DoubleDouble other) { return *this = *this - other; }

  static constexpr double kSplitter = 134217729.0;  ///< 2^27 + 1.

  /// Two numbers of 26 bits each, whose products are exact.
  static DoubleDouble halves(double value) {
    const double spread = kSplitter * value;
    const double high = spread - (spread - value);
    return {high, value - high};
  }

 private:
  static DoubleDouble normalised(double large, double small) {
    const double sum = large + small;
    return {sum, small - (sum - large)};
  }

  double high_;
  double low_ = 0;
};

}  // namespace saddlenet
