#include "coordinator/deploy/parties.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

// With the project's name around it, a container's name must still fit a DNS label.
constexpr std::size_t kLongestNamePart = 24;

std::string host_label(std::string_view name) {
  std::string label = "agent-";
  for (const char letter : name.substr(0, kLongestNamePart)) {
    if (letter >= 'A' && letter <= 'Z') {
      label += static_cast<char>(letter - 'A' + 'a');
    } else if ((letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9')) {
      label += letter;
    } else if (label.back() != '-') {
      label += '-';
    }
  }
  if (label.back() == '-') {
    label.pop_back();
  }
  return label;
}

}  // namespace

std::vector<Party> Parties::all() const {
  std::vector<Party> both = agents;
  both.insert(both.end(), workers.begin(), workers.end());
  return both;
}

Parties parties_of(const Problem& problem, int workers, std::string worker_stem) {
  Parties parties;
  std::set<std::string> taken;
  for (int number = 0; const AgentEntry& agent : problem.agents) {
    ++number;
    if (workers == 0 || !agent.source) {
      const std::string label = host_label(agent.name);
      // A label never has two dashes in a row, so this meets no other agent's.
      parties.agents.push_back(
          {taken.insert(label).second ? label : fmt::format("{}--{}", label, number), agent.name, &agent});
    }
  }
  if (const auto hosted = std::ssize(problem.agents) - std::ssize(parties.agents); workers > hosted) {
    throw InputError(
        fmt::format("--workers is {}, but workers host only agents that are not private, and there {}",
                    workers, hosted == 1 ? "is 1" : "are " + with_commas(hosted)));
  }
  while (std::ranges::any_of(
      problem.agents, [&](const AgentEntry& agent) { return agent.name.starts_with(worker_stem + "-"); })) {
    worker_stem += 'x';
  }
  for (int number = 0; number < workers; ++number) {
    parties.workers.push_back({fmt::format("worker-{}", number), fmt::format("{}-{}", worker_stem, number)});
  }
  parties.worker_stem = std::move(worker_stem);
  return parties;
}

std::vector<std::string> coordinator_flags(const DeploySettings& settings, const Parties& parties,
                                           const std::string& results) {
  std::vector<std::string> flags;
  if (settings.workers > 0) {
    flags = {"--workers", std::to_string(settings.workers), "--worker-names", parties.worker_stem + "-*"};
  }
  if (settings.every_seconds) {
    flags.insert(flags.end(),
                 {"--every", fmt::format("{}", *settings.every_seconds), "--history", results + "/history"});
  }
  if (settings.every_seconds && settings.workers > 0) {
    // A worker that never starts must not hold up the first cycle for ever.
    flags.insert(flags.end(), {"--join-timeout", "60"});
  }
  return flags;
}

}  // namespace saddlenet
