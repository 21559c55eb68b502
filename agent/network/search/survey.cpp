#include "agent/network/search/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/base/numeric/coarsen.hpp"

namespace saddlenet::search {
namespace {

/// Steps are counted in parts of this, which takes in six decimals and thirds.
constexpr double kParts = 9e6;
constexpr double kNoStep = -1;

/// The step of a form over whole columns, in parts: 0 for a constant.
double step_of(const Form& form, std::span<const int> whole) {
  constexpr double kRounding = 1e-15;
  constexpr double kMostParts = 1e13;
  std::int64_t step = 0;
  for (const Term& term : form.terms) {
    const double parts = std::abs(term.coefficient) * kParts;
    if (!std::ranges::binary_search(whole, term.column) || parts > kMostParts ||
        std::abs(parts - std::round(parts)) > kRounding * parts) {
      return kNoStep;
    }
    step = std::gcd(step, std::llround(parts));
  }
  return static_cast<double>(step);
}

struct Steps {
  Numbers least;  ///< Of the agents' steps that are not 0.
  Numbers offsets;

  void fields(Fields& f) {
    f.list(least, [&](double& step) { f.min(step); });
    f.sum_list(offsets);
  }
};

// Euclid's algorithm by minima: each agent offers the common divisor of its step and the least so far.
Task<std::vector<Lattice>> find_lattices(const std::vector<Form>& forms, std::span<const int> whole,
                                         Channel& channel) {
  Numbers own(forms.size());
  std::ranges::transform(forms, own.begin(), [&](const Form& form) { return step_of(form, whole); });
  Steps steps{Numbers(forms.size(), kLargestSent), Numbers(forms.size())};
  const auto is_step = [](double step) { return step > 0 && step < kLargestSent; };
  for (Numbers before; before != steps.least;) {
    before = steps.least;
    for (std::size_t k = 0; k < forms.size(); ++k) {
      steps.offsets[k] = is_step(before[k]) ? forms[k].constant : 0;
      if (is_step(before[k]) && own[k] > 0) {
        steps.least[k] = static_cast<double>(std::gcd(std::llround(before[k]), std::llround(own[k])));
      } else if (own[k] != 0) {
        steps.least[k] = std::min(before[k], own[k]);
      }
    }
    co_await channel.sum(steps);
  }
  std::vector<Lattice> lattices(forms.size());
  for (std::size_t k = 0; k < forms.size(); ++k) {
    lattices[k] = is_step(steps.least[k]) ? Lattice{steps.least[k] / kParts, steps.offsets[k]} : Lattice{};
  }
  co_return lattices;
}

struct Census {
  Survey* survey = nullptr;
  bool is_curved = false;
  bool has_open_integers = false;

  void fields(Fields& f) {
    f.sum(survey->integer_agents, survey->cost_scale);
    f.max(is_curved, has_open_integers);
    for (std::size_t coupling = 0; coupling < survey->keepers.size(); ++coupling) {
      f.min(survey->keepers[coupling]);
      f.max(survey->amounts[coupling]);
      f.sum(survey->totals[coupling]);
    }
  }
};

bool is_curved(const Model& model) {
  return !model.cones.empty() || std::ranges::any_of(model.variables, [](const Variable& variable) {
    return variable.ball.has_value();
  }) || std::ranges::any_of(model.nodes, [](const Node& node) {
    return node.atom != &atoms::kCopy && node.atom != &atoms::kAbs && node.atom != &atoms::kMax;
  });
}

}  // namespace

double Survey::raised(double bound) const {
  constexpr double kDoubt = 1e-7;
  if (costs.step == 0 || !std::isfinite(bound)) {
    return bound;
  }
  const double sure = bound - kDoubt * (std::abs(bound) + std::abs(costs.offset) + costs.step);
  return std::max(bound, costs.offset + costs.step * std::ceil((sure - costs.offset) / costs.step));
}

Task<Survey> take_survey(const OwnPart& own, const ModelSubproblem& subproblem, const AgentSetup& setup,
                         Channel& channel) {
  const std::size_t couplings = setup.public_data->couplings.size();
  const Narrowed& narrowed = own.narrowed();
  Survey survey{.integer_agents = narrowed.whole.empty() ? 0.0 : 1.0,
                .cost_scale = subproblem.cost_scale(),
                .keepers = Numbers(couplings, setup.agent_count),
                .amounts = Numbers(couplings),
                .totals = Numbers(couplings)};
  for (const Block& block : subproblem.layout().blocks) {
    for (int entry = block.first; !block.shared && entry < block.first + block.size; ++entry) {
      survey.keepers[block.id] = setup.index;
      survey.amounts[block.id] = std::max(survey.amounts[block.id], subproblem.entry_scale(entry));
      survey.totals[block.id] = survey.amounts[block.id];
    }
  }
  Census census{&survey, is_curved(narrowed.model), std::ranges::any_of(narrowed.whole, [&](int column) {
                  return std::isinf(narrowed.model.upper[column] - narrowed.model.lower[column]);
                })};
  co_await channel.sum(census);
  survey.rays_carry_over = !census.is_curved || !census.has_open_integers;

  std::vector<Form> forms;
  for (const Row& row : own.rows()) {
    forms.push_back(form_of(narrowed.model, row));
  }
  forms.push_back(narrowed.model.objective);
  const std::vector<Lattice> lattices = co_await find_lattices(forms, narrowed.whole, channel);
  survey.costs = lattices.back();
  for (const Row& row : own.rows()) {
    const auto [step, offset] = lattices[survey.limits.size()];
    const double leeway = 2 * setup.solver.tolerance.value_or(0) * (1 + std::abs(row.limit));
    const double below =
        step > 0 ? offset + step * std::floor((row.limit + leeway - offset) / step) : row.limit;
    const bool is_between = below < row.limit - leeway;
    survey.misses_equality = survey.misses_equality || (row.equality && is_between);
    survey.limits.push_back(is_between && !row.equality ? below : row.limit);
  }
  co_return survey;
}

}  // namespace saddlenet::search
