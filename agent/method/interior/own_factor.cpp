#include "agent/method/interior/own_factor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/numeric/dense.hpp"
#include "agent/method/interior/settings.hpp"

namespace saddlenet {

OwnPattern::OwnPattern(const conic::NewtonPattern& whole, std::span<const int> border)
    : factor(conic::analyse_pattern(whole.size, whole.positions, border, whole.leading)) {
  const auto& [size, matrix, leading] = whole;
  const conic::FactorPattern& filled = *factor;
  double forming = 0;
  double solving = 0;
  std::vector<double> speeds(filled.eliminated, 1.0);
  for (const conic::Bundle& bundle : filled.bundles) {
    for (const int column : bundle.columns) {
      speeds[column] = kJoint.bundle_speed;
    }
  }
  for (int column = 0; column < filled.eliminated; ++column) {
    const auto first = filled.rows.begin() + filled.starts[column];
    const auto end = filled.rows.begin() + filled.starts[column + 1];
    const auto middle = std::lower_bound(first, end, filled.eliminated);
    if (middle != end) {
      reached.push_back(column);
      forming += speeds[column] * static_cast<double>(end - middle) *
                 (static_cast<double>(end - first) + static_cast<double>(middle - first)) / 2;
      solving += 2 * static_cast<double>((middle - first + 2) * std::ssize(border));
    }
  }
  if (forming <= kJoint.dense_speed * solving) {
    reached = {};
    return;
  }
  std::vector<int> place(size);
  for (int k = 0; k < size; ++k) {
    place[filled.order[k]] = k;
  }
  std::vector<conic::Position> inner;
  for (int entry = 0; entry < std::ssize(matrix); ++entry) {
    const auto [column, row] = std::minmax(place[matrix[entry].row], place[matrix[entry].column]);
    if (row < filled.eliminated) {
      inner.push_back(matrix[entry]);
      inner_entries.push_back(entry);
    } else {
      border_entries.push_back({row, column, entry});
    }
  }
  // The order takes no account of the border's entries, so it stays the same.
  factor = conic::analyse_pattern(size, std::move(inner), border, leading);
}

template <class Real>
void OwnFactor<Real>::factor(std::span<const double> diagonal, std::span<const double> entries,
                             conic::DenseBlock<Real>& border) {
  if (pattern_.border_entries.empty()) {
    factor_.factor(layout_, diagonal, entries, border);
    return;
  }
  thread_local std::vector<double> inner;
  inner.resize(pattern_.inner_entries.size());
  std::ranges::transform(pattern_.inner_entries, inner.begin(), [&](int entry) { return entries[entry]; });
  factor_.factor(layout_, diagonal, inner, border);
  border_values_.clear();
  for (const auto& [row, column, entry] : pattern_.border_entries) {
    border_values_.push_back(column < layout_.eliminated ? entries[entry] : 0);
    if (column >= layout_.eliminated) {
      border.lower[border.origin(column - layout_.eliminated) + row - layout_.eliminated] += entries[entry];
    }
  }
  for (int first = 0; first < border.size(); first += kJoint.block_width) {
    CancellationScope::poll();
    subtract_complement(first, std::min(kJoint.block_width, border.size() - first), border);
  }
}

// Solves for those columns of the border as one block.
template <class Real>
void OwnFactor<Real>::subtract_complement(int first, int width, conic::DenseBlock<Real>& border) const {
  const int eliminated = layout_.eliminated;
  thread_local std::vector<Real> block;
  thread_local std::vector<int> places;
  block.assign(pattern_.reached.size() * width, 0);
  places.resize(std::max<std::size_t>(places.size(), eliminated));
  for (int k = 0; k < std::ssize(pattern_.reached); ++k) {
    places[pattern_.reached[k]] = k;
  }
  const auto row_of = [&, start = block.data(), place = places.data()](int unknown) {
    return start + static_cast<std::size_t>(place[unknown]) * width;
  };
  for (std::size_t k = 0; k < border_values_.size(); ++k) {
    const auto& [row, column, entry] = pattern_.border_entries[k];
    if (const int within = row - eliminated - first; within >= 0 && within < width && column < eliminated) {
      row_of(column)[within] = border_values_[k];
    }
  }
  for (const int column : pattern_.reached) {
    Real* values = row_of(column);
    for (int entry = layout_.starts[column]; entry < layout_.starts[column + 1]; ++entry) {
      subtract_multiple(row_of(layout_.rows[entry]), factor_.values[entry], values, width);
    }
    const Real pivot = factor_.pivots[column];
    divide_and_size(values, static_cast<double>(pivot) != 0 ? 1 / pivot : 0, &border.sizes[first], width);
  }
  for (std::size_t k = pattern_.reached.size(); k-- > 0;) {
    const int column = pattern_.reached[k];
    for (int entry = layout_.starts[column]; entry < layout_.starts[column + 1]; ++entry) {
      subtract_multiple(row_of(column), factor_.values[entry], row_of(layout_.rows[entry]), width);
    }
  }
  for (std::size_t k = 0; k < border_values_.size(); ++k) {
    const auto& [row, column, entry] = pattern_.border_entries[k];
    const int target = row - eliminated;
    if (const int top = std::max(target, first); top < first + width && column < eliminated) {
      subtract_multiple(&border.lower[border.origin(target) + top], Real(border_values_[k]),
                        row_of(column) + top - first, first + width - top);
    }
  }
}

template <class Real>
void OwnFactor<Real>::forward(std::span<const double> vector, std::vector<Real>& work) const {
  factor_.forward(layout_, vector, work);
  if (pattern_.border_entries.empty()) {
    return;
  }
  thread_local std::vector<Real> scratch;
  scratch.resize(std::max(scratch.size(), work.size()));
  Real* const solution = scratch.data();
  for (std::size_t k = pattern_.reached.size(); k-- > 0;) {
    const int column = pattern_.reached[k];
    Real value = work[column];
    for (int entry = layout_.starts[column]; entry < layout_.starts[column + 1]; ++entry) {
      value -= factor_.values[entry] * solution[layout_.rows[entry]];
    }
    solution[column] = value;
  }
  for (std::size_t k = 0; k < border_values_.size(); ++k) {
    if (const auto& [row, column, entry] = pattern_.border_entries[k]; column < layout_.eliminated) {
      work[row] -= border_values_[k] * solution[column];
    }
  }
}

template <class Real>
void OwnFactor<Real>::backward(std::span<Real> work, std::span<double> vector) const {
  if (!pattern_.border_entries.empty()) {
    thread_local std::vector<Real> scratch;
    scratch.assign(work.size(), 0);
    Real* const pull = scratch.data();
    for (std::size_t k = 0; k < border_values_.size(); ++k) {
      const auto& [row, column, entry] = pattern_.border_entries[k];
      pull[column] += border_values_[k] * work[row];
    }
    for (const int column : pattern_.reached) {
      if (const Real value = pull[column]; static_cast<double>(factor_.pivots[column]) != 0) {
        for (int entry = layout_.starts[column]; entry < layout_.starts[column + 1]; ++entry) {
          pull[layout_.rows[entry]] -= factor_.values[entry] * value;
        }
        work[column] -= value / factor_.pivots[column];
      }
    }
  }
  factor_.backward(layout_, work, vector);
}

template class OwnFactor<double>;
template class OwnFactor<DoubleDouble>;

}  // namespace saddlenet
