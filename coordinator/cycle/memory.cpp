#include "coordinator/cycle/memory.hpp"

#include <algorithm>

#include "agent/common/horizon.hpp"
#include "coordinator/run/warm_start.hpp"

namespace saddlenet {
namespace {

std::int64_t rows_moved(const Problem& problem, std::int64_t since_cycle, std::int64_t cycle) {
  constexpr std::int64_t kMostCycles = 1 << 30;
  return since_cycle == 0 ? 0 : std::clamp<std::int64_t>(cycle - since_cycle, 0, kMostCycles) * problem.shift;
}

}  // namespace

void Memory::note_point(const Result& result) {
  if (!is_worth_resuming(result.status)) {
    point_.reset();
  } else if (result.rounds > 0) {
    point_ = result;
  }
}

bool Memory::start_warm(Problem& part, std::int64_t cycle) const {
  if (point_) {
    start_from(part, *point_, rows_moved(part, point_->cycle, cycle));
  }
  return point_.has_value();
}

void Memory::note_agreed(const Result& result) {
  agreed_cycle_ = result.cycle;
  contributions_.clear();
  for (const AgentResult& agent : result.agents) {
    contributions_[agent.name] = agent.point.contributions;
  }
  for (const Absence& absence : result.absent.value_or(std::vector<Absence>())) {
    contributions_[absence.name] = absence.stand_in;
  }
}

std::vector<NamedValues> Memory::stand_in(const AgentEntry& agent, const Problem& whole,
                                          std::int64_t cycle) const {
  const auto last = contributions_.find(agent.name);
  if (!agent.stand_in || !agent.stand_in->is_last || last == contributions_.end()) {
    return agent.stand_in.value_or(StandIn()).given;
  }
  std::vector<NamedValues> moved = last->second;
  shift_rows(moved, rows_moved(whole, agreed_cycle_, cycle), NewRows::kZero);
  std::vector<NamedValues> fitting;
  for (const Coupling& coupling : whole.public_data->couplings) {
    const auto rows = std::ranges::find(moved, coupling.name, &NamedValues::name);
    if (rows != moved.end() && rows->columns == coupling.columns) {
      // The horizon may have grown or shrunk.
      rows->values.resize(coupling.rhs.size());
      fitting.push_back({coupling.name, coupling.scalar, rows->values, coupling.columns});
    }
  }
  return fitting;
}

std::set<NamePair> Memory::doubtful_links(std::int64_t cycle) {
  constexpr std::int64_t kCyclesAvoided = 10;
  std::erase_if(links_down_, [&](const auto& link) { return cycle - link.second > kCyclesAvoided; });
  std::set<NamePair> links;
  for (const auto& link : links_down_) {
    links.insert(link.first);
  }
  return links;
}

}  // namespace saddlenet
