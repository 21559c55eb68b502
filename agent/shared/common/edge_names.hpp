// The names under which a method's edge state stands in Point::links. They are part of the result format.
//
// A result holds each item once, at the agent of lower index. Seeding hands it to all whom it concerns.
#pragma once

#include <string>
#include <string_view>

namespace saddlenet {

/// Seeding gives this to every agent or to none: all must start iterating after the same exchange.
inline constexpr const char* kWarmMark = "warm";

inline constexpr std::string_view kPenaltyEnding = " conductance";

/// An agent's own part of the last iterate of `interior`. It does not follow a horizon that moves.
inline constexpr const char* kConicMultipliers = "conic multipliers";
inline constexpr const char* kConicHelpers = "conic helpers";

inline bool is_conic_iterate(std::string_view name) {
  return name == kConicMultipliers || name == kConicHelpers;
}

inline std::string penalty_name(const std::string& block) { return block + std::string(kPenaltyEnding); }
inline std::string flow_name(const std::string& block, const std::string& to) { return block + " to " + to; }

/// An integer search keeps an agent's best replies there instead, each variable under a name of its own.
inline constexpr std::string_view kReplyMark = " in reply ";

inline std::string reply_name(int place, const std::string& variable) {
  return variable + std::string(kReplyMark) + std::to_string(place + 1);
}
inline bool is_reply_name(const std::string& name) { return name.find(kReplyMark) != std::string::npos; }

}  // namespace saddlenet
