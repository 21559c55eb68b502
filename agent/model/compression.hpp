// A sum over many rows of data, in terms of as few forms as the data has independent columns.
//
// Both give nothing where that would gain little or lose digits. Only the sizes of the weights count.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "agent/model/tall.hpp"

namespace saddlenet::language {

inline bool is_tall(int rows, int columns) {
  constexpr int kLeastRows = 200;
  return rows >= kLeastRows && columns <= rows / 2;
}

/// Forms whose squares add up to the weighted squares of the rows. The last is constant.
std::optional<std::vector<Form>> compress_squares(Graph& graph, const TallAffine& rows,
                                                  std::span<const double> weights);

/// A node with a Loss.
std::optional<Form> compress_loss(Graph& graph, const Tall::Curved& part);

}  // namespace saddlenet::language
