#pragma once

#include <string>
#include <string_view>

#include "agent/model/source.hpp"

namespace saddlenet {

/// Reads a private agent's body, and the data files that it names. Throws InputError. Expressions are
/// checked later, by compile_model, since they may use what the problem shares.
ModelSource load_model_file(const std::string& path);

/// The same for text in memory; `path` names it in messages.
ModelSource parse_model(std::string_view text, const std::string& path);

}  // namespace saddlenet
