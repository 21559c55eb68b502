#include "agent/method/interior/warm_point.hpp"

#include <algorithm>
#include <cmath>

#include "agent/shared/common/edge_names.hpp"

namespace saddlenet {
namespace {

/// Null unless it has that size.
const NamedValues* kept_list(const Context& context, std::string_view name, int size) {
  const std::vector<NamedValues>& links = context.setup.warm_start.links;
  const auto found = std::ranges::find(links, name, &NamedValues::name);
  return found != links.end() && std::ssize(found->values) == size ? &*found : nullptr;
}

}  // namespace

std::vector<NamedValues> kept_iterate(const Context& context, const JointPart& part,
                                      const conic::Equilibration& sizes, const conic::PrimalDual& point) {
  const conic::Problem& problem = part.problem;
  conic::Metric metric;
  metric.assign(problem, sizes, conic::magnitudes_of(problem, sizes, point));
  std::vector<NamedValues> kept{{kConicMultipliers, false, point.z}};
  for (const int row : problem.inequalities()) {
    const double slack = problem.b[row] - problem.A.dot(row, point.x);
    kept.front().values[row] = point.z[row] > metric.rows[row] * slack ? point.z[row] : 0;
  }
  if (const int variables = context.model->variable_count(); variables < problem.columns()) {
    kept.push_back({kConicHelpers, false, {point.x.begin() + variables, point.x.end()}});
  }
  return kept;
}

bool has_kept_iterate(const Context& context, const JointPart& part) {
  return context.purpose == Purpose::kSolve &&
         kept_list(context, kConicMultipliers, part.problem.rows()) != nullptr;
}

conic::Task<conic::PrimalDual> warm_point(const Context& context, const JointPart& part,
                                          conic::Parties& parties) {
  const int n = part.problem.columns();
  conic::PrimalDual warm{context.starting_point(), std::vector<double>(part.problem.rows())};
  const std::vector<double> consensus = context.starting_consensus(warm.x);
  if (const NamedValues* helpers = kept_list(context, kConicHelpers, n - context.model->variable_count())) {
    warm.x.insert(warm.x.end(), helpers->values.begin(), helpers->values.end());
  }
  warm.x.resize(n, NAN);
  if (const NamedValues* multipliers = kept_list(context, kConicMultipliers, part.problem.rows())) {
    warm.z = multipliers->values;
  }
  std::vector<double> sums(part.problem.shares.size());
  std::vector<double> carriers(sums.size());
  for (std::size_t entry = 0; entry < consensus.size(); ++entry) {
    sums[part.entry_unknowns[entry]] = consensus[entry];
    carriers[part.entry_unknowns[entry]] = 1;
  }
  conic::Sweep sweep;
  sweep.spread = {sums, carriers};
  co_await parties.make(sweep);
  for (const int unknown : part.front.unknowns) {
    (unknown < n ? warm.x[unknown] : warm.z[unknown - n]) = sums[unknown] / std::max(carriers[unknown], 1.0);
  }
  co_return warm;
}

}  // namespace saddlenet
