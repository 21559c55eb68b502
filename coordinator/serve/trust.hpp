#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>

#include "agent/shared/io/keys.hpp"
#include "coordinator/cycle/events.hpp"

namespace saddlenet {

/// Which public key belongs to which agent.
class Trust {
 public:
  Trust() = default;
  /// Reads the folder's *.pub files. Throws InputError.
  explicit Trust(std::filesystem::path folder);

  /// Throws InputError if the key already has another name.
  void add(const Key& key);
  [[nodiscard]] bool empty() const { return owners_.empty(); }
  /// Null for an unknown key.
  [[nodiscard]] const std::string* owner(std::string_view public_key) const;
  [[nodiscard]] TrustedKeys all_except(std::string_view public_key) const;
  /// Reads the folder again, unless it just did and is not `forced`, so that a key can be corrected during a
  /// run. Throws InputError, and then keeps what it knew.
  void refresh(bool forced);

 private:
  std::filesystem::path folder_;
  std::map<std::string, std::string, std::less<>> owners_;
  double read_at_ = 0;
};

}  // namespace saddlenet
