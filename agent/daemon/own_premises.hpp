#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

#include "agent/daemon/daemon.hpp"
#include "agent/daemon/follower.hpp"
#include "agent/daemon/supervisor.hpp"
#include "agent/shared/io/log.hpp"

namespace saddlenet {

/// A daemon's files, its --on-result and --on-failure commands, and the program that it serves.
class OwnPremises final : public Premises {
 public:
  /// `supervisor` may be null. Throws InputError.
  OwnPremises(const DaemonOptions& options, Supervisor* supervisor, const Log& log);

  /// Throws InputError.
  [[nodiscard]] wire::Ledger stored_ledger() const;

  void stage(const std::string& json) override;
  void record(const wire::Ledger& ledger) override;
  void publish(const std::string& json, Publication kind) override;
  void tell_program(const Action& action) override;
  void start(const Action& action) override;
  std::optional<Deed> poll() override;
  void abort() override;
  void log(const std::string& text, bool is_fault) override { is_fault ? log_.error(text) : log_.info(text); }

 private:
  struct Command {
    const char* flag = nullptr;
    std::vector<std::string> words;
  };

  [[nodiscard]] bool has_output_file() const;
  /// A hidden file beside its result.
  [[nodiscard]] std::filesystem::path own_file(const char* ending) const;

  const DaemonOptions& options_;
  Supervisor* supervisor_;
  const Log& log_;
  Command on_result_;
  Command on_failure_;
  std::filesystem::path ledger_file_;  ///< Empty if it has no folder of its own.

  pid_t child_ = 0;
  const char* child_flag_ = "";
  bool child_succeeded_ = true;
};

}  // namespace saddlenet
