#include "agent/daemon/supervisor.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <stdexcept>

#include "agent/input/model_file.hpp"
#include "agent/model/summary.hpp"
#include "agent/numeric/cancellation.hpp"
#include "agent/result/json_writer.hpp"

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

std::string public_json(const PublicData& public_data) {
  JsonWriter json;
  json.begin_object().field("maximize", public_data.maximise).field("data", public_data.data);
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

void Supervisor::receive_more() {
  constexpr int kPollMilliseconds = 50;
  CancellationScope::poll();
  if (pollfd watched{socket_, POLLIN, 0}; ::poll(&watched, 1, kPollMilliseconds) <= 0) {
    return;
  }
  std::array<char, 1 << 16> bytes{};
  const ssize_t count = ::recv(socket_, bytes.data(), bytes.size(), 0);
  if (count == 0 || (count < 0 && errno != EINTR)) {
    throw std::runtime_error(kSupervisorGone);
  }
  unread_.append(bytes.data(), std::max<ssize_t>(count, 0));
}

ModelSource Supervisor::ask_for_model(const PublicData& public_data) {
  send("solve", public_json(public_data));
  std::string answer;
  for (++unanswered_; unanswered_ > 0; --unanswered_) {
    while (unread_.find('\n') == std::string::npos) {
      receive_more();
    }
    const std::size_t length = unread_.find('\n') + 1 + std::stoul(unread_.substr(unread_.find(' ')));
    while (unread_.size() < length) {
      receive_more();
    }
    answer = unread_.substr(0, length);
    unread_.erase(0, length);
  }
  if (!answer.starts_with("model ")) {
    throw std::runtime_error("its program could not write the model");
  }
  return parse_model(std::string_view(answer).substr(answer.find('\n') + 1), "its model");
}

void Supervisor::tell_of_resuming(const PublicData& public_data) const {
  send("resume", public_json(public_data));
}

}  // namespace saddlenet
