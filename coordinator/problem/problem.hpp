#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/model/source.hpp"
#include "agent/shared/common/setup.hpp"
#include "coordinator/network/links.hpp"

namespace saddlenet {

/// What is counted in the couplings for an agent that is away.
struct StandIn {
  bool is_last = false;            ///< Its last agreed contributions,
  std::vector<NamedValues> given;  ///< or these, by coupling. With neither it is zero.
};

struct AgentEntry {
  std::string name;
  std::shared_ptr<const ModelSource> source;  ///< Null for a private agent.
  /// Rising places in PublicData of what it contributes to and mentions. A private agent starts with all.
  std::vector<int> couplings;
  std::vector<int> shared;
  Point warm_start;
  /// What `auto` goes by. A private agent's size is 0 unless the problem states it, and its daemon tells the
  /// rest.
  std::int64_t model_size = 0;
  std::int64_t loss_size = 0;
  bool has_max_variables = false;
  bool may_reach_edge = false;    ///< See implied_bounds.hpp. Never of a private agent.
  bool reports_integers = false;  ///< A private agent's model has integer variables.
  bool supplied_by_program = false;
  std::optional<bool> allows_curvature;
  std::optional<StandIn> stand_in;  ///< Without one, the agent is required.
  std::string fault;                ///< Why its model could not be read, with Strictness::kSpareOptional.
  bool is_listed = true;
  bool withholds_contributions = false;
  std::optional<std::vector<NamedValues>> held;  ///< As in AgentSetup, as far as the coordinator knows it.
};

/// The problem's "members".
struct Membership {
  bool open = false;
  int minimum = 1;
  AgentEntry newcomer;  ///< The entry, but for its name, of any that is not listed.
};

/// A problem that passed every check.
struct Problem {
  std::shared_ptr<const PublicData> public_data;
  std::vector<AgentEntry> agents;
  Network network;
  SolverOptions solver;
  std::vector<std::string> notes;     ///< What was read but left unused, for `check` to show.
  std::vector<std::string> files;     ///< The tables and data files that it names, as they were opened.
  std::vector<std::string> warnings;  ///< What was left out or guessed, for every command to show.
  Wiring wiring;
  Membership members;
  int shift = 0;

  /// Whether a run may go without some agent.
  [[nodiscard]] bool has_optional_agents() const;
};

/// Whether a fault in the model of an agent that has a stand-in is the whole problem's.
enum class Strictness : std::uint8_t { kStrict, kSpareOptional };

/// Reads and checks a problem file and the files that it names. Throws InputError.
Problem load_problem(const std::string& path, Strictness strictness = Strictness::kStrict);
/// The same for text in memory; `path` names it in messages and anchors relative paths.
Problem parse_problem(const std::string& text, const std::string& path);

}  // namespace saddlenet
