// What a deployment's folder keeps when it is written again.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "agent/shared/io/keys.hpp"

namespace saddlenet {

/// Makes the folder. Throws InputError unless it is empty, or its `marked_file` begins with the line
/// `heading`.
void claim_folder(const std::filesystem::path& folder, std::string_view marked_file,
                  std::string_view heading);
void make_private_folder(const std::filesystem::path& folder);

/// Makes STEM.key and STEM.pub, unless they are there for that name already.
Key provide_key(const std::string& name, const std::filesystem::path& stem);
/// The dashboard's, from or to a file of environment variables.
std::string provide_token(const std::filesystem::path& file);

inline std::string public_text(const Key& key) { return key_file_text({key.name, key.public_key, ""}); }

}  // namespace saddlenet
