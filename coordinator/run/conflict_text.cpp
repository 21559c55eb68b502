#include "coordinator/run/conflict_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kMostClashesListed = 6;

std::string clash_text(const Clash& clash) {
  constexpr std::size_t kLongestText = 60;
  std::string text = clash.name;
  if (!clash.text.empty() && clash.text.size() <= kLongestText) {
    text += " (" + clash.text + ")";
  }
  if (clash.entries.size() > kMostClashesListed) {
    return fmt::format("{} in {} entries", text, with_commas(std::ssize(clash.entries)));
  }
  const bool is_whole = !clash.text.empty() && clash.entries == std::vector{0};
  return is_whole ? text : fmt::format("{} at {}", text, fmt::join(clash.entries, ", "));
}

}  // namespace

std::string clashes_text(const std::vector<Clash>& clashes) {
  std::string text;
  for (std::size_t place = 0; place < std::min(kMostClashesListed, clashes.size()); ++place) {
    text += (place == 0 ? "" : "; ") + clash_text(clashes[place]);
  }
  return clashes.size() > kMostClashesListed ? text + "; and more" : text;
}

std::vector<ConflictRow> conflict_rows(const Conflict& conflict, std::size_t most) {
  std::vector<ConflictRow> rows;
  for (const auto& [agent, weight] : conflict.heaviest) {
    rows.push_back({agent, weight});
  }
  rows.resize(std::min(rows.size(), most));
  for (const auto& [agent, clashes] : conflict.agents) {
    if (const auto row = std::ranges::find(rows, agent, &ConflictRow::agent); row != rows.end()) {
      row->clashes = clashes_text(clashes);
    } else if (rows.size() < most) {
      rows.push_back({agent, std::nullopt, clashes_text(clashes)});
    }
  }
  return rows;
}

}  // namespace saddlenet
