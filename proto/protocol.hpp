#pragma once

#include <cstddef>
#include <cstdint>

namespace saddlenet {

inline constexpr std::uint32_t kProtocolVersion = 2;

inline constexpr std::size_t kLargestBatchBytes = std::size_t{64} << 20U;
inline constexpr std::size_t kLargestReportBytes = std::size_t{256} << 20U;
inline constexpr std::size_t kLargestOrderBytes = std::size_t{1} << 30U;

/// After a request to stop, how long the agents may take to agree on a last round: while no round
/// completes, and in all.
inline constexpr double kStalledGraceSeconds = 2;
inline constexpr double kLongestGraceSeconds = 8;

}  // namespace saddlenet
