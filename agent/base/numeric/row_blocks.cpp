#include "agent/base/numeric/row_blocks.hpp"

#include <array>
#include <cstring>

#include "agent/base/numeric/wide_registers.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kHeight = kBlockRows;
constexpr std::size_t kGroup = kColumnGroup;

}  // namespace

SADDLENET_WIDE_REGISTERS void add_column_products(std::span<const double> left, std::span<const double> right,
                                                  double* sums, std::size_t stride) {
  for (std::size_t j = 0; j < right.size() / kHeight; j += 2) {
    for (std::size_t i = 0; i < left.size() / kHeight; i += kGroup) {
      std::array<Quad, 2 * kGroup> tile{};
      for (std::size_t row = 0; row < kHeight; row += 4) {
        Quad first;
        Quad second;
        std::memcpy(&first, &right[j * kHeight + row], sizeof first);
        std::memcpy(&second, &right[(j + 1) * kHeight + row], sizeof second);
#pragma GCC unroll 4
        for (std::size_t c = 0; c < kGroup; ++c) {
          Quad entries;
          std::memcpy(&entries, &left[(i + c) * kHeight + row], sizeof entries);
          tile[2 * c] += entries * first;
          tile[2 * c + 1] += entries * second;
        }
      }
#pragma GCC unroll 8
      for (std::size_t c = 0; c < tile.size(); ++c) {
        sums[(i + c / 2) * stride + j + c % 2] += (tile[c][0] + tile[c][2]) + (tile[c][1] + tile[c][3]);
      }
    }
  }
}

SADDLENET_WIDE_REGISTERS void subtract_combinations(std::span<double> targets,
                                                    std::span<const double> sources, const double* weights,
                                                    std::size_t stride) {
  for (std::size_t j = 0; j < targets.size() / kHeight; j += kGroup) {
    for (std::size_t row = 0; row < kHeight; row += 8) {
      double* corner = &targets[j * kHeight + row];
      std::array<Quad, 2 * kGroup> tile{};
      for (std::size_t k = 0; k < sources.size() / kHeight; ++k) {
        Quad upper;
        Quad lower;
        std::memcpy(&upper, &sources[k * kHeight + row], sizeof upper);
        std::memcpy(&lower, &sources[k * kHeight + row + 4], sizeof lower);
#pragma GCC unroll 4
        for (std::size_t c = 0; c < kGroup; ++c) {
          tile[2 * c] += upper * weights[k * stride + j + c];
          tile[2 * c + 1] += lower * weights[k * stride + j + c];
        }
      }
#pragma GCC unroll 8
      for (std::size_t c = 0; c < tile.size(); ++c) {
        Quad entries;
        std::memcpy(&entries, corner + c / 2 * kHeight + c % 2 * 4, sizeof entries);
        entries -= tile[c];
        std::memcpy(corner + c / 2 * kHeight + c % 2 * 4, &entries, sizeof entries);
      }
    }
  }
}

SADDLENET_WIDE_REGISTERS void add_combination(double* target, const double* sources,
                                              std::span<const double> weights) {
  for (const double weight : weights) {
#pragma GCC unroll 8
    for (std::size_t row = 0; row < kHeight; row += 4, sources += 4) {
      Quad sum;
      Quad entries;
      std::memcpy(&sum, target + row, sizeof sum);
      std::memcpy(&entries, sources, sizeof entries);
      sum += weight * entries;
      std::memcpy(target + row, &sum, sizeof sum);
    }
  }
}

SADDLENET_WIDE_REGISTERS void scale_rows(std::span<const double> sources, const double* factors,
                                         double* targets) {
  for (std::size_t place = 0; place < sources.size(); place += 4) {
    Quad entries;
    Quad scales;
    std::memcpy(&entries, &sources[place], sizeof entries);
    std::memcpy(&scales, factors + place % kHeight, sizeof scales);
    entries *= scales;
    std::memcpy(targets + place, &entries, sizeof entries);
  }
}

}  // namespace saddlenet
