// A program that starts the daemon, writes its model before each solve and hears each result, over a socket
// that the daemon inherits. Each message is a line "KIND LENGTH" and that many bytes. It answers in order.
//
//   to the program:    solve    the public problem; it answers `model` with a model file, or `fault`
//                      resume   the same, for a run that has its model from a checkpoint; no answer
//                      result   the agent's own result file; it answers `acted` or `unable`, with a memo
//                      failure  the record of a failure, the shift and the last memo; it answers `acted`
//
// Before a `model` it may send any number of `array`s in NumPy's format, for which the model names the files
// 0.npy, 1.npy and so on.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "agent/shared/io/codec.hpp"

namespace saddlenet {

/// All throw std::runtime_error if the program has gone. Waiting for it can be cancelled.
class Supervisor {
 public:
  explicit Supervisor(int socket) : socket_(socket) {}

  /// A program that is held up by an earlier result takes part with its last model, and so keeps its room.
  [[nodiscard]] ModelSource ask_for_model(const wire::Seed& seed);
  void tell_of_resuming(const wire::Seed& seed) const;
  void tell_result(std::string_view json);
  void tell_failure(std::string_view json, int shift, std::string_view memo);

  /// Whether it has yet to answer a result or a failure. This does not wait, and takes a program that has
  /// gone for one that was unable.
  bool is_acting();
  /// Its last such answer.
  [[nodiscard]] bool has_acted() const { return has_acted_; }
  [[nodiscard]] const std::string& memo() const { return memo_; }

 private:
  void send(std::string_view kind, std::string_view body) const;
  /// Returns whether anything came.
  bool receive(int milliseconds);
  void take(std::string_view kind, std::string body);

  int socket_;
  std::string unread_;
  int models_owed_ = 0;
  std::optional<std::string> model_;  ///< Absent after a fault.
  Data arrays_;                       ///< Of that model.
  Data next_arrays_;
  int deeds_owed_ = 0;
  bool has_acted_ = false;
  std::string memo_;
};

}  // namespace saddlenet
