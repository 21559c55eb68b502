// A program that starts the daemon, writes its model before each solve and hears each result, over a socket
// that the daemon inherits. Each message is a line "KIND LENGTH" and that many bytes.
//
//   to the program:    solve    the public problem; it answers `model` with a model file, or `fault`
//                      resume   the same, for a run that has its model from a checkpoint; no answer
//                      result   the agent's own result file
#pragma once

#include <string_view>

#include "agent/model/source.hpp"

namespace saddlenet {

/// All throw std::runtime_error if the program has gone. Waiting for it can be cancelled.
class Supervisor {
 public:
  explicit Supervisor(int socket) : socket_(socket) {}

  [[nodiscard]] ModelSource ask_for_model(const PublicData& public_data);
  void tell_of_resuming(const PublicData& public_data) const;
  void tell_result(std::string_view json) const { send("result", json); }

 private:
  void send(std::string_view kind, std::string_view body) const;
  void receive_more();

  int socket_;
  std::string unread_;
  int unanswered_ = 0;  ///< Answers to questions that were given up are passed over.
};

}  // namespace saddlenet
