// An atom is a convex or concave function to which the language's functions reduce. Its descriptor holds all
// that any part of the program knows of it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "agent/model/form.hpp"

namespace saddlenet {

/// Takes the conic constraints that stand for an atom. The forms are over the writer's own unknowns.
class ConeWriter {
 public:
  virtual ~ConeWriter() = default;

  virtual Form new_unknown() = 0;
  virtual void zero(const Form& form) = 0;
  virtual void nonnegative(const Form& form) = 0;
  /// |tail| <= head.
  virtual void second_order(const Form& head, std::span<const Form> tail) = 0;
  /// y exp(x / y) <= z.
  virtual void exponential(const Form& x, const Form& y, const Form& z) = 0;
  /// |z| <= x^exponent y^(1 - exponent).
  virtual void power(const Form& x, const Form& y, const Form& z, double exponent) = 0;
  /// The symmetric matrix with this lower triangle, row by row, has no negative eigenvalue.
  virtual void semidefinite(std::span<const Form> triangle) = 0;

  /// Adds the form, or a multiple of its square, to the cost.
  virtual void cost(const Form& form) = 0;
  virtual void squared_cost(const Form& form, double weight) = 0;
};

enum class Curvature : std::uint8_t { kAffine, kConvex, kConcave };

/// In each argument. With the value, this also gives the sign: see interval.hpp.
enum class Monotonicity : std::uint8_t { kIncreasing, kIncreasingInSize, kDecreasing, kNone };

enum class Domain : std::uint8_t { kEverywhere, kNonnegative, kPositive };

struct ArgumentRule {
  Monotonicity monotonicity = Monotonicity::kIncreasing;
  Domain domain = Domain::kEverywhere;
};

/// The limits of f(t) / t and of f(-t) / t as t grows. They are infinite where f outgrows every line, or
/// leaves its domain.
struct Recession {
  double rising = 0;
  double falling = 0;
};

struct Atom {
  using Arguments = std::span<const double>;
  static constexpr double kParameter = -1;

  std::string_view name;
  /// The language has a function of that name, which applies it to each entry of its one argument.
  bool elementwise = false;
  Curvature curvature = Curvature::kConvex;
  Monotonicity monotonicity = Monotonicity::kIncreasing;
  Domain domain = Domain::kEverywhere;
  /// For the last argument, where it differs from the others.
  std::optional<ArgumentRule> last_argument;
  /// The d with f(k u) = k^d f(u) for k > 0, or 0 if there is none, or kParameter.
  double degree = 0;
  /// With several arguments: whether no slope in any of them exceeds 1 in size.
  bool gentle = true;
  /// Its conic form holds a semidefinite cone.
  bool spectral = false;
  /// Added to the message that refuses an argument of the wrong curvature.
  std::string_view advice;

  double (*value)(Arguments u, double parameter) = nullptr;
  /// Overwrites `slopes` with a subgradient, or a supergradient if it is concave.
  void (*subgradient)(Arguments u, double parameter, double value, std::span<double> slopes) = nullptr;
  /// For one argument. Null for degree 1, where the atom is its own recession function.
  Recession (*recession)(double parameter) = nullptr;
  /// For several arguments, unless it has degree 1: the atom that is its recession function.
  const Atom* recession_atom = nullptr;
  /// Writes f(u) <= bound; or >= if it is concave, or == if it is affine.
  void (*lower)(ConeWriter& writer, std::span<const Form> u, double parameter, const Form& bound) = nullptr;
  /// Adds weight f(u) to the cost. Null unless that is better than a bound and a linear cost.
  void (*lower_cost)(ConeWriter& writer, std::span<const Form> u, double parameter, double weight) = nullptr;

  [[nodiscard]] ArgumentRule rule(std::size_t place, std::size_t count) const {
    return last_argument && place + 1 == count ? *last_argument : ArgumentRule{monotonicity, domain};
  }
  [[nodiscard]] bool has_domain() const {
    return domain != Domain::kEverywhere || rule(0, 1).domain != Domain::kEverywhere;
  }
};

namespace atoms {

#define SADDLENET_ATOM(NAME) extern const Atom NAME;
#include "agent/model/atoms/atoms.def"
#undef SADDLENET_ATOM

}  // namespace atoms
}  // namespace saddlenet
