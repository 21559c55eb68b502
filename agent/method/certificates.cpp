#include "agent/method/certificates.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

// A proof of infeasibility covers variables without bounds out to this many times their size.
constexpr double kProofReach = 1e7;
// A proof must clear zero by this share of its terms, which is far more than the local solver's error.
constexpr double kProofMargin = 1e-7;
// A ray is read off a point this many times beyond the model's scales.
constexpr double kRayExtent = 1e9;
constexpr double kRayNegligible = 1e-7;
constexpr double kRaySlack = 1e-8;

/// The cost that a block's price or pull puts on a typical amount.
double pressure_of(const BlockTotals& block, const Commons& commons) {
  double strongest = block.largest_demand;
  if (!is_shared_block(commons, block.block)) {
    strongest = 0;
    for (const double price : block.mean) {
      strongest = std::max(strongest, std::abs(price));
    }
  }
  return strongest * (block.scale > 0 ? block.scale : 1);
}

double largest_pressure(const Reading& reading, const Commons& commons) {
  double largest = 0;
  for (const BlockTotals& block : reading.totals.blocks) {
    largest = std::max(largest, pressure_of(block, commons));
  }
  return largest;
}

}  // namespace

Suspicion::Suspicion(int delay) : next_round_(10 + 2 * static_cast<std::int64_t>(delay)) {}

std::optional<Topic> Suspicion::consider(const Reading& reading, const Assessment& assessment,
                                         const Commons& commons, bool prices_grow) {
  constexpr double kFeasible = 1e-8;
  if (reading.round < next_round_) {
    return std::nullopt;
  }
  next_round_ = reading.round + reading.round / 3;
  const double pressure = largest_pressure(reading, commons);
  const bool stuck = assessment.infeasibility > std::max(kFeasible, infeasibility_ / 2);
  const bool rising = !prices_grow || (pressure_ > 0 && pressure > 1.2 * pressure_);
  infeasibility_ = assessment.infeasibility;
  pressure_ = pressure;
  if (reading.extent > kRayExtent && assessment.infeasibility <= kFeasible) {
    return Topic::kUnbounded;
  }
  return stuck && rising ? std::optional(Topic::kInfeasible) : std::nullopt;
}

Sheet infeasibility_sheet(Context& context, const Candidate& candidate, std::span<const double> means) {
  if (context.model == nullptr) {
    return {{{0, 0}, {1}}, {}};
  }
  std::vector<double> charges(means.begin(), means.end());
  const int rows = context.layout().row_count;
  std::copy(candidate.outflows.begin() + rows, candidate.outflows.end(), charges.begin() + rows);
  Reply reply = context.model->reply(charges, false, candidate.point, kProofReach);
  if (reply.status != SolveStatus::kSolved) {
    reply = context.model->reply(charges, false, candidate.point, kProofReach, true);
  }
  double size = context.model->charge_at(candidate.point, charges).size;
  for (int entry = 0; entry < context.layout().size(); ++entry) {
    size += 0.1 * std::abs(charges[entry]) * context.model->entry_scale(entry);
  }
  const double least = context.model->charge_at(reply.point, charges).rate;
  const bool unsure = reply.status != SolveStatus::kSolved || !std::isfinite(least + size);
  return {{{least, size}, {unsure ? 1.0 : 0.0}}, {}};
}

std::optional<std::string> infeasibility_proof(const Sheet& total, const Reading& reading,
                                               const Commons& commons) {
  constexpr double kNotable = 1e-3;
  constexpr int kMostNames = 8;
  const std::span<const double> sums = total.head_sums(2);
  if (total.head.maxima.at(0) > 0 || !(sums[0] > kProofMargin * sums[1])) {
    return std::nullopt;
  }
  const double strongest = largest_pressure(reading, commons);
  std::string names;
  int count = 0;
  for (const BlockTotals& block : reading.totals.blocks) {
    if (pressure_of(block, commons) >= kNotable * strongest && ++count <= kMostNames) {
      names += names.empty() ? "" : ", ";
      names += is_shared_block(commons, block.block) ? "agreement on '" : "coupling '";
      names += name_block(commons, block.block, {}).name + "'";
    }
  }
  if (count > kMostNames) {
    names += " and " + std::to_string(count - kMostNames) + " more";
  }
  return "within their own constraints the agents cannot meet " + names +
         "; weighted by the diverging prices, even their best efforts fall short";
}

std::vector<Part> ray_parts(const Reading& reading) {
  Totals cleaned = reading.totals;
  for (BlockTotals& block : cleaned.blocks) {
    for (double& rate : block.mean) {
      rate = std::abs(rate) < kRayNegligible * reading.extent * block.scale ? 0 : rate;
    }
  }
  return mean_parts(cleaned);
}

Sheet ray_sheet(Context& context, const Candidate& candidate, std::span<const double> means, double extent) {
  const Layout& layout = context.layout();
  std::vector<double> direction = candidate.point;
  for (int index = layout.row_count; index < layout.size(); ++index) {
    direction[layout.entries[index].column] = means[index];
  }
  const Ray ray = context.model != nullptr ? context.model->ray(direction, kRayNegligible * extent, kRaySlack)
                                           : Ray{false, {}, std::vector<Drift>(layout.row_count)};
  const double gainer = ray.cost.rate < 0 ? context.setup.agent_count - context.setup.index : 0;
  Sheet sheet{{{ray.cost.rate, ray.cost.size}, {ray.feasible ? 0.0 : 1.0, gainer}}, {}};
  for (const Block& block : layout.blocks) {
    if (!block.shared) {
      Figures& figures = sheet.parts.emplace_back(Part{block.id, {}}).figures;
      for (const Drift& row : std::span(ray.rows).subspan(block.first, block.size)) {
        figures.sums.insert(figures.sums.end(), {row.rate, row.size});
      }
    }
  }
  return sheet;
}

std::optional<int> ray_proof(const Sheet& total, const Commons& commons, int agent_count) {
  const std::span<const double> cost = total.head_sums(2);
  if (total.head.maxima.at(0) > 0 || !(cost[0] < -100 * kRaySlack * cost[1])) {
    return std::nullopt;
  }
  for (const Part& part : total.parts) {
    const std::vector<double>& sums = part.figures.sums;
    const bool equality = commons.couplings.at(part.block).sense == Sense::kEqual;
    for (std::size_t i = 0; i + 1 < sums.size(); i += 2) {
      if ((equality ? std::abs(sums[i]) : sums[i]) > kRaySlack * sums[i + 1]) {
        return std::nullopt;
      }
    }
  }
  return agent_count - static_cast<int>(std::min<double>(total.head.maxima.at(1), agent_count));
}

}  // namespace saddlenet
