// Between our own types and the schemas in proto/.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "agent/shared/common/outcome.hpp"
#include "agent/shared/common/setup.hpp"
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

template <typename List>
bool all_finite(const List& numbers) {
  return std::all_of(numbers.begin(), numbers.end(), [](double number) { return std::isfinite(number); });
}

bool parse_message(std::string_view bytes, google::protobuf::MessageLite& message);

using WireValues = google::protobuf::RepeatedPtrField<wire::NamedValues>;

using WireTexts = google::protobuf::RepeatedPtrField<std::string>;

void encode(const Labels& labels, WireTexts& out);
/// The last that it returned on this thread, if they are the same.
Labels decode(const WireTexts& labels);
void encode(const PublicData& public_data, wire::PublicData& out);
PublicData decode_public_data(const wire::PublicData& in);
void encode(const ModelSource& source, wire::ModelSource& out);
void encode(const SolverOptions& options, wire::SolverOptions& out);
SolverOptions decode(const wire::SolverOptions& in);
/// Leaves out what a seed holds once for all its agents, and the neighbours' processes.
void encode(const AgentSetup& setup, wire::AgentSetup& out);

/// Decodes a seed's agents one by one. They share one PublicData, and every slot and block in them is in
/// range.
class SeedReader {
 public:
  /// The seed must outlive this.
  explicit SeedReader(const wire::Seed& seed);
  [[nodiscard]] AgentSetup read(int place) const;

 private:
  const wire::Seed& seed_;
  std::shared_ptr<const PublicData> public_data_;
  SolverOptions solver_;
};

/// Leaves out any list that holds a number that is not finite.
void encode(const std::vector<NamedValues>& lists, WireValues& out);
std::vector<NamedValues> decode(const WireValues& lists);
void encode(const Point& point, wire::Point& out);
Point decode(const wire::Point& point);
void encode(const Measurement& measurement, wire::Measurement& out);
Measurement decode(const wire::Measurement& measurement);
void encode(const Outcome& outcome, wire::Outcome& out);
Outcome decode(const wire::Outcome& outcome);

const MethodSpec* decode_method(std::uint32_t number);
wire::Status encode(Status status);
Status decode(wire::Status status);

wire::Ending make_ending(Status status, std::string_view message);
/// Whether it holds a status with which a run can be cut short.
bool is_valid(const wire::Ending& ending);

/// 64 random bits, never all zero.
std::uint64_t random_id();
/// The 32 bytes of BLAKE2b.
std::string digest(std::string_view bytes);

/// Whether so many numbers make whole rows of that many columns, where 0 stands for a vector.
inline bool fits_columns(int count, int columns) {
  return columns == 0 || (columns > 0 && count % columns == 0);
}

}  // namespace saddlenet
