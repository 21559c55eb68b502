#include "coordinator/cycle/memory.hpp"

#include "agent/shared/common/horizon.hpp"
#include "coordinator/run/warm_start.hpp"

namespace saddlenet {

void Memory::note_point(const Result& result) {
  if (!is_worth_resuming(result.status)) {
    point_.reset();
  } else if (result.rounds > 0) {
    point_ = result;
  }
}

bool Memory::start_warm(Problem& part, std::int64_t cycle) const {
  if (point_) {
    start_from(part, *point_, rows_moved(point_->cycle, cycle, part.shift));
  }
  return point_.has_value();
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
