#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "agent/shared/io/sealed_file.hpp"
#include "agent/shared/result/result.hpp"
#include "coordinator/problem/problem.hpp"
#include "proto/wire.pb.h"

namespace saddlenet {

/// Which schedules each member may still be following. It has their contributions only where the stand-in is
/// `last`, and must be on disk before such a member is sent another.
class Ledger {
 public:
  Ledger() = default;
  explicit Ledger(const wire::Ledger& stored);

  /// Takes a result's word for it, unless the ledger is as new: for one of --warm-start or of an earlier
  /// release.
  void note_earlier(const Result& result);
  /// Of a usable result, before the members are told. Those that do not `act` on it have confirmed it by
  /// that. Returns whether it has contributions to keep.
  bool note_agreed(const Result& result, const Problem& whole, const Excuses& passed_over,
                   const std::function<bool(const std::string&)>& acts);
  void note_report(const std::string& name, const wire::Report::Following& following);
  /// For a member that has answered the roll call: has it keep room if it must.
  void brief(AgentEntry& agent, const wire::Report::Following& following, const Horizon& horizon);

  [[nodiscard]] std::int64_t last_cycle() const { return cycle_; }
  /// Of nobody, for a stranger.
  [[nodiscard]] const Commitments& of(const std::string& name) const;
  /// Those for whom it would keep some room.
  [[nodiscard]] std::vector<std::string> names_with_room(const Horizon& horizon) const;
  /// Whether a stand-in covers all that the agent may be following.
  [[nodiscard]] bool covers(const AgentEntry& agent) const;
  /// What is counted for that agent when it is away.
  [[nodiscard]] std::vector<NamedValues> stand_in(const AgentEntry& agent, const Horizon& horizon) const;

  /// The file's new content, once for each change to it.
  std::optional<std::string> take_change();

 private:
  std::map<std::string, Commitments> members_;
  std::map<std::string, std::uint64_t> doubted_;  ///< The latest run for which each was made to hold room.
  std::int64_t cycle_ = 0;
  bool has_changed_ = false;
};

inline Horizon horizon_of(const Problem& problem, std::int64_t cycle) {
  return {problem.public_data->couplings, cycle, problem.shift};
}

}  // namespace saddlenet
