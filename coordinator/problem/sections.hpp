// The sections of a problem file. Each reader adds what is wrong to `faults`, and may also throw InputError.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/shared/input/body_reader.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// An agent as read, and where to point when its expressions are at fault.
struct AgentDraft {
  AgentEntry entry;
  JsonField field;  ///< The agent's object, or that of its table.
  std::optional<JsonField> model;
  std::string row;  ///< "fleet.csv:7", for an agent from a table.
  bool is_private = false;
  bool sound = true;  ///< It was read without faults, so compiling it would report nothing twice.
};

/// What reading the agents may let pass.
struct Latitude {
  bool others_may_join = false;
  Strictness strictness = Strictness::kStrict;

  /// Whether that agent's faults go into its entry instead.
  [[nodiscard]] bool spares(const JsonField& agent) const {
    return strictness == Strictness::kSpareOptional && agent.is(JsonValue::Kind::kObject) &&
           agent.find("absent");
  }
};

/// What a coupling left for its contributions to settle.
struct CouplingDraft {
  JsonField field;
  bool size_open = false;
  bool player_open = false;
};

struct CouplingDrafts {
  std::vector<CouplingDraft> read;  ///< As in PublicData::couplings.
  std::set<std::string> refused;    ///< By name. Contributions to them go unchecked.
};

/// The deepest value along `path` that the file really has.
JsonField locate(JsonField field, const std::vector<std::string>& path);

inline bool looks_like_model(const JsonField& document) {
  return !document.find("agents") && !document.find("agents_from") &&
         (document.find("variables") || document.find("objective"));
}

/// Adds the couplings to `public_data`, whose data they may use.
CouplingDrafts read_couplings(const JsonField& section, BodyReader& reader, PublicData& public_data,
                              FaultList& faults);

/// From "models", "agents" and "agents_from", in file order.
std::vector<AgentDraft> read_agents(const JsonField& document, const PublicData& public_data,
                                    Latitude latitude, BodyReader& reader, std::vector<std::string>& notes,
                                    FaultList& faults);

/// Compiles the shared variables and each agent, settles the couplings, and notes who takes part in what.
void check_agents(const JsonField& document, PublicData& public_data, const CouplingDrafts& couplings,
                  Latitude latitude, std::vector<AgentDraft>& agents, FaultList& faults);

/// The rising places of the couplings that a list names.
std::vector<int> read_coupling_places(const JsonField& list, const PublicData& public_data);

/// All of "members" that needs no couplings.
Membership read_members(const JsonField& document, FaultList& faults);
/// The rest, and each agent's "absent", once the couplings are settled.
void read_stand_ins(const JsonField& document, const PublicData& public_data, BodyReader& reader,
                    std::vector<AgentDraft>& agents, Membership& members, FaultList& faults);

/// Sets the problem's wiring, and its network among the listed agents.
void read_network(const JsonField& document, const std::vector<std::string>& names, Problem& problem,
                  FaultList& faults);

SolverOptions read_solver(const JsonField& field, FaultList& faults);

}  // namespace saddlenet
