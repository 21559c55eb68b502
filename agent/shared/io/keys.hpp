// CURVE keys, and the files that hold them.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace saddlenet {

/// Keys are 40 characters of Z85.
struct Key {
  std::string name;  ///< The one agent that may use it, or "coordinator".
  std::string public_key;
  std::string secret_key;  ///< Empty if read from a .pub file.
};

Key generate_key(const std::string& name);

/// Reads a .key or .pub file. Throws InputError naming the file, the line and the cause.
Key read_key(const std::filesystem::path& file);
/// The same, but the file must hold a secret.
Key read_secret_key(const std::filesystem::path& file);

/// What a key file holds: a .key file if `key` has a secret, and otherwise a .pub file.
std::string key_file_text(const Key& key);
/// Writes STEM.key (mode 0600) and STEM.pub, making their folder. Throws std::runtime_error.
void write_key_pair(const Key& key, const std::filesystem::path& stem);

/// A name as part of a file name: `/`, `%`, control characters and a leading dot become %XX.
std::string file_stem(std::string_view name);

}  // namespace saddlenet
