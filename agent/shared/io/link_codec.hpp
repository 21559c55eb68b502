// The part of a setup that says where an agent stands in the network.
#pragma once

#include <vector>

#include "agent/shared/io/codec.hpp"

namespace saddlenet {

template <typename T>
void copy_list(const std::vector<T>& list, google::protobuf::RepeatedField<T>* out) {
  out->Add(list.begin(), list.end());
}

template <typename T>
std::vector<T> as_vector(const google::protobuf::RepeatedField<T>& list) {
  return {list.begin(), list.end()};
}

void encode_links(const AgentSetup& setup, wire::AgentSetup& out);
/// `setup` must have its public data and its options. Throws MalformedMessage.
void decode_links(const wire::AgentSetup& in, AgentSetup& setup);

}  // namespace saddlenet
