#include "agent/method/interior/tree_factor.hpp"

#include <algorithm>
#include <utility>

#include "agent/base/numeric/dense.hpp"
#include "agent/method/interior/dense_front.hpp"
#include "agent/method/interior/numbers.hpp"

namespace saddlenet {
namespace {

/// Adds a symmetric matrix, whose unknowns lie at those rising places of the front.
template <class Real, class Lower, class Sizes>
void extend_add(conic::DenseBlock<Real>& front, std::span<const int> places, const Lower& lower,
                const Sizes& sizes) {
  std::size_t next = 0;
  for (std::size_t j = 0; j < places.size(); ++j) {
    Real* column = &front.lower[front.origin(places[j])];
    for (std::size_t i = j; i < places.size(); ++i) {
      column[places[i]] += lower[next++];
    }
    front.sizes[places[j]] += sizes[j];
  }
}

template <class Real>
class TreeFactorIn final : public TreeFactor {
 public:
  TreeFactorIn(const Front& front, const OwnPattern& pattern)
      : front_(front), eliminated_(pattern.factor->eliminated), own_(pattern) {}

  void factor(std::span<const double> diagonal, std::span<const double> entries,
              std::span<const double> probe) override {
    own_.factor(diagonal, entries, own_border_);
    fresh_ = true;
    has_probe_ = !probe.empty();
    if (has_probe_) {
      own_.forward(probe, probe_.own);
      for (int k = 0; k < eliminated_; ++k) {
        probe_.own[k] = probe_.own[k] * own_.pivots()[k];
      }
    }
  }

  void begin_solves(Solves solves) override {
    sides_.resize(std::max(sides_.size(), solves.size()));
    for (std::size_t k = 0; k < solves.size(); ++k) {
      own_.forward(solves[k].vector, sides_[k].own);
      sides_[k].product =
          has_probe_ ? inner_product(probe_.own.data(), sides_[k].own.data(), eliminated_) : 0;
    }
  }

  void gather(Solves solves, ChildMessages& children, std::vector<double>& up) override {
    if (std::exchange(fresh_, false)) {
      gather_matrix(children, up);
      if (has_probe_) {
        gather_vector(probe_, children, up);
        for (int k = 0; k < front_.eliminated(); ++k) {
          probe_.front[k] = probe_.front[k] * column(k)[k];
        }
      }
    }
    for (std::size_t k = 0; k < solves.size(); ++k) {
      RightSide& side = sides_[k];
      gather_vector(side, children, up);
      // The probe's product with the solution is that of the two after forward elimination.
      for (std::span<const double>& child : children) {
        side.product += Received<Real>(child, 1)[0];
      }
      side.product +=
          has_probe_ ? inner_product(probe_.front.data(), side.front.data(), front_.eliminated()) : 0;
      write_numbers({&side.product, 1}, up);
      if (solves[k].product != nullptr) {
        *solves[k].product = static_cast<double>(side.product);
      }
    }
  }

  void scatter(Solves solves, std::span<const double>& parent, std::span<std::vector<double>> down) override {
    for (RightSide& side : std::span(sides_).first(solves.size())) {
      std::vector<Real>& values = side.front;
      const Received<Real> above(parent, front_.size - front_.eliminated());
      for (int i = front_.eliminated(); i < front_.size; ++i) {
        values[i] = above[i - front_.eliminated()];
      }
      for (int k = front_.eliminated() - 1; k >= 0; --k) {
        values[k] -= inner_product(column(k) + k + 1, values.data() + k + 1, front_.size - k - 1);
        // Every copy must be the same, also after an overflow.
        const auto found = static_cast<double>(values[k]);
        values[k] = std::abs(found) < kLargestSent ? values[k] : as_sent(found);
      }
      for (std::size_t child = 0; child < down.size(); ++child) {
        for (const int place : front_.child_places[child]) {
          write_numbers({&values[place], 1}, down[child]);
        }
      }
    }
  }

  void end_solves(Solves solves) override {
    for (std::size_t k = 0; k < solves.size(); ++k) {
      for (std::size_t i = 0; i < front_.places.size(); ++i) {
        sides_[k].own[eliminated_ + i] = sides_[k].front[front_.places[i]];
      }
      own_.backward(sides_[k].own, solves[k].vector);
    }
  }

 private:
  /// A right side on its way through the elimination.
  struct RightSide {
    std::vector<Real> own;
    std::vector<Real> front;
    Real product = 0;
  };

  /// Of L, by row, with the pivot on the diagonal.
  [[nodiscard]] const Real* column(std::size_t k) const { return &panel_[k * (2 * front_.size - k - 1) / 2]; }

  void gather_matrix(ChildMessages& children, std::vector<double>& up) {
    thread_local conic::DenseBlock<Real> matrix;
    matrix.clear_to(front_.size);
    extend_add(matrix, front_.places, own_border_.lower, own_border_.sizes);
    for (std::size_t child = 0; child < children.size(); ++child) {
      const std::vector<int>& places = front_.child_places[child];
      const Received<double> sizes(children[child], places.size());
      extend_add(matrix, places, Received<Real>(children[child], places.size() * (places.size() + 1) / 2),
                 sizes);
    }
    eliminate_leading(matrix, front_.positive);
    const std::size_t eliminated = front_.eliminated();
    const std::span<const Real> lower = matrix.lower;
    const std::size_t kept = eliminated * (2 * front_.size - eliminated + 1) / 2;
    panel_.assign(lower.begin(), lower.begin() + kept);
    write_numbers(std::span(matrix.sizes).subspan(eliminated), up);
    write_numbers(lower.subspan(kept), up);
  }

  void gather_vector(RightSide& side, ChildMessages& children, std::vector<double>& up) const {
    std::vector<Real>& values = side.front;
    values.assign(front_.size, 0);
    for (std::size_t i = 0; i < front_.places.size(); ++i) {
      values[front_.places[i]] = side.own[eliminated_ + i];
    }
    for (std::size_t child = 0; child < children.size(); ++child) {
      const std::vector<int>& places = front_.child_places[child];
      const Received<Real> sent(children[child], places.size());
      for (std::size_t i = 0; i < places.size(); ++i) {
        values[places[i]] += sent[i];
      }
    }
    for (int k = 0; k < front_.eliminated(); ++k) {
      const Real* entries = column(k);
      subtract_multiple(values.data() + k + 1, values[k], entries + k + 1, front_.size - k - 1);
      values[k] = values[k] / entries[k];
    }
    write_numbers(std::span<const Real>(values).subspan(front_.eliminated()), up);
  }

  const Front& front_;
  int eliminated_;  ///< Of its own unknowns.
  OwnFactor<Real> own_;
  conic::DenseBlock<Real> own_border_;
  std::vector<Real> panel_;  ///< The eliminated columns of the front.
  bool fresh_ = false;
  bool has_probe_ = false;
  RightSide probe_;  ///< After L^-1, where the others are after (L D)^-1.
  std::vector<RightSide> sides_;
};

}  // namespace

std::unique_ptr<TreeFactor> make_tree_factor(const Front& front, const OwnPattern& pattern,
                                             conic::Precision precision) {
  if (precision == conic::Precision::kDouble) {
    return std::make_unique<TreeFactorIn<double>>(front, pattern);
  }
  return std::make_unique<TreeFactorIn<DoubleDouble>>(front, pattern);
}

}  // namespace saddlenet
