#include "agent/solver/local/projection.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace saddlenet {
namespace {

/// Subtracts the one level that leaves positive parts adding up to `total`. Each pass drops the entries
/// that fall below the level, which can only raise it.
void project_onto_simplex(std::span<double> vector, double total) {
  double level = -HUGE_VAL;
  for (std::size_t kept = vector.size() + 1;;) {
    double sum = 0;
    std::size_t count = 0;
    for (const double entry : vector) {
      sum += entry > level ? entry : 0;
      count += entry > level ? 1 : 0;
    }
    if (count >= kept || count == 0) {
      break;
    }
    kept = count;
    level = (sum - total) / static_cast<double>(count);
  }
  for (double& entry : vector) {
    entry = std::max(entry - level, 0.0);
  }
}

}  // namespace

bool has_simple_sets(const Model& model) {
  for (const Variable& variable : model.variables) {
    for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
      // Clipping to an orthant and then shrinking is exact; any other box with a ball is not.
      const bool cone = (model.lower[i] == 0 || std::isinf(model.lower[i])) &&
                        (model.upper[i] == 0 || std::isinf(model.upper[i]));
      const bool orthant = model.lower[i] == 0 && std::isinf(model.upper[i]);
      if ((variable.ball && !cone) || (variable.simplex && (variable.ball || !orthant))) {
        return false;
      }
    }
  }
  return model.constraints.empty() && model.cones.empty();
}

void project_onto_sets(const Model& model, std::span<double> point) {
  for (const Variable& variable : model.variables) {
    const std::span<double> own = point.subspan(variable.offset, variable.size);
    if (variable.simplex) {
      project_onto_simplex(own, *variable.simplex);
      continue;
    }
    for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
      point[i] = std::min(std::max(point[i], model.lower[i]), model.upper[i]);
    }
    if (variable.ball) {
      project_onto_ball(own, *variable.ball);
    }
  }
}

void project_onto_ball(std::span<double> vector, double radius) {
  const double length = std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
  if (length > radius) {
    for (double& entry : vector) {
      entry *= radius / length;
    }
  }
}

}  // namespace saddlenet
