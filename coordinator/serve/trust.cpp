#include "coordinator/serve/trust.hpp"

#include <fmt/core.h>

#include "agent/model/input_error.hpp"
#include "proto/link.hpp"

namespace saddlenet {

Trust::Trust(std::filesystem::path folder) : folder_(std::move(folder)), read_at_(monotonic_seconds()) {
  try {
    for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
      if (entry.path().extension() == ".pub" && !entry.path().filename().string().starts_with('.')) {
        add(read_key(entry.path()));
      }
    }
  } catch (const std::filesystem::filesystem_error& error) {
    throw InputError(fmt::format("cannot read the folder of trusted keys {}: {}", folder_.string(),
                                 error.code().message()));
  }
}

void Trust::add(const Key& key) {
  const auto [entry, added] = owners_.emplace(key.public_key, key.name);
  if (!added && entry->second != key.name) {
    throw InputError(fmt::format("in {}, {} and {} have the same key; each agent needs its own",
                                 folder_.string(), entry->second, key.name));
  }
}

const std::string* Trust::owner(std::string_view public_key) const {
  const auto found = owners_.find(public_key);
  return found == owners_.end() ? nullptr : &found->second;
}

TrustedKeys Trust::all_except(std::string_view public_key) const {
  TrustedKeys keys(owners_.begin(), owners_.end());
  keys.erase(std::string(public_key));
  return keys;
}

void Trust::refresh(bool forced) {
  constexpr double kLeastPauseSeconds = 0.5;
  if (!folder_.empty() && (forced || monotonic_seconds() - read_at_ > kLeastPauseSeconds)) {
    read_at_ = monotonic_seconds();
    *this = Trust(folder_);
  }
}

}  // namespace saddlenet
