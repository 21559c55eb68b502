#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "agent/model/source.hpp"

namespace saddlenet {

struct ModelFile {
  ModelSource source;
  std::vector<std::string> warnings;
};

/// Reads a private agent's body, and the data files that it names. Throws InputError. Expressions are
/// checked later, by compile_model, since they may use what the problem shares.
ModelFile load_model_file(const std::string& path, const std::string& agent);

/// The same for text in memory; `path` names it in messages. The `arrays` stand for .npy files, by name.
ModelSource parse_model(std::string_view text, const std::string& path, const Data& arrays = {});

}  // namespace saddlenet
