#include <doctest/doctest.h>

#include <cmath>
#include <numeric>
#include <random>
#include <tuple>

#include "agent/base/numeric/dense.hpp"
#include "agent/method/interior/dense_front.hpp"
#include "agent/method/interior/own_factor.hpp"

namespace saddlenet {
namespace {

using Dense = std::vector<std::vector<double>>;

/// A chain of unknowns, and a border whose entries each touch one of them.
struct Chain {
  std::vector<conic::Position> positions;
  std::vector<double> entries;
  std::vector<double> diagonal;
  std::vector<int> border;
  Dense dense;

  Chain(int length, int width) : border(width), dense(length + width, std::vector<double>(length + width)) {
    std::mt19937 dice(length);
    const auto draw = [&] { return 0.5 + static_cast<double>(dice() % 1000) / 1000; };
    const auto add = [&](int row, int column) {
      positions.push_back({row, column});
      entries.push_back(dense[row][column] = dense[column][row] = draw());
    };
    for (int k = 0; k < length + width; ++k) {
      diagonal.push_back(dense[k][k] = k < length ? 3 + draw() : -draw());
      if (k > 0) {
        add(k, k < length ? k - 1 : (k - length) * length / width);
      }
    }
    add(length + width - 1, length);
    std::iota(border.begin(), border.end(), length);
  }
};

/// By the textbook: the Schur complement stands in the last rows and columns.
Dense eliminated(Dense matrix, int count) {
  for (int k = 0; k < count; ++k) {
    for (std::size_t i = k + 1; i < matrix.size(); ++i) {
      for (std::size_t j = k + 1; j < matrix.size(); ++j) {
        matrix[i][j] -= matrix[i][k] * matrix[k][j] / matrix[k][k];
      }
    }
  }
  return matrix;
}

template <class Real>
double distance(const conic::DenseBlock<Real>& block, int first, const Dense& expected) {
  const int offset = static_cast<int>(expected.size()) - block.size();
  double largest = 0;
  for (int j = first; j < block.size(); ++j) {
    for (int i = j; i < block.size(); ++i) {
      const double error =
          std::abs(static_cast<double>(block.lower[block.origin(j) + i]) - expected[offset + i][offset + j]);
      largest = error <= largest ? largest : error;
    }
  }
  return largest;
}

template <class Real>
conic::DenseBlock<Real> packed(const Dense& matrix) {
  conic::DenseBlock<Real> block;
  block.clear_to(matrix.size());
  for (int j = 0; j < block.size(); ++j) {
    for (int i = j; i < block.size(); ++i) {
      block.lower[block.origin(j) + i] = matrix[i][j];
    }
  }
  return block;
}

TEST_CASE_TEMPLATE("a front's leading columns leave their Schur complement", Real, double, DoubleDouble) {
  for (const int count : {0, 1, 31, 33, 70}) {
    const Dense matrix = Chain(count + 5, 13).dense;
    conic::DenseBlock<Real> front = packed<Real>(matrix);
    eliminate_leading(front, std::vector<bool>(count, true));
    CHECK(distance(front, count, eliminated(matrix, count)) < 1e-13);
  }
}

TEST_CASE_TEMPLATE("bundles leave the same complement as single columns would", Real, double, DoubleDouble) {
  // Blocks of data over overlapping sets of columns, every second of which is on the border.
  constexpr int kColumns = 90;
  constexpr int kSize = kColumns + 120;
  std::mt19937 dice(1);
  Dense dense(kSize, std::vector<double>(kSize));
  std::vector<conic::Position> positions;
  std::vector<double> entries;
  std::vector<double> diagonal;
  std::vector<int> border;
  const auto place = [](int k) { return k >= kColumns ? k - kColumns : 120 + k / 2 + k % 2 * kColumns / 2; };
  for (int row = 0; row < kSize; ++row) {
    diagonal.push_back(dense[place(row)][place(row)] = row < kColumns ? 2 : -1);
    for (int column = 0; row >= kColumns && column < kColumns; ++column) {
      if (column % (row / 70 + 2) != 0) {
        positions.push_back({row, column});
        entries.push_back(static_cast<double>(dice() % 1000) / 1000 - 0.4);
        dense[place(row)][place(column)] = dense[place(column)][place(row)] = entries.back();
      }
    }
    border.insert(border.end(), row < kColumns ? row % 2 : 0, row);
  }
  const auto pattern =
      conic::analyse_pattern(kSize, positions, border, {{kColumns, 50}, {kColumns + 50, 70}});
  REQUIRE(pattern->bundles.size() >= 4);
  conic::SparseFactor<Real> factor;
  conic::DenseBlock<Real> complement;
  factor.factor(*pattern, diagonal, entries, complement);
  CHECK(distance(complement, 0, eliminated(dense, kSize - kColumns / 2)) < 1e-12);
}

TEST_CASE("double-double rows keep the digits that a double loses") {
  const double small = std::ldexp(1.0, -40);
  const std::vector<DoubleDouble> source(7, 1 + small);
  std::vector<DoubleDouble> target(7, 1.0);
  subtract_multiple(target.data(), DoubleDouble(1 - small), source.data(), 7);
  for (const DoubleDouble& left : target) {
    CHECK(static_cast<double>(left) == small * small);
  }
}

TEST_CASE_TEMPLATE("an agent's own factor is right with and without the border's rows", Real, double,
                   DoubleDouble) {
  for (const auto& [length, width, forms_rows] : {std::tuple(9, 2, true), std::tuple(150, 110, false)}) {
    const Chain chain(length, width);
    const int size = length + width;
    const OwnPattern pattern({size, chain.positions}, chain.border);
    REQUIRE(pattern.border_entries.empty() == forms_rows);
    OwnFactor<Real> factor(pattern);
    conic::DenseBlock<Real> border;
    factor.factor(chain.diagonal, chain.entries, border);
    const Dense reduced = eliminated(chain.dense, length);
    CHECK(distance(border, 0, reduced) < 1e-13);

    std::vector<double> solution(size);
    std::iota(solution.begin(), solution.end(), 1.0);
    std::vector<double> vector;
    for (const std::vector<double>& row : chain.dense) {
      vector.push_back(std::inner_product(row.begin(), row.end(), solution.begin(), 0.0));
    }
    std::vector<Real> work;
    factor.forward(vector, work);
    for (int i = length; i < size; ++i) {
      const double due =
          std::inner_product(reduced[i].begin() + length, reduced[i].end(), solution.begin() + length, 0.0);
      CHECK(static_cast<double>(work[i]) == doctest::Approx(due).epsilon(1e-11));
      work[i] = solution[i];
    }
    factor.backward(work, vector);
    for (int i = 0; i < size; ++i) {
      CHECK(vector[i] == doctest::Approx(solution[i]).epsilon(1e-11));
    }
  }
}

}  // namespace
}  // namespace saddlenet
