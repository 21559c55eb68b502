#include "agent/model/compression.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/base/numeric/row_blocks.hpp"
#include "agent/base/numeric/tall_qr.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet::language {
namespace {

/// The rows that have a weight, as one matrix [X b], each of whose columns is scaled to about 1.
class WeightedRows {
 public:
  /// With `rooted`, each row is multiplied by the root of its weight.
  WeightedRows(const TallAffine& affine, std::span<const double> weights, bool rooted)
      : affine_(affine), weights_(weights), rooted_(rooted) {
    for (int row = 0; row < std::ssize(weights); ++row) {
      if (weights[row] != 0) {
        rows_.push_back(row);
      }
    }
    for (const TallAffine::Product& product : affine.products) {
      forms_.insert(forms_.end(), product.forms.begin(), product.forms.end());
    }
    scales_.assign(forms_.size() + 1, 1);
  }

  [[nodiscard]] int count() const { return static_cast<int>(rows_.size()); }
  [[nodiscard]] int columns() const { return static_cast<int>(forms_.size()); }
  [[nodiscard]] double weight(int place) const { return std::abs(weights_[rows_[place]]); }
  [[nodiscard]] double offset_scale() const { return scales_.back(); }

  std::optional<TallFactor> factor(Graph& graph) {
    constexpr std::int64_t kStepsPerNumber = 512;
    if (!is_tall(count(), columns())) {
      return std::nullopt;
    }
    graph.spend_numbers(std::int64_t{count()} * columns() * (kStepsPerNumber + columns()) / kStepsPerNumber /
                        4);
    if (!find_scales() || is_dwarfed()) {
      return std::nullopt;
    }
    TallQr qr(columns());
    std::vector<double> block;
    for (int first = 0; first < count(); first += kBlockRows) {
      read_block(first, qr.width(), block);
      qr.add(block.data());
    }
    return qr.finish();
  }

  /// See row_blocks.hpp.
  void read_block(int first, std::size_t width, std::vector<double>& block) const {
    block.assign(width * kBlockRows, 0);
    for (int i = 0; i < kBlockRows && first + i < count(); ++i) {
      each_entry(first + i,
                 [&](std::size_t column, double value) { block[column * kBlockRows + i] = value; });
    }
  }

  /// The entries of R x + c, in the user's units, times `multiple`.
  std::vector<Form> reduced_forms(Graph& graph, const TallFactor& factor, double multiple) const {
    std::vector<Form> reduced;
    auto entry = factor.rows.begin();
    for (const double along : factor.along) {
      Form& sum = reduced.emplace_back(constant_form(along / offset_scale() * multiple));
      for (std::size_t column = 0; column < forms_.size(); ++column, ++entry) {
        const double coefficient = *entry / scales_[column] * multiple;
        sum.constant += coefficient * forms_[column].constant;
        for (const Term& term : forms_[column].terms) {
          sum.terms.push_back({term.column, coefficient * term.coefficient});
        }
      }
      graph.tidy(sum);
      graph.spend(std::ssize(sum.terms));
    }
    return reduced;
  }

 private:
  template <typename Visit>
  void each_entry(int place, const Visit& visit) const {
    const int row = rows_[place];
    const double root = rooted_ ? std::sqrt(weight(place)) : 1;
    std::size_t first = 0;
    for (const TallAffine::Product& product : affine_.products) {
      const double factor = root * product.factors[row];
      for_each_in_row(*product.matrix, row, [&](int column, double value) {
        visit(first + column, factor * value * scales_[first + column]);
      });
      first += product.forms.size();
    }
    visit(first, root * affine_.offsets[row] * scales_[first]);
  }

  /// Powers of 2, which change no digit. False if a number is too large or too small for that.
  bool find_scales() {
    constexpr int kWidestExponent = 300;
    std::vector<double> largest(scales_.size());
    for (int place = 0; place < count(); ++place) {
      each_entry(place, [&](std::size_t column, double value) {
        largest[column] = std::isnan(value) ? HUGE_VAL : std::max(largest[column], std::abs(value));
      });
    }
    for (std::size_t column = 0; column < largest.size(); ++column) {
      const int exponent = largest[column] > 0 ? std::ilogb(largest[column]) : 0;
      if (std::abs(exponent) > kWidestExponent) {
        return false;
      }
      scales_[column] = std::ldexp(1.0, -exponent);
    }
    return true;
  }

  /// Whether a few rows are so much larger than the rest that the rest could pass for rounding.
  [[nodiscard]] bool is_dwarfed() const {
    constexpr double kSmall = 1e-6;
    int large_rows = 0;
    for (int place = 0; place < count() && large_rows < 2 * columns(); ++place) {
      bool large = false;
      each_entry(place, [&](std::size_t column, double value) {
        large = large || (column < forms_.size() && std::abs(value) >= kSmall);
      });
      large_rows += large ? 1 : 0;
    }
    return large_rows < 2 * columns();
  }

  const TallAffine& affine_;
  std::span<const double> weights_;
  bool rooted_;
  std::vector<int> rows_;
  std::vector<Form> forms_;
  std::vector<double> scales_;
};

}  // namespace

std::optional<std::vector<Form>> compress_squares(Graph& graph, const TallAffine& rows,
                                                  std::span<const double> weights) {
  WeightedRows data(rows, weights, true);
  const std::optional<TallFactor> factor = data.factor(graph);
  if (!factor) {
    return std::nullopt;
  }
  std::vector<Form> roots = data.reduced_forms(graph, *factor, 1);
  roots.push_back(constant_form(factor->rest / data.offset_scale()));
  return roots;
}

// X x + b = Q (R x + c) + (b - Q c), so the arguments are 0 at the rows' least-squares fit.
std::optional<Form> compress_loss(Graph& graph, const Tall::Curved& part) {
  WeightedRows data(part.argument, part.weights, false);
  std::optional<TallFactor> factor = data.factor(graph);
  if (!factor) {
    return std::nullopt;
  }
  const double root = std::sqrt(data.count());
  std::vector<Form> arguments = data.reduced_forms(graph, *factor, 1 / root);
  std::ranges::for_each(factor->rows, [&](double& entry) { entry /= root; });
  std::ranges::for_each(factor->along, [&](double& entry) { entry /= -root; });
  const OrthonormalColumns orthonormalise(*factor);

  Loss loss{.atom = part.atom, .parameter = part.parameter, .rows = data.count(), .rank = factor->rank()};
  const std::size_t block_size = std::size_t{kBlockRows} * padded_columns(loss.rank);
  const std::size_t blocks = (loss.rows + kBlockRows - 1) / kBlockRows;
  graph.spend_numbers(loss.size() / 4);
  loss.blocks.reserve(blocks * block_size);
  std::vector<double> given;
  for (int first = 0; first < loss.rows; first += kBlockRows) {
    data.read_block(first, data.columns() + 1, given);
    const std::size_t start = loss.blocks.size();
    for (const int pivot : factor->pivots) {
      const std::span<double> column = block_columns(given.data(), pivot, 1);
      loss.blocks.insert(loss.blocks.end(), column.begin(), column.end());
    }
    loss.blocks.resize(start + block_size);
    orthonormalise(&loss.blocks[start]);
    const std::span<double> offsets = block_columns(given.data(), data.columns(), 1);
    add_combination(offsets.data(), &loss.blocks[start], factor->along);
    std::array<double, kBlockRows> squares{};
    for (std::size_t place = 0; place < block_size; ++place) {
      squares[place % kBlockRows] += loss.blocks[start + place] * loss.blocks[start + place];
    }
    loss.longest_row = std::max(loss.longest_row, std::sqrt(std::ranges::max(squares)));
    for (int i = 0; i < kBlockRows; ++i) {
      loss.offsets.push_back(offsets[i] / data.offset_scale());
      loss.weights.push_back(first + i < loss.rows ? data.weight(first + i) : 0);
    }
  }
  return graph.apply(std::make_shared<const Loss>(std::move(loss)), std::move(arguments));
}

}  // namespace saddlenet::language
