// The files that hold one protobuf message, with a format version and a checksum: see proto/checkpoint.proto.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "agent/shared/common/commitments.hpp"
#include "proto/checkpoint.pb.h"

namespace saddlenet {

/// Empty only if there is no such file. Throws std::runtime_error naming it.
std::optional<std::string> stored_bytes(const std::filesystem::path& file);

// The parsers throw std::runtime_error with what is wrong.
std::string checkpoint_bytes(const wire::Checkpoint& checkpoint);
wire::Checkpoint parse_checkpoint(std::string_view bytes);
std::string ledger_bytes(const wire::Ledger& ledger);
wire::Ledger parse_ledger(std::string_view bytes);

/// Empty if there is no such file. Throws InputError, since to go on without it could break a limit.
wire::Ledger read_ledger(const std::filesystem::path& file);

void encode(const std::string& name, const Commitments& commitments, wire::Ledger::Member& out);
Commitments decode(const wire::Ledger::Member& member);

}  // namespace saddlenet
