#include "agent/shared/common/horizon.hpp"

#include <algorithm>

#include "agent/shared/common/edge_names.hpp"

namespace saddlenet {

std::int64_t rows_moved(std::int64_t since_cycle, std::int64_t cycle, int shift) {
  constexpr std::int64_t kMostCycles = 1 << 30;
  return since_cycle <= 0 || cycle <= since_cycle
             ? 0
             : std::min(cycle - since_cycle, kMostCycles) * std::max(shift, 0);
}

void shift_rows(std::vector<NamedValues>& lists, std::int64_t rows, NewRows fill) {
  for (NamedValues& list : lists) {
    if (list.scalar || rows <= 0) {
      continue;
    }
    const std::int64_t width = std::max(list.columns, 1);
    const std::int64_t height = std::ssize(list.values) / width;
    for (std::int64_t row = 0; row < height; ++row) {
      const bool is_new = rows >= height - row;
      const std::int64_t from = is_new ? height - 1 : row + rows;
      for (std::int64_t column = 0; column < width; ++column) {
        list.values[row * width + column] =
            is_new && fill == NewRows::kZero ? 0 : list.values[from * width + column];
      }
    }
  }
}

Point warm_start_from(Point point, std::int64_t rows) {
  Point start{std::move(point.variables), std::move(point.shared), std::move(point.prices),
              std::move(point.links)};
  std::erase_if(start.links,
                [&](const NamedValues& list) { return rows > 0 && is_conic_iterate(list.name); });
  for (auto* lists : {&start.variables, &start.shared, &start.prices, &start.links}) {
    shift_rows(*lists, rows, NewRows::kLikeLast);
    for (NamedValues& list : *lists) {
      list.labels.reset();
    }
  }
  return start;
}

}  // namespace saddlenet
