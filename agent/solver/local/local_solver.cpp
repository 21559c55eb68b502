#include "agent/solver/local/local_solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/model/evaluate.hpp"
#include "agent/solver/local/dual_newton.hpp"

namespace saddlenet {

/// The conic problem, and what it takes to put other terms into it.
struct LocalSolver::Conic {
  conic::Solver solver;
  std::vector<LoweredLink> links;
  std::vector<double> link_constants;
  std::vector<double> product_slopes;
  std::vector<int> product_entries;
  std::vector<double> product_values;
  std::vector<double> cost_slopes;  ///< Only with products.

  explicit Conic(LoweredModel lowered)
      : solver(std::move(lowered.problem)),
        links(std::move(lowered.links)),
        product_slopes(std::move(lowered.product_slopes)),
        product_entries(std::move(lowered.product_entries)) {
    const conic::Problem& problem = solver.problem();
    for (const LoweredLink& link : links) {
      link_constants.push_back(problem.b[link.row]);
    }
    for (const int entry : product_entries) {
      product_values.push_back(problem.P.values[entry]);
    }
    if (!product_slopes.empty()) {
      cost_slopes = problem.q;
    }
  }

  conic::Solver& under(const LocalTerms& terms) {
    conic::Problem& problem = solver.problem();
    if (!cost_slopes.empty()) {
      const bool opposed = !terms.opposed_slopes.empty();
      const std::vector<double>& slopes = opposed ? terms.opposed_slopes : product_slopes;
      problem.q = cost_slopes;
      for (std::size_t j = 0; j < slopes.size(); ++j) {
        problem.q[j] += slopes[j];
      }
      for (std::size_t k = 0; k < product_entries.size(); ++k) {
        problem.P.values[product_entries[k]] = opposed ? 0 : product_values[k];
      }
    }
    for (std::size_t k = 0; k < links.size(); ++k) {
      problem.q[links[k].column] = terms.links[k].price;
      problem.P.values[links[k].curvature] = terms.links[k].penalty;
      problem.b[links[k].row] = link_constants[k] - terms.links[k].shift;
    }
    return solver;
  }
};

SADDLENET_OUTLINE(LocalSolver::Conic, solver, links, link_constants, product_slopes, product_entries,
                  product_values, cost_slopes)

namespace {

/// A solve aims for its tolerance, and is content with this multiple.
constexpr double kLeeway = 100;

std::optional<Flyweight<Polytope>> shared_polytope(LocalSolver::Conic& conic) {
  std::optional<Polytope> polytope =
      conic.product_slopes.empty() ? polytope_of(conic.solver.problem(), conic.solver.sizes(), conic.links)
                                   : std::nullopt;
  return polytope ? std::optional(Flyweight(std::make_shared<Polytope>(*std::move(polytope)))) : std::nullopt;
}

/// Each r and its multiplier follow the new terms at once, while the variables stay.
void follow_links(const conic::Problem& problem, std::span<const LoweredLink> links, const LocalTerms& terms,
                  LocalState& state) {
  for (std::size_t k = 0; k < links.size(); ++k) {
    const LinkTerms& link = terms.links[k];
    const int row = links[k].row;
    double& amount = state.x[links[k].column] = 0;
    amount = problem.A.dot(row, state.x) - problem.b[row];
    state.z[row] = link.price + link.penalty * amount;
    if (state.z[row] < 0 && link.penalty > 0 && row >= problem.cones.front().size) {
      amount = -link.price / link.penalty;
      state.z[row] = 0;
    }
  }
}

/// While it lives, a solver that others share works with this agent's factor.
class FactorLoan {
 public:
  FactorLoan(conic::DirectSystem::Factor& own, conic::Solver& solver) : own_(own), solver_(solver) {
    std::swap(own_, solver_.factor());
  }
  FactorLoan(const FactorLoan&) = delete;
  FactorLoan& operator=(const FactorLoan&) = delete;
  ~FactorLoan() { std::swap(own_, solver_.factor()); }

 private:
  conic::DirectSystem::Factor& own_;
  conic::Solver& solver_;
};

}  // namespace

LocalSolver::LocalSolver(const Model& model, std::span<const ModelLink> links, bool with_cost)
    : LocalSolver(lower_model(model, links, with_cost)) {}

LocalSolver::LocalSolver(LoweredModel lowered) : LocalSolver(std::make_shared<Conic>(std::move(lowered))) {}

LocalSolver::LocalSolver(const std::shared_ptr<Conic>& conic)
    : links_(conic->links),
      polytope_(shared_polytope(*conic)),
      factor_(conic->solver.factor()),
      conic_(conic) {}

bool LocalSolver::settle_in_polytope(const LocalTerms& terms, double tolerance, LocalState& state) {
  constexpr int kPassesPerSolve = 8;
  if (!polytope_) {
    return false;
  }
  const bool cold = state.x.empty();
  const Bound<Polytope> polytope = polytope_->bind();
  const DualNewtonResult result = settle_by_dual_newton(*polytope, terms.links, state);
  factor_.solves += result.passes / kPassesPerSolve;
  // A first answer is checked, as an interior point would be.
  if (cold && result.settled && !(check(terms, state).relative() <= tolerance)) {
    state = {};
    return false;
  }
  return result.settled;
}

SolveStatus LocalSolver::solve_in_cones(conic::Solver& solver, const LocalTerms& terms, double tolerance,
                                        LocalState& state) const {
  if (!state.x.empty()) {
    // With no links, nothing has changed since it was found.
    if (links_.empty() && terms.opposed_slopes.empty() && solver.problem().is_curved() &&
        conic::check_optimality(solver.problem(), state).relative() <= kLeeway * tolerance) {
      return SolveStatus::kSolved;
    }
    thread_local LocalState trial;
    trial = state;
    follow_links(solver.problem(), links_, terms, trial);
    if (solver.settle(trial, kLeeway * tolerance)) {
      state = trial;
      return SolveStatus::kSolved;
    }
  }
  conic::Solution solution = solver.solve(tolerance, kLeeway * tolerance);
  if (solution.verdict == conic::Verdict::kInfeasible) {
    return SolveStatus::kInfeasible;
  }
  if (solution.verdict == conic::Verdict::kImprovingRay) {
    return SolveStatus::kImprovingRay;
  }
  state = std::move(solution.point);
  return solution.verdict == conic::Verdict::kOptimal ? SolveStatus::kSolved : SolveStatus::kInaccurate;
}

SolveStatus LocalSolver::solve(const LocalTerms& terms, double tolerance, LocalState& state) {
  kept_bounds_ = settle_in_polytope(terms, tolerance, state);
  if (kept_bounds_) {
    return SolveStatus::kSolved;
  }
  const Bound<Conic> own = conic_.bind();
  conic::Solver& solver = own->under(terms);
  const FactorLoan loan(factor_, solver);
  return solve_in_cones(solver, terms, tolerance, state);
}

conic::OptimalityError LocalSolver::check(const LocalTerms& terms, const LocalState& state) {
  const Bound<Conic> own = conic_.bind();
  return conic::check_optimality(own->under(terms).problem(), state);
}

double LocalSolver::gap_behind_rounding(const LocalTerms& terms, const LocalState& state) {
  const Bound<Conic> own = conic_.bind();
  return conic::gap_behind_rounding(own->under(terms).problem(), state);
}

void read_variables(const Model& model, std::span<const double> unknowns, std::span<double> point) {
  for (std::size_t i = 0; i < point.size(); ++i) {
    point[i] = std::min(std::max(unknowns[i], model.lower[i]), model.upper[i]);
  }
  nudge_into_domains(model, point);
}

void LocalSolver::trace(Footprint& footprint) const {
  footprint.add(links_, polytope_ ? polytope_->own_numbers() : conic_.own_numbers(), factor_.factored);
  factor_.ldl.trace(footprint);
}

StepShape LocalSolver::step_shape() const {
  const Bound<Conic> own = conic_.bind();
  const conic::FactorPattern& pattern = factor_.ldl.pattern();
  StepShape shape{static_cast<double>(pattern.rows.size()), 0, own->solver.problem().is_curved()};
  for (int column = 0; column < pattern.eliminated; ++column) {
    shape.factor_operations += static_cast<double>(pattern.length(column)) * pattern.length(column) / 2;
  }
  return shape;
}

bool LocalSolver::fits(const LocalState& state) const {
  if (state.x.empty()) {
    return true;
  }
  const Bound<Conic> own = conic_.bind();
  const conic::Problem& problem = own->solver.problem();
  return std::ssize(state.x) == problem.columns() && std::ssize(state.z) == problem.rows();
}

}  // namespace saddlenet
