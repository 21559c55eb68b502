// The largest inputs that are accepted. docs/problem-format.md lists them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace saddlenet::limits {

constexpr std::size_t kFileBytes = std::size_t{256} << 20U;
constexpr int kJsonDepth = 64;
constexpr std::size_t kJsonValues = 4'000'000;  ///< Not counting the numbers in lists of numbers.
constexpr std::size_t kJsonNumbers = 50'000'000;
constexpr std::size_t kNumbers = 250'000'000;  ///< In all agents' data together.
constexpr int kDataSide = 50'000'000;          ///< Of a dense array.
constexpr std::size_t kTableCells = 10'000'000;
constexpr std::size_t kNameBytes = 200;
constexpr std::size_t kExpressionBytes = 1'000'000;
constexpr int kExpressionDepth = 100;
constexpr int kVectorSize = 1'000'000;  ///< Of a variable, a coupling, or a side of a sparse matrix.
constexpr int kSemidefiniteOrder = 100;
constexpr std::int64_t kAgentTerms = 30'000'000;  ///< Terms written while expanding one agent's expressions.
constexpr std::int64_t kProblemTerms = 500'000'000;
constexpr std::int64_t kProblemVariables = 20'000'000;
constexpr int kAgents = 100'000;
constexpr std::int64_t kLinks = 2'000'000;  ///< Edges, over all entries of a schedule.
constexpr int kScheduleLength = 10'000;

}  // namespace saddlenet::limits
