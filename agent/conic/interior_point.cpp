// A step is written as (dx, dz) = (u, v) + (x, z) dtau, which takes q and b out of the Newton system:
//
//     [ P     A'    rd       ] [ u    ]   [ -share rd                      ]
//     [ A    -H     rp - 2 s ] [ v    ] = [ -share rp + d                  ]      g = kappa + s'z
//     [ rd'  -rp'  -g        ] [ dtau ]   [ d_kappa + z'd - share g        ]
//
// The border is then as small as the residuals, so it loses no digits near a solution, and the
// regularisation acts as a proximal term about the iterate.
#include "agent/conic/interior_point.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace saddlenet::conic {

InteriorPoint::InteriorPoint(const Problem& problem, const Equilibration& sizes, NewtonSystem& system,
                             const InteriorSettings& settings)
    : problem_(problem),
      sizes_(sizes),
      system_(system),
      settings_(settings),
      n_(problem.columns()),
      m_(problem.rows()),
      point_{std::vector<double>(n_), std::vector<double>(m_)},
      s_(m_),
      residual_(n_ + m_),
      scaling_(problem),
      weights_(n_ + m_ + scaling_.pivots.size()),
      border_(weights_.size()),
      d_(m_),
      right_side_(weights_.size() + 1),
      direction_{s_, s_} {
  for (const ConeBlock& block : problem.cones) {
    degree_ += cone_of(block).degree(block);
  }
  degree_ = total(degree_);
  curved_ = total(static_cast<double>(scaling_.pivots.size())) > 0;
  start();
  measure();
}

double InteriorPoint::total(double value) {
  system_.sum({&value, 1});
  return value;
}

double InteriorPoint::largest(double value) {
  system_.maximum({&value, 1});
  return value;
}

// The least-squares point of the equalities and of the limits that 0 violates. Other limits only keep it
// near 0, so one that is far away starts with a multiplier near 0 and does no harm.
void InteriorPoint::start() {
  const double slope = largest(magnitudes_of(problem_, sizes_, point_).dual);
  metric_.assign(problem_, sizes_, {1, slope > 0 ? slope : 1});
  solution_.assign(weights_.size(), 0);
  for (const ConeBlock& block : problem_.cones) {
    for (int i = block.first; i < block.first + block.size; ++i) {
      const bool equality = block.kind == ConeKind::kZero;
      scaling_.diagonal[i] = equality ? 0 : 1 / metric_.rows[i];
      solution_[n_ + i] = equality || (block.polyhedral() && problem_.b[i] < 0) ? problem_.b[i] : 0;
    }
  }
  system_.factor(scaling_, metric_, settings_.regularisation);
  system_.solve(solution_);
  std::copy_n(solution_.begin(), n_, point_.x.begin());
  system_.multiply(point_.x, point_.z, residual_);

  std::array<double, 4> sums{0, 0, static_cast<double>(n_), 0};
  double violation = 0;
  for (int j = 0; j < n_; ++j) {
    const double size = point_.x[j] / sizes_.columns[j];
    const double dual_size = (residual_[j] + problem_.q[j]) * sizes_.columns[j];
    sums[0] += size * size;
    sums[1] += dual_size != 0 ? std::ilogb(dual_size) : 0;
    sums[3] += dual_size != 0 ? 1 : 0;
  }
  for (int i = 0; i < m_; ++i) {
    s_[i] = problem_.b[i] - residual_[n_ + i];
    violation = sizes_.rows[i] > 0 ? std::max(violation, -s_[i] / sizes_.rows[i]) : violation;
  }
  system_.sum(sums);
  const double count = std::max(sums[2], 1.0);
  const double room = std::max({1.0, std::sqrt(sums[0] / count), largest(violation)}) * settings_.start_size;
  const double dual_size =
      (sums[3] > 0 ? std::ldexp(1.0, static_cast<int>(sums[1] / sums[3])) : 1) * settings_.start_size;
  start_magnitudes_ = {room, dual_size};
  kappa_ = room * dual_size;
  for (int i = 0; i < m_; ++i) {
    d_[i] = sizes_.rows[i] > 0 ? room * sizes_.rows[i] : std::abs(problem_.b[i]);
  }
  for (const ConeBlock& block : problem_.cones) {
    cone_of(block).start(block, block.of(d_), kappa_, block.of(s_), block.of(point_.z));
  }
}

void InteriorPoint::measure() {
  constexpr double kLeastShare = 1e-4;
  system_.multiply(point_.x, point_.z, residual_);
  for (int j = 0; j < n_; ++j) {
    residual_[j] += problem_.q[j];
  }
  for (int i = 0; i < m_; ++i) {
    residual_[n_ + i] += s_[i] - problem_.b[i];
  }
  mu_ = (total(dot(s_, point_.z)) + kappa_) / (degree_ + 1);
  const Magnitudes own = magnitudes_of(problem_, sizes_, point_);
  std::array sizes{own.primal, own.dual};
  system_.maximum(sizes);
  magnitudes_ = {std::max(sizes[0], kLeastShare * start_magnitudes_.primal),
                 std::max(sizes[1], kLeastShare * start_magnitudes_.dual)};
}

void InteriorPoint::factor() {
  for (std::size_t k = 0; k < problem_.cones.size(); ++k) {
    const ConeBlock& block = problem_.cones[k];
    cone_of(block).scale(block, {block.of(s_), block.of(point_.z)}, scaling_.of(k));
  }
  metric_.assign(problem_, sizes_, magnitudes_);
  if (settings_.regularisation < kUsualRegularisation) {
    metric_.localise(problem_, point_);
  }
  system_.factor(scaling_, metric_, settings_.regularisation);

  for (int j = 0; j < n_; ++j) {
    weights_[j] = 1 / metric_.columns[j];
    border_[j] = residual_[j];
  }
  for (int i = 0; i < m_; ++i) {
    weights_[n_ + i] = 1 / (scaling_.diagonal[i] + 1 / metric_.rows[i]);
    border_[n_ + i] = residual_[n_ + i] - 2 * s_[i];
  }
  const std::span<double> term_weights = std::span(weights_).subspan(n_ + m_);
  std::ranges::fill(term_weights, 1.0);
  scaling_.each_entry(
      [&](int row, int term, double value) { term_weights[term] += value * value * weights_[n_ + row]; });
  for (double& weight : term_weights) {
    weight = 1 / weight;
  }
  border_solution_ = border_;
  system_.solve(border_solution_);
  border_pivot_ = -mu_ * (degree_ + 1) - border_product(border_solution_);
}

double InteriorPoint::border_product(std::span<const double> vector) {
  const std::span<const double> residual = residual_;
  return total(dot(residual.first(n_), vector) - dot(residual.subspan(n_), vector.subspan(n_)));
}

void InteriorPoint::apply(std::span<const double> vector, std::span<double> image) {
  const std::span<const double> z = vector.subspan(n_, m_);
  const std::span<const double> t = vector.subspan(n_ + m_);
  system_.multiply(vector.first(n_), z, image);
  for (int i = 0; i < m_; ++i) {
    image[n_ + i] -= scaling_.diagonal[i] * z[i];
  }
  for (std::size_t k = 0; k < scaling_.pivots.size(); ++k) {
    image[n_ + m_ + k] = scaling_.pivots[k] * t[k];
  }
  scaling_.each_entry([&](int row, int term, double value) {
    image[n_ + row] -= value * t[term];
    image[n_ + m_ + term] -= value * z[row];
  });
  for (int k = 0; k < n_ + m_; ++k) {
    image[k] += border_[k] * vector.back();
  }
  image.back() = border_product(vector) - mu_ * (degree_ + 1) * vector.back();
}

void InteriorPoint::apply_approximate_inverse(std::span<double> vector) {
  system_.solve(vector.first(border_.size()));
  const double tau = vector.back() = (vector.back() - border_product(vector)) / border_pivot_;
  for (std::size_t k = 0; k < border_.size(); ++k) {
    vector[k] -= tau * border_solution_[k];
  }
}

// The approximate inverse meets the row of tau exactly, so that row needs no weight.
double InteriorPoint::inner(std::span<const double> left, std::span<const double> right) {
  double sum = 0;
  for (std::size_t k = 0; k < weights_.size(); ++k) {
    sum += weights_[k] * left[k] * right[k];
  }
  return total(sum);
}

void InteriorPoint::find_direction(double share, double d_kappa, int refinements) {
  // The step's own error must be well below the residuals that it is to remove.
  constexpr double kOfResiduals = 1e-3;
  constexpr double kOfRightSide = 1e-14;
  for (int k = 0; k < n_ + m_; ++k) {
    right_side_[k] = -share * residual_[k];
  }
  const double residuals = std::sqrt(inner(right_side_, right_side_));
  for (int i = 0; i < m_; ++i) {
    right_side_[n_ + i] += d_[i];
  }
  right_side_.back() = d_kappa + total(dot(point_.z, d_)) - share * mu_ * (degree_ + 1);
  const double goal =
      std::max(kOfResiduals * residuals, kOfRightSide * std::sqrt(inner(right_side_, right_side_)));
  refinement_.solve(*this, right_side_, goal, refinements, solution_);

  const double tau = direction_.tau = solution_.back();
  direction_.kappa = -d_kappa - kappa_ * tau;
  for (int i = 0; i < m_; ++i) {
    direction_.z[i] = solution_[n_ + i] + tau * point_.z[i];
    direction_.s[i] = -d_[i] - scaling_.diagonal[i] * solution_[n_ + i] - tau * s_[i];
  }
  scaling_.each_entry(
      [&](int row, int term, double value) { direction_.s[row] -= value * solution_[n_ + m_ + term]; });
}

void InteriorPoint::aim(double sigma, bool second_order) {
  if (!second_order) {
    std::ranges::fill(direction_.s, 0.0);
    direction_.tau = 0;
  }
  for (std::size_t k = 0; k < problem_.cones.size(); ++k) {
    const ConeBlock& block = problem_.cones[k];
    cone_of(block).correct(block, {block.of(s_), block.of(point_.z)}, scaling_.of(k),
                           {block.of(direction_.s), block.of(direction_.z)}, sigma * mu_, block.of(d_));
  }
  find_direction(1 - sigma, kappa_ + direction_.kappa * direction_.tau - sigma * mu_,
                 settings_.most_refinements);
}

double InteriorPoint::longest_step() {
  double limit = 1 / settings_.step_share;
  limit = 1 + limit * direction_.tau < 0 ? -1 / direction_.tau : limit;
  limit = kappa_ + limit * direction_.kappa < 0 ? -kappa_ / direction_.kappa : limit;
  for (const ConeBlock& block : problem_.cones) {
    limit = cone_of(block).longest_step(block, {block.of(s_), block.of(point_.z)},
                                        {block.of(direction_.s), block.of(direction_.z)}, limit);
  }
  return -largest(std::isfinite(limit + direction_.tau) ? -limit : 0);
}

bool InteriorPoint::is_centred_after(double length) {
  if (!curved_) {
    return true;
  }
  const double shrink = 1 / (1 + length * direction_.tau);
  std::vector<double> s(m_);
  std::vector<double> z(m_);
  for (int i = 0; i < m_; ++i) {
    s[i] = (s_[i] + length * direction_.s[i]) * shrink;
    z[i] = (point_.z[i] + length * direction_.z[i]) * shrink;
  }
  const double mu = (total(dot(s, z)) + (kappa_ + length * direction_.kappa) * shrink) / (degree_ + 1);
  const bool centred = std::ranges::all_of(problem_.cones, [&](const ConeBlock& block) {
    return cone_of(block).is_centred(block, {block.of(s), block.of(z)}, mu);
  });
  return largest(centred ? 0 : 1) == 0;
}

double InteriorPoint::centred_step() {
  constexpr double kBacktrack = 0.8;
  constexpr double kShortest = 1e-6;
  double length = settings_.step_share * longest_step();
  while (length > kShortest && !is_centred_after(length)) {
    length *= kBacktrack;
  }
  return length > kShortest ? length : 0;
}

void InteriorPoint::advance(double length) {
  const double shrink = 1 / (1 + length * direction_.tau);
  for (int j = 0; j < n_; ++j) {
    point_.x[j] += length * shrink * solution_[j];
  }
  for (int i = 0; i < m_; ++i) {
    s_[i] = (s_[i] + length * direction_.s[i]) * shrink;
    point_.z[i] = (point_.z[i] + length * direction_.z[i]) * shrink;
  }
  kappa_ = (kappa_ + length * direction_.kappa) * shrink;
}

bool InteriorPoint::step() {
  constexpr double kShortStep = 0.1;
  constexpr double kRecentring = 0.7;
  factor();
  d_ = s_;
  find_direction(1, kappa_, settings_.most_refinements / 3);
  const double left = 1 - std::min(1.0, longest_step());
  aim(left * left * left, true);
  double length = centred_step();
  if (length < kShortStep) {
    // Far from the central path, the second-order term misleads.
    aim(kRecentring, false);
    length = centred_step();
  }
  if (length == 0) {
    return false;
  }
  advance(length);
  measure();
  return std::isfinite(mu_ + magnitudes_.primal + magnitudes_.dual);
}

}  // namespace saddlenet::conic
