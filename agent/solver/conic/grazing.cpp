#include "agent/solver/conic/grazing.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "agent/solver/conic/check.hpp"
#include "agent/solver/conic/cones/cone.hpp"
#include "agent/solver/conic/cones/spectrum.hpp"

namespace saddlenet::conic {
namespace {

double largest_of(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) {
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

/// Whether rounding in terms of this size could carry the vector out of its cone. Both kinds are self-dual.
bool grazes(const ConeBlock& block, ConstRows vector, double size) {
  if (size == 0 || !mixes_rows(block.kind)) {
    return false;
  }
  const double room = 100 * kCancellation * size;
  std::vector<double> shifted(vector.begin(), vector.end());
  shifted[0] -= room;
  for (int i = 1; block.kind == ConeKind::kSemidefinite && i < side_of(block.size); ++i) {
    shifted[triangle_place(i, i)] -= room;
  }
  std::vector<double> repaired = shifted;
  cone_of(block).repair_primal(block, repaired);
  return repaired != shifted;
}

}  // namespace

Grazing grazing_of_ray(const Problem& problem, std::span<const double> ray, std::span<const double> slacks,
                       std::span<const double> sizes) {
  Grazing found;
  for (const ConeBlock& block : problem.cones) {
    const double size = largest_of(block.of(sizes));
    if (!grazes(block, block.of(slacks), size)) {
      continue;
    }
    // Toward the cone's apex there is ever less boundary to turn along.
    const double turn = kResolution * std::sqrt(largest_of(block.of(slacks)) / size);
    found.turn = std::max(found.turn, turn);
    for (int row = block.first; row < block.first + block.size; ++row) {
      problem.A.each(row, [&](int column, double value) {
        found.unresolved += ray[column] != 0 && std::abs(value * ray[column]) < turn * size ? 1 : 0;
      });
    }
  }
  return found;
}

Grazing grazing_of_multipliers(const Problem& problem, std::span<const double> z) {
  struct Column {
    SizedSum slope;
    double reach = 0;
  };
  Grazing found;
  for (const ConeBlock& block : problem.cones) {
    const double size = largest_of(block.of(z));
    if (!grazes(block, block.of(z), size)) {
      continue;
    }
    found.turn = kResolution;
    std::map<int, Column> columns;
    for (int row = block.first; row < block.first + block.size; ++row) {
      problem.A.each(row, [&](int column, double value) {
        columns[column].slope.add(value * z[row]);
        columns[column].reach += std::abs(value) * size;
      });
    }
    for (const auto& [index, column] : columns) {
      const double net = std::abs(column.slope.value);
      found.unresolved += net > kCancellation * column.slope.size && net < kResolution * column.reach ? 1 : 0;
    }
  }
  return found;
}

}  // namespace saddlenet::conic
