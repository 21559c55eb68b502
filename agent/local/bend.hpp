// The smooth convex functions of one number that the local solver treats directly.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "agent/local/archive.hpp"

namespace saddlenet {

enum class Shape : std::uint8_t { kSquare, kHuber, kExp, kLogistic, kMinusLog, kMinusSqrt };

/// weight * shape(argument), with weight > 0.
struct Bend {
  Shape shape = Shape::kSquare;
  double weight = 1;
  /// Huber's threshold. For exp, log and sqrt, where a parabola takes over from below: it is defined
  /// everywhere, and mild enough for Newton's method to start on.
  double knee = 0;

  void archive(Archive& archive) { archive(knee); }
};

struct Curve {
  double value = 0;
  double slope = 0;
  double curvature = 0;
};

inline Curve curve_at(const Bend& bend, double u) {
  double joint = u;
  Curve curve;
  switch (bend.shape) {
    case Shape::kSquare:
      curve = {u * u, 2 * u, 2};
      break;
    case Shape::kHuber:
      joint = std::clamp(u, -bend.knee, bend.knee);
      curve = {joint * joint, 2 * joint, joint == u ? 2.0 : 0.0};
      break;
    case Shape::kExp: {
      joint = std::min(u, bend.knee);
      const double power = std::exp(joint);
      curve = {power, power, power};
      break;
    }
    case Shape::kLogistic: {
      const double tail = std::exp(-std::abs(u));
      const double share = 1 / (1 + tail);
      curve = {std::max(u, 0.0) + std::log1p(tail), u > 0 ? share : tail * share, tail * share * share};
      break;
    }
    case Shape::kMinusLog:
      joint = std::max(u, bend.knee);
      curve = {-std::log(joint), -1 / joint, 1 / (joint * joint)};
      break;
    case Shape::kMinusSqrt: {
      joint = std::max(u, bend.knee);
      const double root = std::sqrt(joint);
      curve = {-root, -0.5 / root, 0.25 / (root * joint)};
      break;
    }
  }
  const double beyond = u - joint;
  return {bend.weight * (curve.value + beyond * (curve.slope + 0.5 * beyond * curve.curvature)),
          bend.weight * (curve.slope + beyond * curve.curvature), bend.weight * curve.curvature};
}

/// The square of a larger exponential would overflow.
constexpr double kLastPower = 300;

/// The knee, moved some way toward an argument that lies on the parabola. It stops where a double gives out.
inline double next_knee(const Bend& bend, double first_knee, double u) {
  constexpr double kFinestShare = 1e-13;
  if (bend.shape == Shape::kExp && u > bend.knee) {
    return std::min({u + 1, bend.knee + std::max(5.0, (u - bend.knee) / 4), kLastPower});
  }
  if ((bend.shape == Shape::kMinusLog || bend.shape == Shape::kMinusSqrt) && u < bend.knee) {
    return std::max({u / 4, bend.knee / 30, kFinestShare * first_knee});
  }
  return bend.knee;
}

/// Roughly how much the bend changes when its argument moves by `reach` from `u`.
inline double variation_of(const Bend& bend, double u, double reach) {
  constexpr double kWidestPower = 12;
  const double parabola = reach * (2 * std::abs(u) + reach);
  switch (bend.shape) {
    case Shape::kSquare:
      return bend.weight * parabola;
    case Shape::kHuber:
      return bend.weight * std::min(parabola, 2 * bend.knee * reach);
    case Shape::kExp:
      return bend.weight * std::exp(std::clamp(u, -kWidestPower, bend.knee)) * std::min(reach, 1.0);
    case Shape::kLogistic:
      return bend.weight * reach;
    case Shape::kMinusLog:
      return bend.weight * reach / std::max(u, reach);
    case Shape::kMinusSqrt:
      return bend.weight * reach / std::sqrt(std::max(u, reach));
  }
  return 0;
}

}  // namespace saddlenet
