// Between the types of agent/network/rounds and the schemas in proto/.
#pragma once

#include <span>
#include <vector>

#include "agent/network/rounds/rounds.hpp"
#include "agent/shared/io/codec.hpp"
#include "proto/checkpoint.pb.h"

namespace saddlenet {

void encode(const Snapshot& snapshot, wire::Snapshot& out);
Snapshot decode(const wire::Snapshot& snapshot);

/// One message of a batch, with its payload still in the batch's numbers.
struct MessageView {
  int from = 0;
  int to = 0;
  Header header;
  std::span<const double> state;
  std::span<const double> reductions;
};

void append_message(int from, int to, const Header& header, const Payload& payload, wire::Batch& batch);
/// Overwrites `messages`. False if any part of the batch is malformed, or any number is not finite.
bool split_messages(const wire::Batch& batch, std::vector<MessageView>& messages);

}  // namespace saddlenet
