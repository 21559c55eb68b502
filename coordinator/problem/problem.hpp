#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/common/setup.hpp"
#include "agent/model/source.hpp"
#include "coordinator/network/network.hpp"

namespace saddlenet {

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
  bool has_max_variables = false;
  bool supplied_by_program = false;
  std::optional<bool> allows_curvature;
};

/// A problem that passed every check.
struct Problem {
  std::shared_ptr<const PublicData> public_data;
  std::vector<AgentEntry> agents;
  Network network;
  SolverOptions solver;
  std::vector<std::string> notes;  ///< What was read but left unused, for `check` to show.
  std::vector<std::string> files;  ///< The tables and data files that it names, as they were opened.
};

/// Reads and checks a problem file and the files that it names. Throws InputError.
Problem load_problem(const std::string& path);
/// The same for text in memory; `path` names it in messages and anchors relative paths.
Problem parse_problem(const std::string& text, const std::string& path);

}  // namespace saddlenet
