#include "agent/base/numeric/tall_qr.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/numeric/dense.hpp"
#include "agent/base/numeric/row_blocks.hpp"

namespace saddlenet {
namespace {

/// So many reflections reach the later columns together.
constexpr int kReflectionsAtOnce = 2 * kColumnGroup;

/// Householder's reflection I - factor v v', with v = (1, tail), that leaves nothing below `head`.
double make_reflection(double& head, double* tail, int length) {
  constexpr double kUnderflowing = 1e-280;
  const double squares = inner_product(tail, tail, length);
  if (squares < kUnderflowing) {
    return 0;
  }
  const double image = -std::copysign(std::sqrt(head * head + squares), head);
  const double inverse = 1 / (head - image);
  std::for_each(tail, tail + length, [&](double& entry) { entry *= inverse; });
  const double factor = (image - head) / image;
  head = image;
  return factor;
}

void apply_reflection(double factor, const double* vector, double& head, double* tail, int length) {
  const double weight = factor * (head + inner_product(vector, tail, length));
  head -= weight;
  subtract_multiple(tail, weight, vector, length);
}

}  // namespace

TallQr::TallQr(int columns)
    : columns_(columns), width_(padded_columns(columns + 1)), triangle_(std::size_t{1} * width_ * width_) {}

double TallQr::reflect(double* block, int column, int panel_end) {
  double* row = &triangle_[std::size_t{1} * column * width_];
  double* vector = block_columns(block, column, 1).data();
  const double factor = make_reflection(row[column], vector, kBlockRows);
  for (int j = column + 1; j < panel_end; ++j) {
    apply_reflection(factor, vector, row[j], block_columns(block, j, 1).data(), kBlockRows);
  }
  return factor;
}

void TallQr::add(double* block) {
  CancellationScope::poll();
  const std::size_t stride = width_;
  for (int first = 0; first < width_; first += kReflectionsAtOnce) {
    const int count = std::min(kReflectionsAtOnce, width_ - first);
    const int later = width_ - first - count;
    std::array<double, kReflectionsAtOnce> factors{};
    for (int k = 0; k < count; ++k) {
      factors[k] = reflect(block, first + k, first + count);
    }
    // Row k has the products of vector k with the panel's vectors, and then with the later columns.
    const std::span<double> vectors = block_columns(block, first, count);
    products_.assign(count * stride, 0);
    add_column_products(vectors, block_columns(block, first, count + later), products_.data(), stride);
    for (int k = 0; k < count; ++k) {
      double* weights = &products_[k * stride] + count;
      double* heads = &triangle_[(first + k) * stride] + first + count;
      for (int earlier = 0; earlier < k; ++earlier) {
        subtract_multiple(weights, products_[k * stride + earlier], &products_[earlier * stride] + count,
                          later);
      }
      for (int j = 0; j < later; ++j) {
        weights[j] = factors[k] * (weights[j] + heads[j]);
        heads[j] -= weights[j];
      }
    }
    subtract_combinations(block_columns(block, first + count, later), vectors, products_.data() + count,
                          stride);
  }
}

// The small triangle is factored again, with column pivoting (Businger and Golub, 1965), to show its rank.
TallFactor TallQr::finish() const {
  constexpr double kRounding = 1e-13;
  const int height = columns_ + 1;
  std::vector<std::vector<double>> columns(height, std::vector<double>(height));
  std::vector<double> squares(height);
  for (int j = 0; j < height; ++j) {
    for (int i = 0; i <= j; ++i) {
      columns[j][i] = triangle_[std::size_t{1} * i * width_ + j];
    }
    squares[j] = inner_product(columns[j].data(), columns[j].data(), height);
  }
  const auto squares_from = [&](int row, int j) {
    return inner_product(&columns[j][row], &columns[j][row], height - row);
  };
  TallFactor factor{.columns = columns_};
  for (int row = 0; row < columns_; ++row) {
    CancellationScope::poll();
    int pivot = -1;
    double largest = kRounding * kRounding;
    for (int j = 0; j < columns_; ++j) {
      if (const double share = squares[j] > 0 ? squares_from(row, j) / squares[j] : 0; share > largest) {
        pivot = j;
        largest = share;
      }
    }
    if (pivot < 0) {
      break;
    }
    factor.pivots.push_back(pivot);
    squares[pivot] = 0;
    double* vector = &columns[pivot][row + 1];
    const double reflection = make_reflection(columns[pivot][row], vector, columns_ - row);
    for (int j = 0; j < height; ++j) {
      if (squares[j] > 0) {
        apply_reflection(reflection, vector, columns[j][row], &columns[j][row + 1], columns_ - row);
      }
      (j < columns_ ? factor.rows : factor.along).push_back(columns[j][row]);
    }
    std::fill_n(vector, columns_ - row, 0.0);
  }
  factor.rest = std::sqrt(squares_from(factor.rank(), columns_));
  return factor;
}

OrthonormalColumns::OrthonormalColumns(const TallFactor& factor)
    : rank_(factor.rank()), width_(padded_columns(rank_)), triangle_(std::size_t{1} * rank_ * width_) {
  for (std::size_t i = 0; i < factor.pivots.size(); ++i) {
    for (std::size_t j = i; j < factor.pivots.size(); ++j) {
      triangle_[i * width_ + j] = factor.rows[i * factor.columns + factor.pivots[j]];
    }
  }
}

void OrthonormalColumns::operator()(double* block) const {
  const std::size_t stride = width_;
  for (int first = 0; first < rank_; first += kColumnGroup) {
    subtract_combinations(block_columns(block, first, kColumnGroup), block_columns(block, 0, first),
                          &triangle_[first], stride);
    for (int j = first; j < std::min(rank_, first + kColumnGroup); ++j) {
      double* column = block_columns(block, j, 1).data();
      for (int k = first; k < j; ++k) {
        subtract_multiple(column, triangle_[k * stride + j], block_columns(block, k, 1).data(), kBlockRows);
      }
      const double inverse = 1 / triangle_[j * stride + j];
      std::for_each(column, column + kBlockRows, [&](double& entry) { entry *= inverse; });
    }
  }
}

}  // namespace saddlenet
