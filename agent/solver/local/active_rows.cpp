#include "agent/solver/local/active_rows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace saddlenet {

void ActiveRows::reset(const SparseRows& matrix, int column_count) {
  matrix_ = &matrix;
  heads_.assign(column_count, -1);
  links_.resize(std::max(links_.size(), matrix.values.size()));
  places_.assign(matrix.count(), kInactive);
  seen_.assign(column_count, 0);
  component_ = 0;
  rows_.clear();
}

void ActiveRows::add(int row) {
  places_[row] = kOutside;
  for (int entry = matrix_->starts[row]; entry < matrix_->starts[row + 1]; ++entry) {
    links_[entry] = {row, std::exchange(heads_[matrix_->columns[entry]], entry)};
  }
}

void ActiveRows::remove(int row) {
  places_[row] = kInactive;
  for (int entry = matrix_->starts[row]; entry < matrix_->starts[row + 1]; ++entry) {
    int* link = &heads_[matrix_->columns[entry]];
    while (*link != entry) {
      link = &links_[*link].next;
    }
    *link = links_[entry].next;
  }
}

inline void ActiveRows::reach(int row) {
  constexpr int kLongRow = 16;
  if (places_[row] != kOutside || rows_.size() >= most_rows_) {
    return;
  }
  if (const bool is_long = matrix_->length(row) > kLongRow; !is_long || most_rows_ == kWhole) {
    places_[row] = static_cast<int>(rows_.size());
    entry_count_ += matrix_->length(row);
    (is_long ? long_rows_ : rows_).push_back(row);
  }
}

inline void ActiveRows::reach_through(int column, std::span<const double> compliances) {
  if (std::exchange(seen_[column], component_) != component_) {
    columns_.push_back(column);
    if (compliances[column] > 0) {
      each_in(column, [&](int row, double /*value*/) { reach(row); });
    }
  }
}

void ActiveRows::gather(int row, std::span<const double> compliances, std::size_t most_rows) {
  most_rows_ = most_rows;
  for (const int earlier : rows_) {
    places_[earlier] = std::min(places_[earlier], kOutside);
  }
  ++component_;
  rows_.clear();
  long_rows_.clear();
  columns_.clear();
  entry_count_ = 0;
  std::size_t next = 0;
  const auto spread = [&] {
    for (; next < rows_.size(); ++next) {
      matrix_->each(rows_[next], [&](int column, double /*value*/) { reach_through(column, compliances); });
    }
  };
  reach(row);
  spread();
  // What each column of a long row leads to is finished before the next, so that it stays together.
  for (std::size_t k = 0; k < long_rows_.size(); ++k) {  // NOLINT(modernize-loop-convert): it grows.
    matrix_->each(long_rows_[k], [&](int column, double /*value*/) {
      reach_through(column, compliances);
      spread();
    });
  }
  for (const int long_row : long_rows_) {
    places_[long_row] = static_cast<int>(rows_.size());
    rows_.push_back(long_row);
  }
}

bool ActiveRows::factor(std::span<const double> compliances, std::span<const Softness> softness,
                        std::int64_t allowance) {
  constexpr double kLostShare = 1e-14;
  const int count = static_cast<int>(rows_.size());
  envelopes_.resize(count);
  work_.assign(count, 0);
  lower_.clear();
  operations_ = 0;
  for (int k = 0; k < count && operations_ <= allowance; ++k) {
    int first = k;
    matrix_->each(rows_[k], [&](int column, double value) {
      if (const double weight = value * compliances[column]; compliances[column] > 0) {
        each_in(column, [&](int row, double other) {
          if (const int l = places_[row]; l >= 0 && l <= k) {
            work_[l] += weight * other;
            first = std::min(first, l);
            ++operations_;
          }
        });
      }
    });
    const double diagonal = std::exchange(work_[k], 0) + softness[rows_[k]].compliance;
    const int origin = static_cast<int>(lower_.size()) - first;
    double pivot = diagonal;
    for (int l = first; l < k; ++l) {
      const Envelope& earlier = envelopes_[l];
      double entry = work_[l];
      const int from = std::max(first, earlier.first);
      for (int m = from; m < l; ++m) {
        entry -= work_[m] * lower_[earlier.origin + m];
      }
      operations_ += 1 + l - from;
      work_[l] = entry;
      lower_.push_back(entry * earlier.inverse_pivot);
      pivot -= entry * lower_.back();
    }
    std::fill(work_.begin() + first, work_.begin() + k, 0.0);
    const bool lost = pivot <= kLostShare * diagonal;
    envelopes_[k] = {first, origin, 1 / (lost ? kLostShare * diagonal + softness[rows_[k]].spare : pivot),
                     lost};
  }
  return operations_ <= allowance;
}

bool ActiveRows::solve(std::span<double> vector, std::span<const double> noise) const {
  const int count = static_cast<int>(rows_.size());
  bool consistent = true;
  for (int k = 0; k < count; ++k) {
    const Envelope& row = envelopes_[k];
    double entry = vector[k];
    for (int l = row.first; l < k; ++l) {
      entry -= lower_[row.origin + l] * vector[l];
    }
    const bool agrees = row.lost && std::abs(entry) <= noise[k];
    consistent = consistent && (agrees || !row.lost);
    vector[k] = agrees ? 0 : entry;
  }
  for (int k = 0; k < count; ++k) {
    vector[k] *= envelopes_[k].inverse_pivot;
  }
  for (int k = count - 1; k > 0; --k) {
    const Envelope& row = envelopes_[k];
    for (int l = row.first; l < k; ++l) {
      vector[l] -= lower_[row.origin + l] * vector[k];
    }
  }
  return consistent;
}

}  // namespace saddlenet
