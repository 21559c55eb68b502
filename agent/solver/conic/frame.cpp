#include "agent/solver/conic/frame.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "agent/base/numeric/wide_registers.hpp"
#include "agent/solver/conic/cones/spectrum.hpp"

namespace saddlenet::conic {
namespace {

SADDLENET_WIDE_REGISTERS void add_lower_product(const double* left, const double* right, int side,
                                                double* __restrict triangle) {
  for (int i = 0; i < side; triangle += ++i) {
    for (int j = 0; j <= i; ++j) {
      triangle[j] += left[i] * right[j];
    }
  }
}

/// G S G' for an S that is given entry by entry, at a cost in proportion to the rows that S has entries in.
class Congruence {
 public:
  void begin(std::span<const double> frame) {
    frame_ = frame.data();
    side_ = static_cast<int>(std::sqrt(frame.size()));
    half_.resize(frame.size());
    is_used_.assign(side_, false);
  }

  void add(int i, int j, double value) {
    if (i != j) {
      value /= std::numbers::sqrt2;
      add_to_row(j, i, value);
    }
    add_to_row(i, j, value);
  }

  void finish(std::span<double> triangle) const {
    std::ranges::fill(triangle, 0.0);
    for (int row = 0; row < side_; ++row) {
      if (is_used_[row]) {
        add_lower_product(frame_ + origin(row), &half_[origin(row)], side_, triangle.data());
      }
    }
    for (int i = 0, first = 0; i < side_; first += ++i) {
      for (double& entry : triangle.subspan(first, i)) {
        entry *= std::numbers::sqrt2;
      }
    }
  }

 private:
  [[nodiscard]] std::size_t origin(std::size_t row) const { return row * side_; }

  void add_to_row(int row, int column, double value) {
    double* target = &half_[origin(row)];
    if (!is_used_[row]) {
      is_used_[row] = true;
      std::fill_n(target, side_, 0.0);
    }
    for (int k = 0; k < side_; ++k) {
      target[k] += value * frame_[origin(column) + k];
    }
  }

  const double* frame_ = nullptr;
  int side_ = 0;
  std::vector<double> half_;  ///< S G', row by row.
  std::vector<bool> is_used_;
};

Congruence& congruence_by(std::span<const double> frame) {
  thread_local Congruence congruence;
  congruence.begin(frame);
  return congruence;
}

}  // namespace

void enter_frame(std::span<const double> frame, std::span<double> slack) {
  Congruence& congruence = congruence_by(frame);
  for (int i = 0, place = 0; place < std::ssize(slack); ++i) {
    for (int j = 0; j <= i; ++j, ++place) {
      congruence.add(i, j, slack[place]);
    }
  }
  congruence.finish(slack);
}

void leave_frame(std::span<const double> frame, std::span<double> multiplier) {
  thread_local std::vector<double> transposed;
  const std::size_t side = side_of(multiplier.size());
  transposed.resize(frame.size());
  for (std::size_t i = 0; i < side; ++i) {
    for (std::size_t j = 0; j < side; ++j) {
      transposed[i * side + j] = frame[j * side + i];
    }
  }
  enter_frame(transposed, multiplier);
}

FramedColumns::FramedColumns(const SparseRows& matrix, const ConeBlock& block) {
  for (int i = 0, row = block.first; row < block.first + block.size; ++i) {
    for (int j = 0; j <= i; ++j, ++row) {
      for (int value = matrix.starts[row]; value < matrix.starts[row + 1]; ++value) {
        entries_.push_back({i, j, value});
      }
    }
  }
  std::ranges::stable_sort(entries_, {}, [&](const Entry& entry) { return matrix.columns[entry.value]; });
  for (int k = 0; k < std::ssize(entries_); ++k) {
    if (const int column = matrix.columns[entries_[k].value]; k == 0 || column != columns_.back()) {
      columns_.push_back(column);
      starts_.push_back(k);
    }
  }
  starts_.push_back(static_cast<int>(entries_.size()));
}

std::span<const double> FramedColumns::image(int place, const SparseRows& matrix,
                                             std::span<const double> frame) const {
  thread_local std::vector<double> triangle;
  triangle.resize(triangle_place(static_cast<int>(std::sqrt(frame.size())), 0));
  Congruence& congruence = congruence_by(frame);
  for (int k = starts_[place]; k < starts_[place + 1]; ++k) {
    congruence.add(entries_[k].i, entries_[k].j, matrix.values[entries_[k].value]);
  }
  congruence.finish(triangle);
  return triangle;
}

}  // namespace saddlenet::conic
