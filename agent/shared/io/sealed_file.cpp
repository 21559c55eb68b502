#include "agent/shared/io/sealed_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "agent/model/input_error.hpp"
#include "agent/shared/io/codec.hpp"
#include "agent/shared/io/durable_file.hpp"

namespace saddlenet {
namespace {

struct FileFormat {
  std::string_view name;
  std::string_view magic;
  std::uint32_t version = 0;
};

constexpr FileFormat kCheckpointFormat{"checkpoint", "SDLNCKPT", 2};
constexpr FileFormat kLedgerFormat{"ledger", "SDLNLDGR", 1};
constexpr std::size_t kDigestOffset = 12;
constexpr std::size_t kBodyOffset = 44;

std::string seal(const FileFormat& format, const google::protobuf::MessageLite& message) {
  std::string bytes(format.magic);
  for (unsigned shift = 0; shift < 32; shift += 8) {
    bytes.push_back(static_cast<char>(format.version >> shift));
  }
  bytes.resize(kBodyOffset);
  if (!message.AppendToString(&bytes)) {
    throw std::runtime_error(
        fmt::format("the {} would be larger than 2 GiB; use more processes or workers", format.name));
  }
  const std::string checksum = digest(std::string_view(bytes).substr(kBodyOffset));
  std::ranges::copy(checksum, bytes.begin() + kDigestOffset);
  return bytes;
}

template <class Message>
Message unseal(const FileFormat& format, std::string_view bytes) {
  if (bytes.size() < kBodyOffset || !bytes.starts_with(format.magic)) {
    throw std::runtime_error(fmt::format("it is corrupt (it does not begin as a {} does)", format.name));
  }
  std::uint32_t version = 0;
  for (std::size_t place = kDigestOffset; place > format.magic.size(); --place) {
    version = version << 8U | static_cast<unsigned char>(bytes[place - 1]);
  }
  if (version < 1 || version > format.version) {
    throw std::runtime_error(
        fmt::format("it has format version {}, and this release reads up to {}", version, format.version));
  }
  const std::string_view body = bytes.substr(kBodyOffset);
  Message message;
  if (digest(body) != bytes.substr(kDigestOffset, kBodyOffset - kDigestOffset) ||
      !parse_message(body, message)) {
    throw std::runtime_error("it is corrupt (its checksum does not match)");
  }
  return message;
}

}  // namespace

std::optional<std::string> stored_bytes(const std::filesystem::path& file) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (error == std::errc::no_such_file_or_directory) {
    return std::nullopt;
  }
  if (error || size > (std::uintmax_t{1} << 31U)) {
    throw file_fault("read", file, error ? error.value() : EFBIG);
  }
  std::string bytes(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    throw file_fault("read", file, errno);
  }
  return bytes;
}

std::string checkpoint_bytes(const wire::Checkpoint& checkpoint) {
  return seal(kCheckpointFormat, checkpoint);
}

wire::Checkpoint parse_checkpoint(std::string_view bytes) {
  return unseal<wire::Checkpoint>(kCheckpointFormat, bytes);
}

std::string ledger_bytes(const wire::Ledger& ledger) { return seal(kLedgerFormat, ledger); }

wire::Ledger parse_ledger(std::string_view bytes) {
  auto ledger = unseal<wire::Ledger>(kLedgerFormat, bytes);
  require_well_formed(ledger.cycle() >= 0 && ledger.cycle() < kLastCycle,
                      "it is corrupt (its cycle's number)");
  return ledger;
}

wire::Ledger read_ledger(const std::filesystem::path& file) {
  try {
    const std::optional<std::string> bytes = stored_bytes(file);
    return bytes ? parse_ledger(*bytes) : wire::Ledger();
  } catch (const std::runtime_error& fault) {
    throw InputError(
        fmt::format("cannot use the ledger {}: {}. Delete it to forget which schedules were sent",
                    file.string(), fault.what()));
  }
}

void encode(const std::string& name, const Commitments& commitments, wire::Ledger::Member& out) {
  out.set_name(name);
  out.set_first_is_confirmed(commitments.confirmed() != 0);
  for (const Schedule& schedule : commitments.schedules()) {
    wire::Ledger::Schedule& entry = *out.add_schedules();
    entry.set_run(schedule.run);
    entry.set_cycle(schedule.cycle);
    encode(schedule.contributions, *entry.mutable_contributions());
  }
}

Commitments decode(const wire::Ledger::Member& member) {
  std::vector<Schedule> schedules;
  for (const wire::Ledger::Schedule& entry : member.schedules()) {
    schedules.push_back({entry.run(), entry.cycle(), decode(entry.contributions())});
  }
  return {std::move(schedules), member.first_is_confirmed()};
}

}  // namespace saddlenet
