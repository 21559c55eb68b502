// Where the interior-point iteration begins.
#include <algorithm>
#include <cmath>

#include "agent/solver/conic/interior_point.hpp"

namespace saddlenet::conic {
namespace {

/// A row's size in the matrix can be far more than the room that its limits leave, and a start that wide
/// takes several times the steps. The right-hand sides tell that room. It is 0 where they are 0 or noise.
std::vector<double> rooms_within_limits(const Problem& problem, std::span<const double> slacks,
                                        std::span<const double> widest) {
  constexpr double kNoiseShare = 1e-8;
  const SparseRows& matrix = problem.A;
  const std::vector<int> rows = problem.inequalities();
  std::vector<double> reach(problem.columns());
  for (const int row : rows) {
    if (matrix.length(row) == 1) {
      matrix.each(row, [&](int column, double value) {
        reach[column] = std::max(reach[column], std::abs(problem.b[row] / value));
      });
    }
  }
  std::vector<double> rooms(problem.rows());
  for (const int row : rows) {
    double limit = std::abs(problem.b[row]);
    if (matrix.length(row) == 1) {
      matrix.each(row, [&](int column, double value) { limit = reach[column] * std::abs(value); });
    }
    rooms[row] = limit > kNoiseShare * widest[row] ? std::min(widest[row], std::max(limit, -slacks[row])) : 0;
  }
  return rooms;
}

}  // namespace

// The least-squares point of the equalities and of the limits that 0 violates. Other limits only keep it
// near 0, so one that is far away starts with a multiplier near 0 and does no harm.
Task<> InteriorPoint::least_squares_point() {
  double slope = magnitudes_of(problem_, sizes_, at_.point).dual;
  double curved = problem_.is_curved() ? 1 : 0;
  at_.degree = system_.share_of_constants();
  for (const ConeBlock& block : problem_.cones) {
    at_.degree += cone_of(block).degree(block);
  }
  Sweep sizing;
  sizing.sums = {&at_.degree};
  sizing.maxima = {&slope, &curved};
  co_await system_.make(sizing);
  at_.curved = curved > 0;

  metric_.assign(problem_, sizes_, {1, slope > 0 ? slope : 1});
  solution_.assign(weights_.size(), 0);
  for (const ConeBlock& block : problem_.cones) {
    for (int i = block.first; i < block.first + block.size; ++i) {
      const bool equality = block.kind == ConeKind::kZero;
      scaling_.diagonal[i] = equality ? 0 : 1 / metric_.rows[i];
      solution_[n_ + i] = equality || (block.polyhedral() && problem_.b[i] < 0) ? problem_.b[i] : 0;
    }
  }
  system_.factor(scaling_, metric_, regularisation(), {});
  Sweep solving;
  solving.solves.push_back({solution_});
  co_await system_.make(solving);
  std::copy_n(solution_.begin(), n_, at_.point.x.begin());
}

Task<> InteriorPoint::narrow_rooms(double dual_size) {
  const std::vector<double> rooms = rooms_within_limits(problem_, at_.s, d_);
  double exponents = 0;
  double count = 0;
  for (int i = 0; i < m_; ++i) {
    exponents += rooms[i] > 0 ? std::ilogb(rooms[i] / sizes_.rows[i]) + 0.5 : 0;
    count += rooms[i] > 0 ? 1 : 0;
  }
  Sweep sweep;
  sweep.sums = {&exponents, &count};
  co_await system_.make(sweep);
  if (count > 0) {
    const double typical = std::ldexp(1.0, static_cast<int>(std::lround(exponents / count)));
    for (const int row : problem_.inequalities()) {
      d_[row] = rooms[row] > 0 ? rooms[row] : std::max(typical * sizes_.rows[row], -at_.s[row]);
    }
    at_.kappa = typical * dual_size;
  }
}

// Skajaa, Andersen and Ye, "Warmstarting the homogeneous and self-dual interior point method for linear and
// conic quadratic problems". The cold start's small share keeps the old solution off the boundary.
void InteriorPoint::blend(PrimalDual warm) {
  constexpr double kWarmShare = 0.99;
  for (int j = 0; j < n_; ++j) {
    warm.x[j] = std::isnan(warm.x[j]) ? at_.point.x[j] : warm.x[j];
  }
  std::vector<double> s(m_);
  for (const ConeBlock& block : problem_.cones) {
    for (int i = block.first; i < block.first + block.size; ++i) {
      s[i] = block.polyhedral() && warm.z[i] > 0 ? 0 : problem_.b[i] - problem_.A.dot(i, warm.x);
    }
    cone_of(block).repair_primal(block, block.of(s));
    cone_of(block).repair_dual(block, block.of(warm.z));
  }
  const auto mix = [](std::span<const double> old, std::span<double> cold) {
    for (std::size_t i = 0; i < cold.size(); ++i) {
      cold[i] += kWarmShare * (old[i] - cold[i]);
    }
  };
  mix(warm.x, at_.point.x);
  mix(s, at_.s);
  mix(warm.z, at_.point.z);
  at_.kappa *= 1 - kWarmShare;
}

Task<> InteriorPoint::start(std::optional<PrimalDual> warm) {
  at_ = {};
  at_.fine = settings_.digits == Digits::kFine;
  at_.point.x.resize(n_);
  at_.point.z.resize(m_);
  at_.s.resize(m_);
  at_.residual.resize(n_ + m_);
  co_await least_squares_point();

  std::vector<double>& residual = at_.residual;
  problem_.multiply(at_.point.x, at_.point.z, residual);
  std::transform(problem_.q.begin(), problem_.q.end(), residual.begin(), residual.begin(), std::plus{});
  for (int i = 0; i < m_; ++i) {
    residual[n_ + i] -= problem_.b[i];
  }
  double squares = 0;
  double columns = 0;
  double slope_exponents = 0;
  double slopes = 0;
  double violation = 0;
  Sweep sweep;
  sweep.assembled = {residual};
  sweep.contribute = [&] {
    for (int j = 0; j < n_; ++j) {
      if (problem_.share_of(j) != Share::kCopied) {
        const double size = at_.point.x[j] / sizes_.columns[j];
        const double slope = residual[j] * sizes_.columns[j];
        squares += size * size;
        columns += 1;
        slope_exponents += slope != 0 ? std::ilogb(slope) : 0;
        slopes += slope != 0 ? 1 : 0;
      }
    }
    for (int i = 0; i < m_; ++i) {
      at_.s[i] = -residual[n_ + i];
      violation = sizes_.rows[i] > 0 ? std::max(violation, -at_.s[i] / sizes_.rows[i]) : violation;
    }
  };
  sweep.sums = {&squares, &columns, &slope_exponents, &slopes};
  sweep.maxima = {&violation};
  co_await system_.make(sweep);

  const double room =
      std::max({1.0, std::sqrt(squares / std::max(columns, 1.0)), violation}) * settings_.start_size;
  const double dual_size =
      (slopes > 0 ? std::ldexp(1.0, static_cast<int>(slope_exponents / slopes)) : 1) * settings_.start_size;
  at_.start_magnitudes = {room, dual_size};
  at_.kappa = room * dual_size;
  for (int i = 0; i < m_; ++i) {
    d_[i] = sizes_.rows[i] > 0 ? room * sizes_.rows[i] : std::abs(problem_.b[i]);
  }
  if (settings_.starts_within_limits) {
    co_await narrow_rooms(dual_size);
  }
  for (const ConeBlock& block : problem_.cones) {
    cone_of(block).start(block, block.of(d_), at_.kappa, block.of(at_.s), block.of(at_.point.z));
  }
  if (warm) {
    blend(*std::move(warm));
  }
  find_residual();
  co_await measure();
}

}  // namespace saddlenet::conic
