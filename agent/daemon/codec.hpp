// Between our own types and the schemas in proto/.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "agent/method/outcome.hpp"
#include "agent/method/setup.hpp"
#include "agent/rounds/rounds.hpp"
#include "proto/checkpoint.pb.h"
#include "proto/wire.pb.h"

namespace saddlenet {

/// A message that parsed, but breaks a rule of its schema. Every decode() may throw it.
class MalformedMessage : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void require_well_formed(bool holds, const char* what) {
  if (!holds) {
    throw MalformedMessage(what);
  }
}

bool parse_message(std::string_view bytes, google::protobuf::MessageLite& message);

using WireValues = google::protobuf::RepeatedPtrField<wire::NamedValues>;

void encode(const Commons& commons, wire::Commons& out);
void encode(const ModelSource& source, wire::ModelSource& out);
void encode(const SolverOptions& options, wire::SolverOptions& out);
SolverOptions decode(const wire::SolverOptions& in);
/// Leaves out what a seed holds once for all its agents, and the neighbours' processes.
void encode(const AgentSetup& setup, wire::AgentSetup& out);
/// The setups of a seed's agents. They share one Commons, and every slot and block in them is in range.
std::vector<AgentSetup> decode(const wire::Seed& seed);

/// Leaves out any list that holds a number that is not finite.
void encode(const std::vector<NamedValues>& lists, WireValues& out);
std::vector<NamedValues> decode(const WireValues& lists);
void encode(const Point& point, wire::Point& out);
Point decode(const wire::Point& point);
void encode(const Measurement& measurement, wire::Measurement& out);
Measurement decode(const wire::Measurement& measurement);
void encode(const Outcome& outcome, wire::Outcome& out);
Outcome decode(const wire::Outcome& outcome);
void encode(const Snapshot& snapshot, wire::Snapshot& out);
Snapshot decode(const wire::Snapshot& snapshot);

wire::Status encode(Status status);
Status decode(wire::Status status);

wire::Ending make_ending(Status status, std::string_view message);
/// Whether it holds a status with which a run can be cut short.
bool is_valid(const wire::Ending& ending);

/// One letter of a batch, with its payload still in the batch's numbers.
struct LetterView {
  int from = 0;
  int to = 0;
  Header header;
  std::span<const double> state;
  std::span<const double> tally;
};

void append_letter(int from, int to, const Header& header, const Payload& payload, wire::Batch& batch);
/// Overwrites `letters`. False if any part of the batch is malformed, or any number is not finite.
bool split_letters(const wire::Batch& batch, std::vector<LetterView>& letters);

/// 64 random bits, never all zero.
std::uint64_t random_id();
/// The 32 bytes of BLAKE2b.
std::string digest(std::string_view bytes);

}  // namespace saddlenet
