#include "agent/daemon/supervisor.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/model/summary.hpp"
#include "agent/shared/input/model_file.hpp"
#include "agent/shared/input/npy.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/text.hpp"
#include "proto/link.hpp"

namespace saddlenet {
namespace {

constexpr const char* kSupervisorGone = "the program that supplies its model has gone";

void write_shape(JsonWriter& json, const Variable& shape) {
  json.key("shape").begin_array();
  if (!shape.scalar) {
    json.value(shape.rows());
  }
  if (shape.columns > 0) {
    json.value(shape.columns);
  }
  json.end_array();
}

std::string public_json(const wire::Seed& seed) {
  const PublicData public_data = decode_public_data(seed.public_data());
  const double due = seed.has_attempt() ? seed.attempt().due_unix_seconds() : unix_seconds();
  JsonWriter json;
  json.begin_object().field("maximize", public_data.maximise).field("data", public_data.data);
  json.field("cycle", seed.attempt().cycle()).field("starts_at", time_text(due));
  json.key("shared").begin_object();
  for (const VariableSource& declared : public_data.shared) {
    write_shape(json.key(declared.name).begin_object(), outline_of(declared, public_data.data));
    json.end_object();
  }
  json.end_object().key("coupling").begin_object();
  for (const Coupling& coupling : public_data.couplings) {
    json.key(coupling.name).begin_object().field("sense", kSenseNames.at(static_cast<int>(coupling.sense)));
    write_shape(json, {.size = static_cast<int>(coupling.rhs.size()),
                       .scalar = coupling.scalar,
                       .columns = coupling.columns});
    json.end_object();
  }
  return json.end_object().end_object().take();
}

}  // namespace

void Supervisor::send(std::string_view kind, std::string_view body) const {
  const std::string message = fmt::format("{} {}\n{}", kind, body.size(), body);
  for (std::string_view rest = message; !rest.empty();) {
    const ssize_t sent = ::send(socket_, rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) {
      throw std::runtime_error(kSupervisorGone);
    }
    rest.remove_prefix(std::max<ssize_t>(sent, 0));
  }
}

bool Supervisor::receive(int milliseconds) {
  if (pollfd watched{socket_, POLLIN, 0}; ::poll(&watched, 1, milliseconds) <= 0) {
    return false;
  }
  std::array<char, 1 << 16> bytes{};
  const ssize_t count = ::recv(socket_, bytes.data(), bytes.size(), 0);
  if (count == 0 || (count < 0 && errno != EINTR)) {
    throw std::runtime_error(kSupervisorGone);
  }
  unread_.append(bytes.data(), std::max<ssize_t>(count, 0));
  for (std::size_t end = 0; (end = unread_.find('\n')) != std::string::npos;) {
    const std::size_t space = unread_.find(' ');
    const std::size_t length = std::stoul(unread_.substr(space, end - space));
    if (unread_.size() <= end + length) {
      break;
    }
    take(unread_.substr(0, space), unread_.substr(end + 1, length));
    unread_.erase(0, end + 1 + length);
  }
  return true;
}

void Supervisor::take(std::string_view kind, std::string body) {
  if (kind == "array") {
    std::istringstream stream(std::move(body));
    const std::string name = fmt::format("{}.npy", next_arrays_.size());
    next_arrays_[name] = read_npy(stream, name);
  } else if (kind == "model" || kind == "fault") {
    --models_owed_;
    arrays_ = std::exchange(next_arrays_, {});
    model_ = kind == "model" ? std::optional(std::move(body)) : std::nullopt;
  } else {
    --deeds_owed_;
    has_acted_ = kind == "acted";
    memo_ = std::move(body);
  }
}

bool Supervisor::is_acting() {
  try {
    while (deeds_owed_ > 0 && receive(0)) {
    }
  } catch (const std::runtime_error&) {
    deeds_owed_ = 0;
    has_acted_ = false;
  }
  return deeds_owed_ > 0;
}

ModelSource Supervisor::ask_for_model(const wire::Seed& seed) {
  constexpr int kPollMilliseconds = 50;
  constexpr double kLongestWaitSeconds = 0.25;
  const bool may_go_on = seed.attempt().cycle() > 0 && model_;
  // Questions would only pile up in front of it.
  if (!(may_go_on && is_acting() && models_owed_ > 0)) {
    send("solve", public_json(seed));
    ++models_owed_;
  }
  const double began = monotonic_seconds();
  while (models_owed_ > 0 &&
         !(may_go_on && deeds_owed_ > 0 && monotonic_seconds() > began + kLongestWaitSeconds)) {
    CancellationScope::poll();
    receive(kPollMilliseconds);
  }
  if (!model_) {
    throw std::runtime_error("its program could not write the model");
  }
  return parse_model(*model_, "its model", arrays_);
}

void Supervisor::tell_of_resuming(const wire::Seed& seed) const { send("resume", public_json(seed)); }

void Supervisor::tell_result(std::string_view json) {
  send("result", json);
  ++deeds_owed_;
}

void Supervisor::tell_failure(std::string_view json, int shift, std::string_view memo) {
  send("failure", fmt::format(R"({{"result": {}, "shift": {}, "memo": {}}})", json, shift,
                              memo.empty() ? "null" : memo));
  ++deeds_owed_;
}

}  // namespace saddlenet
