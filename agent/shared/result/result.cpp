#include "agent/shared/result/result.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "agent/shared/common/labels.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

// In the order of the enumeration.
constexpr std::array<std::string_view, 10> kStatusNames = {
    "running",    "optimal",     "infeasible", "unbounded",  "round_limit",
    "time_limit", "interrupted", "failed",     "inaccurate", "feasible"};

std::vector<Clash> priced_rows(const std::vector<NamedValues>& certificate) {
  std::vector<Clash> couplings;
  for (const NamedValues& prices : certificate) {
    Clash rows{prices.name};
    for (int row = 0; row < std::ssize(prices.values); ++row) {
      if (std::abs(prices.values[row]) >= kLeastCertificatePrice) {
        rows.entries.push_back(row);
      }
    }
    if (!rows.entries.empty()) {
      couplings.push_back(std::move(rows));
    }
  }
  return couplings;
}

}  // namespace

std::string_view status_name(Status status) { return kStatusNames.at(static_cast<std::size_t>(status)); }

std::optional<Status> status_named(std::string_view name) {
  const auto* found = std::ranges::find(kStatusNames, name);
  return found == kStatusNames.end() ? std::nullopt
                                     : std::optional(static_cast<Status>(found - kStatusNames.begin()));
}

int exit_code(Status status, double tolerance) {
  switch (status) {
    case Status::kOptimal:
    case Status::kFeasible:
      return 0;
    case Status::kInfeasible:
    case Status::kUnbounded:
      return 3;
    case Status::kInaccurate:
      return 4;
    case Status::kRoundLimit:
    case Status::kTimeLimit:
      return tolerance == 0 ? 0 : 4;
    case Status::kRunning:
    case Status::kInterrupted:
    case Status::kFailed:
      break;
  }
  return 1;
}

std::optional<double> relative_gap(double objective, double bound) {
  const double distance = std::abs(objective - bound);
  const double gap = distance == 0 ? 0 : distance / std::abs(objective);
  return std::isfinite(gap) ? std::optional(gap) : std::nullopt;
}

std::optional<double> proved_gap(const Result& result) {
  if (!result.search || !result.search->bound || !result.objective) {
    return std::nullopt;
  }
  return relative_gap(*result.objective, *result.search->bound);
}

void put_in_terms_of(const PublicData& public_data, Result& result) {
  std::vector<NamedValues> sides;
  sides.reserve(public_data.couplings.size());
  for (const Coupling& coupling : public_data.couplings) {
    sides.push_back({coupling.name, coupling.scalar, coupling.rhs, coupling.columns});
  }
  for (auto* by_coupling : {&sides, &result.prices, &result.totals, &result.shortfall}) {
    label_couplings(*by_coupling, public_data);
  }
  label_shared(result.shared, public_data);
  for (std::size_t place = 0; place < sides.size(); ++place) {
    result.limits.push_back({public_data.couplings[place].sense, std::move(sides[place])});
  }
  if (result.status == Status::kInfeasible || result.status == Status::kUnbounded) {
    result.objective.reset();
  }
}

void add_conflict(const std::string& agent, const OwnConflict& own, Result& result) {
  constexpr std::size_t kMostHeaviest = 10;
  if (!result.conflict) {
    result.conflict = {own.is_joint ? priced_rows(result.prices) : std::vector<Clash>()};
  }
  if (!own.clashes.empty()) {
    result.conflict->agents.emplace_back(agent, own.clashes);
  }
  if (auto& heaviest = result.conflict->heaviest; own.weight > 0) {
    const double weight = own.weight.value_or(0);
    heaviest.emplace(std::ranges::find_if(heaviest, [&](const auto& other) { return other.second < weight; }),
                     agent, weight);
    heaviest.resize(std::min(heaviest.size(), kMostHeaviest));
  }
}

void stamp(Result& result, std::uint64_t run, double finished_unix_seconds) {
  result.run_id = fmt::format("{:016x}", run);
  result.finished_at = time_text(finished_unix_seconds);
}

std::uint64_t run_of(const Result& result) {
  constexpr int kHexadecimal = 16;
  std::uint64_t run = 0;
  std::from_chars(result.run_id.data(), result.run_id.data() + result.run_id.size(), run, kHexadecimal);
  return run;
}

std::string path_beside(const std::string& result_path, std::string_view ending) {
  constexpr std::string_view kEnding = ".json";
  return result_path.substr(0, result_path.size() - (result_path.ends_with(kEnding) ? kEnding.size() : 0)) +
         std::string(ending);
}

std::optional<Measurement> returned_measurement(const Result& result) {
  if (!result.measured_round || !result.objective || !result.residuals) {
    return std::nullopt;
  }
  return Measurement{.round = *result.measured_round,
                     .objective = *result.objective,
                     .residuals = *result.residuals,
                     .prices = result.prices,
                     .bound = result.search ? result.search->bound : std::nullopt};
}

Result own_result(const std::string& agent, const SolverOptions& options, const Outcome& outcome,
                  double seconds) {
  Result result{
      .status = outcome.status,
      .message = outcome.message,
      .method = outcome.method == nullptr ? method_name(options) : std::string(outcome.method->name),
      .tolerance = options.tolerance.value_or(0),
      .rounds = outcome.rounds,
      .setup_rounds = outcome.setup_rounds,
      .seconds = seconds,
      .dual_radius = outcome.dual_radius,
      .note = outcome.note,
      .prices = outcome.point.prices,
      .shared = outcome.point.shared,
      .shortfall = outcome.shortfall,
      .totals = outcome.totals,
      .search = outcome.search};
  if (outcome.measured) {
    result.objective = outcome.measured->objective;
    result.measured_round = outcome.measured->round;
    result.residuals = outcome.measured->residuals;
  }
  result.agents.push_back({.name = agent, .objective = outcome.objective, .point = outcome.point});
  if (outcome.conflict && outcome.status == Status::kInfeasible) {
    add_conflict(agent, *outcome.conflict, result);
  }
  return result;
}

}  // namespace saddlenet
