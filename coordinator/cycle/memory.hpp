#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>

#include "agent/shared/result/result.hpp"
#include "coordinator/network/rewiring.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// What one cycle leaves for later ones to be quicker. No answer depends on it.
class Memory {
 public:
  /// Of any attempt.
  void note_point(const Result& result);
  void forget_point() { point_.reset(); }
  /// Returns whether there was a point to start from.
  bool start_warm(Problem& part, std::int64_t cycle) const;

  void note_link_down(const NamePair& link, std::int64_t cycle) { links_down_[link] = cycle; }
  /// Those that were down of late. It forgets the others, so that they are tried again.
  std::set<NamePair> doubtful_links(std::int64_t cycle);

 private:
  std::optional<Result> point_;
  std::map<NamePair, std::int64_t> links_down_;
};

}  // namespace saddlenet
