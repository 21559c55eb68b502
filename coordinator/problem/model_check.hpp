// What `saddlenet check` finds in one agent's model.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/model/model.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// Whether the file holds one agent's body. Throws InputError if it is not JSON.
bool is_model_file(const std::string& path);

/// Names the first entry whose `lower` is above its `upper`.
std::optional<std::string> crossed_bounds(const Model& model);

struct ModelCheck {
  std::int64_t variables = 0;
  std::vector<std::string> couplings;
  std::vector<std::string> notes;
};

/// Without the problem, what depends on its data cannot be checked, and the notes say so. `agent` may be
/// empty. Throws InputError with every fault.
ModelCheck check_model_file(const std::string& path, const std::string& agent, const Problem* problem);

}  // namespace saddlenet
