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

inline std::string penalty_name(const std::string& block) { return block + std::string(kPenaltyEnding); }
inline std::string flow_name(const std::string& block, const std::string& to) { return block + " to " + to; }

}  // namespace saddlenet
