// A step is written as (dx, dz) = (u, v) + (x, z) dtau, which takes q and b out of the Newton system:
//
//     [ P     A'    rd       ] [ u    ]   [ -share rd                      ]
//     [ A    -H     rp - 2 s ] [ v    ] = [ -share rp + d                  ]      g = kappa + s'z
//     [ rd'  -rp'  -g        ] [ dtau ]   [ d_kappa + z'd - share g        ]
//
// The row and column of tau are then as small as the residuals, so they lose no digits near a solution, and
// the regularisation acts as a proximal term about the iterate.
#include "agent/solver/conic/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"

namespace saddlenet::conic {
namespace {

/// What moves a product to within a decade of the centre. One that is far above is not pulled all the way.
double pull_toward(double centre, double product) {
  constexpr double kDecade = 10;
  return std::max(std::clamp(product, centre / kDecade, centre * kDecade) - product, -centre * kDecade);
}

/// A part's own magnitudes may be 0, or noise.
Magnitudes at_least(Magnitudes found, Magnitudes of_whole) {
  constexpr double kLeastShare = 1e-4;
  return {std::max(found.primal, kLeastShare * of_whole.primal),
          std::max(found.dual, kLeastShare * of_whole.dual)};
}

}  // namespace

InteriorPoint::InteriorPoint(const Problem& problem, const Equilibration& sizes, NewtonSystem& system,
                             const InteriorSettings& settings, InteriorState& state)
    : problem_(problem),
      sizes_(sizes),
      system_(system),
      settings_(settings),
      at_(state),
      n_(problem.columns()),
      m_(problem.rows()),
      scaling_(problem),
      weights_(n_ + m_ + scaling_.pivots.size()),
      tau_row_(weights_.size()),
      tau_column_(weights_.size()),
      d_(m_),
      right_side_(weights_.size() + 1),
      direction_{d_, d_} {}

void InteriorPoint::find_residual() {
  problem_.multiply(at_.point.x, at_.point.z, at_.residual);
  for (int j = 0; j < n_; ++j) {
    at_.residual[j] += problem_.q[j];
  }
  for (int i = 0; i < m_; ++i) {
    at_.residual[n_ + i] += at_.s[i] - problem_.b[i];
  }
  at_.own_magnitudes = magnitudes_of(problem_, sizes_, at_.point);
}

void InteriorPoint::begin_measure(Sweep& sweep) {
  products_ = dot(at_.s, at_.point.z);
  at_.magnitudes = at_least(at_.own_magnitudes, at_.start_magnitudes);
  sweep.assembled.emplace_back(at_.residual);
  sweep.sums.push_back(&products_);
  sweep.maxima.insert(sweep.maxima.end(), {&at_.magnitudes.primal, &at_.magnitudes.dual});
}

Task<> InteriorPoint::measure() {
  Sweep sweep;
  begin_measure(sweep);
  co_await system_.make(sweep);
  take_products(products_);
}

void InteriorPoint::factor() {
  for (std::size_t k = 0; k < problem_.cones.size(); ++k) {
    const ConeBlock& block = problem_.cones[k];
    cone_of(block).scale(block, {block.of(at_.s), block.of(at_.point.z)}, scaling_.of(k));
  }
  metric_.assign(problem_, sizes_,
                 is_whole() ? at_.magnitudes : at_least(at_.own_magnitudes, at_.magnitudes));
  if (at_.fine) {
    metric_.localise(problem_, at_.point);
  }
  for (int j = 0; j < n_; ++j) {
    weights_[j] = 1 / metric_.columns[j];
    tau_row_[j] = tau_column_[j] = at_.residual[j];
  }
  for (int i = 0; i < m_; ++i) {
    weights_[n_ + i] = 1 / (scaling_.diagonal[i] + 1 / metric_.rows[i]);
    tau_row_[n_ + i] = -at_.residual[n_ + i];
    tau_column_[n_ + i] = at_.residual[n_ + i] - 2 * at_.s[i];
  }
  scaling_.enter_frames(std::span(tau_row_).subspan(n_));
  scaling_.enter_frames(std::span(tau_column_).subspan(n_));
  // A framed row's terms fall with the root of mu, and the other residuals with mu itself.
  const double framed_weight = std::min(1.0, relative_mu());
  for (const Scaling::Framed& cone : scaling_.framed()) {
    std::fill_n(weights_.begin() + n_ + cone.block.first, cone.block.size, framed_weight);
  }
  const std::span<double> term_weights = std::span(weights_).subspan(n_ + m_);
  std::ranges::fill(term_weights, 1.0);
  scaling_.each_entry(
      [&](int row, int term, double value) { term_weights[term] += value * value * weights_[n_ + row]; });
  for (double& weight : term_weights) {
    weight = 1 / weight;
  }
  system_.factor(scaling_, metric_, regularisation(), tau_row_);
  tau_pivot_.reset();
}

std::span<const double> InteriorPoint::multipliers_of(std::span<const double> vector) {
  const std::span<const double> z = vector.subspan(n_, m_);
  if (scaling_.framed().empty()) {
    return z;
  }
  unframed_.assign(z.begin(), z.end());
  scaling_.leave_frames(unframed_);
  return unframed_;
}

void InteriorPoint::apply(std::span<const double> vector, std::span<double> image) {
  const std::span<const double> z = vector.subspan(n_, m_);
  const std::span<const double> t = vector.subspan(n_ + m_);
  problem_.multiply(vector.first(n_), multipliers_of(vector), image);
  scaling_.enter_frames(image.subspan(n_));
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
    image[k] += tau_column_[k] * vector.back();
  }
  image.back() = dot(tau_row_, vector) - system_.share_of_constants() * complementarity() * vector.back();
}

void InteriorPoint::begin_inverse(std::span<double> vector, Sweep& sweep) {
  sweep.solves.push_back({vector.first(tau_row_.size()), &tau_product_});
  sweep.sums.push_back(&vector.back());
}

void InteriorPoint::end_inverse(std::span<double> vector) {
  const double tau = vector.back() = cleaning_ ? 0 : (vector.back() - tau_product_) / *tau_pivot_;
  for (std::size_t k = 0; k < tau_solution_.size(); ++k) {
    vector[k] -= tau * tau_solution_[k];
  }
}

// The approximate inverse meets the row of tau, so that row needs no weight.
double InteriorPoint::inner(std::span<const double> left, std::span<const double> right) {
  double sum = 0;
  for (std::size_t k = 0; k < weights_.size(); ++k) {
    sum += weights_[k] * left[k] * right[k];
  }
  return sum;
}

void InteriorPoint::use(std::span<const double> solution, Sweep& sweep) {
  const double tau = direction_.tau = solution.back();
  direction_.kappa = -direction_.d_kappa - at_.kappa * tau;
  const std::span<const double> z = multipliers_of(solution);
  for (int i = 0; i < m_; ++i) {
    direction_.z[i] = z[i] + tau * at_.point.z[i];
    direction_.s[i] = -d_[i] - scaling_.diagonal[i] * solution[n_ + i] - tau * at_.s[i];
  }
  scaling_.each_entry(
      [&](int row, int term, double value) { direction_.s[row] -= value * solution[n_ + m_ + term]; });
  // Leaving a frame would magnify the solve's error, so there the slack follows from A x + s = b.
  for (const Scaling::Framed& cone : scaling_.framed()) {
    for (int i = cone.block.first; i < cone.block.first + cone.block.size; ++i) {
      direction_.s[i] =
          tau * at_.s[i] - problem_.A.dot(i, solution) - (direction_.share + tau) * at_.residual[n_ + i];
    }
  }

  double limit = 1 / settings_.step_share;
  limit = 1 + limit * tau < 0 ? -1 / tau : limit;
  limit = at_.kappa + limit * direction_.kappa < 0 ? -at_.kappa / direction_.kappa : limit;
  for (const ConeBlock& block : problem_.cones) {
    limit = cone_of(block).longest_step(block, {block.of(at_.s), block.of(at_.point.z)},
                                        {block.of(direction_.s), block.of(direction_.z)}, limit);
  }
  direction_.least_limit = std::isfinite(limit + tau) ? -limit : 0;
  sweep.maxima.push_back(&direction_.least_limit);
  if (at_.curved || !is_whole()) {
    direction_.first_order = dot(at_.s, direction_.z) + dot(direction_.s, at_.point.z);
    direction_.second_order = dot(direction_.s, direction_.z);
    sweep.sums.insert(sweep.sums.end(), {&direction_.first_order, &direction_.second_order});
  }
}

InteriorPoint::SquaredSizes InteriorPoint::write_right_side() {
  const double share = direction_.share;
  for (int k = 0; k < n_ + m_; ++k) {
    right_side_[k] = -share * at_.residual[k];
  }
  const std::span<double> rows = std::span(right_side_).subspan(n_, m_);
  scaling_.enter_frames(rows);
  const double residuals = inner(right_side_, right_side_);
  for (int i = 0; i < m_; ++i) {
    rows[i] = d_[i] - share * at_.residual[n_ + i];
  }
  scaling_.enter_frames(rows);
  right_side_.back() =
      dot(at_.point.z, d_) + system_.share_of_constants() * (direction_.d_kappa - share * complementarity());
  return {residuals, inner(right_side_, right_side_)};
}

Task<> InteriorPoint::find_direction(double share, double d_kappa, int refinements) {
  constexpr double kOfRightSide = 1e-14;
  constexpr double kCleanAccuracy = 1e-7;
  direction_.share = share;
  direction_.d_kappa = d_kappa;
  SquaredSizes squared = write_right_side();
  solution_ = right_side_;
  double column_product = 0;
  Sweep sweep;
  sweep.sums = {&squared.residuals, &squared.whole};
  begin_inverse(solution_, sweep);
  if (!tau_pivot_) {
    tau_solution_ = tau_column_;
    sweep.solves.push_back({tau_solution_, &column_product});
  }
  // A solve needs no assembled residual, so the point is measured on the way.
  const bool measures = !tau_pivot_ && !is_whole();
  if (measures) {
    begin_measure(sweep);
    sweep.contribute = [&] { squared = write_right_side(); };
  }
  co_await system_.make(sweep);
  if (measures) {
    take_products(products_);
  }
  tau_pivot_ = tau_pivot_.value_or(-complementarity() - column_product);
  end_inverse(solution_);
  const double goal =
      std::max((cleaning_ ? kCleanAccuracy : settings_.solve_accuracy) * std::sqrt(squared.residuals),
               kOfRightSide * std::sqrt(squared.whole));
  direction_.accurate =
      co_await refinement_.refine(system_, *this, right_side_, goal, at_.fine ? 0 : refinements, solution_);
}

double InteriorPoint::products_after(double length) const {
  const double tau = 1 + length * direction_.tau;
  return (complementarity() - at_.kappa +
          length * (direction_.first_order + length * direction_.second_order)) /
         (tau * tau);
}

bool InteriorPoint::is_centred_after(double length) const {
  const double shrink = 1 / (1 + length * direction_.tau);
  std::vector<double> s(m_);
  std::vector<double> z(m_);
  for (int i = 0; i < m_; ++i) {
    s[i] = (at_.s[i] + length * direction_.s[i]) * shrink;
    z[i] = (at_.point.z[i] + length * direction_.z[i]) * shrink;
  }
  const double mu = (products_after(length) + (at_.kappa + length * direction_.kappa) * shrink) / at_.degree;
  return std::ranges::all_of(problem_.cones, [&](const ConeBlock& block) {
    return cone_of(block).is_centred(block, {block.of(s), block.of(z)}, mu);
  });
}

Task<double> InteriorPoint::aim(double sigma, bool second_order) {
  constexpr double kBacktrack = 0.8;
  constexpr double kShortest = 1e-6;
  if (!second_order) {
    std::ranges::fill(direction_.s, 0.0);
    direction_.tau = 0;
  }
  for (std::size_t k = 0; k < problem_.cones.size(); ++k) {
    const ConeBlock& block = problem_.cones[k];
    cone_of(block).correct(block, {block.of(at_.s), block.of(at_.point.z)}, scaling_.of(k),
                           {block.of(direction_.s), block.of(direction_.z)}, sigma * at_.mu, block.of(d_));
  }
  co_await find_direction(cleaning_ ? 1 : 1 - sigma,
                          at_.kappa + direction_.kappa * direction_.tau - sigma * at_.mu, kMostRefinements);
  double negated_length = settings_.step_share * direction_.least_limit;
  if (at_.curved) {
    while (-negated_length > kShortest && !is_centred_after(-negated_length)) {
      negated_length *= kBacktrack;
    }
    Sweep sweep;
    sweep.maxima = {&negated_length};
    co_await system_.make(sweep);
  }
  co_return -negated_length > kShortest ? -negated_length : 0;
}

// Gondzio, "Multiple centrality corrections in a primal-dual method for linear programming": a longer step
// would leave a few products far from the others, and the right side is moved to bring them back.
Task<double> InteriorPoint::recentre(double sigma, double length) {
  constexpr double kLongEnough = 0.7;
  constexpr double kWorthAnother = 1.1;
  const std::vector<int> rows = problem_.inequalities();
  const double centre = sigma * at_.mu;
  for (int count = 0; count < settings_.most_correctors && length < kLongEnough; ++count) {
    const double aim = std::min(1.0, 1.5 * length + 0.2);
    for (const int i : rows) {
      d_[i] -=
          pull_toward(centre, (at_.s[i] + aim * direction_.s[i]) * (at_.point.z[i] + aim * direction_.z[i])) /
          at_.point.z[i];
    }
    const Direction before = direction_;
    const std::vector<double> solution_before = solution_;
    const double d_kappa = direction_.d_kappa - pull_toward(centre, (at_.kappa + aim * direction_.kappa) *
                                                                        (1 + aim * direction_.tau));
    co_await find_direction(1 - sigma, d_kappa, kMostRefinements);
    const double longer = -settings_.step_share * direction_.least_limit;
    if (!(longer > length) || (before.accurate && !direction_.accurate)) {
      direction_ = before;
      solution_ = solution_before;
      break;
    }
    if (longer < std::exchange(length, longer) * kWorthAnother) {
      break;
    }
  }
  co_return length;
}

void InteriorPoint::advance(double length) {
  const double shrink = 1 / (1 + length * direction_.tau);
  for (int j = 0; j < n_; ++j) {
    at_.point.x[j] += length * shrink * solution_[j];
  }
  for (int i = 0; i < m_; ++i) {
    at_.s[i] = (at_.s[i] + length * direction_.s[i]) * shrink;
    at_.point.z[i] = (at_.point.z[i] + length * direction_.z[i]) * shrink;
  }
  at_.kappa = (at_.kappa + length * direction_.kappa) * shrink;
}

Task<double> InteriorPoint::predict_and_correct() {
  constexpr double kShortStep = 0.1;
  constexpr double kRecentring = 0.7;
  d_ = at_.s;
  co_await find_direction(1, at_.kappa, kMostRefinements / 3);
  const double left = 1 - std::min(1.0, -direction_.least_limit);
  const bool recentring = settings_.most_correctors > 0 && !at_.curved;
  double sigma = left * left * left;
  double length = co_await aim(sigma, true);
  if (!direction_.accurate && !at_.fine && (settings_.digits == Digits::kAsNeeded || at_.curved)) {
    at_.fine = true;
    factor();
    length = co_await predict_and_correct();
    co_return length;
  }
  if (length < (recentring ? kShortStep / 5 : kShortStep)) {
    // Far from the central path, the second-order term misleads.
    sigma = kRecentring;
    length = co_await aim(sigma, false);
  }
  if (recentring && length > 0) {
    length = co_await recentre(sigma, length);
  }
  at_.distance *= direction_.accurate || at_.fine ? 1 - length * direction_.share : 1;
  co_return length;
}

// Residuals fall only as fast as mu, but the check wants slopes that cancel to twelve digits, and by then a
// curved cone has none left. A step that keeps mu and tau removes them at once, if there is room for it.
Task<double> InteriorPoint::clean() {
  constexpr double kRoomy = 0.4;
  constexpr double kWidening = 1.15;
  constexpr double kWhole = 0.999;
  // Not from the last step's direction, which a restored party would lack.
  std::ranges::fill(direction_.z, 0.0);
  direction_.kappa = 0;
  cleaning_ = true;
  const double length = co_await aim(1, false);
  cleaning_ = false;
  // Where the cones leave no room, each such step is as short as the last, and the point only grows.
  const bool worthwhile = length > std::clamp(kWidening * at_.cleaned, kRoomy, kWhole);
  at_.cleaned = worthwhile && length < kWhole ? length : 1;
  co_return worthwhile ? length : 0;
}

Task<bool> InteriorPoint::step() {
  constexpr double kNearEnough = 1e-6;
  CancellationScope::poll();
  factor();
  double length = 0;
  if (at_.curved && at_.cleaned < 1 && relative_mu() < kNearEnough) {
    length = co_await clean();
  }
  if (length == 0) {
    length = co_await predict_and_correct();
  }
  if (length == 0) {
    co_return false;
  }
  const double products = products_after(length);
  advance(length);
  find_residual();
  if (is_whole()) {
    co_await measure();
  } else {
    take_products(std::max(products, 0.0));
  }
  co_return std::isfinite(at_.mu + at_.magnitudes.primal + at_.magnitudes.dual);
}

}  // namespace saddlenet::conic
