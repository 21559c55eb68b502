// The penalties with which a cold start begins. Like PDLP's first primal weight (see penalty_balance.hpp),
// each is a ratio of typical sizes, so that units do not matter.
#pragma once

#include <vector>

#include "agent/network/iteration/context.hpp"

namespace saddlenet {

/// For a geometric mean over the agents that know a magnitude.
struct LogMean {
  double logarithms = 0;
  double count = 0;

  void fields(Fields& f) { f.sum(logarithms, count); }
};

/// The typical cost, and each entry's typical amount.
struct TypicalScales {
  static constexpr Topic kTopic = kFirstMethodTopic;

  struct OfBlock {
    int block = 0;
    std::vector<LogMean> amounts;

    void fields(Fields& f) { f.list(amounts); }
  };

  LogMean cost;
  std::vector<OfBlock> blocks;

  void fields(Fields& f) {
    cost.fields(f);
    f.blocks(blocks);
  }
};

TypicalScales own_scales(const Context& context);
/// From the network's total.
std::vector<BlockValues> first_penalties(const TypicalScales& total, const PublicData& public_data);
/// What this agent would choose alone: one per entry, and 0 where it has nothing to go by.
std::vector<double> guess_penalties(const Context& context);

}  // namespace saddlenet
