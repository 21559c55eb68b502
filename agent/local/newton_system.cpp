#include "agent/local/newton_system.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <vector>

namespace saddlenet {
namespace {

using VectorView = Eigen::Map<Eigen::VectorXd>;

class DenseSystem final : public NewtonSystem {
 public:
  explicit DenseSystem(const Program& program) : program_(program), matrix_(program.size(), program.size()) {}

  bool factor(std::span<const double> diagonal, const SparseRows& factors, std::span<const double> weights,
              bool with_skew, double damping) override {
    matrix_.setZero();
    for (int k = 0; k < factors.count(); ++k) {
      if (weights[k] != 0) {
        add_outer_product(factors, k, weights[k]);
      }
    }
    for (int i = 0; i < program_.size(); ++i) {
      matrix_(i, i) = (matrix_(i, i) + diagonal[i]) * (1 + damping);
    }
    with_skew_ = with_skew;
    return with_skew ? factor_with_skew() : factor_in_place();
  }

  void solve(std::span<double> right_side) override {
    VectorView vector(right_side.data(), program_.size());
    if (with_skew_) {
      const Eigen::VectorXd solution = general_.solve(vector.cwiseProduct(balance_).eval());
      vector = solution.cwiseProduct(balance_);
    } else {
      substitute(right_side);
    }
  }

 private:
  // Below this size, skipping zeros beats Eigen's blocked kernels.
  static constexpr int kBlockedSize = 96;

  void add_outer_product(const SparseRows& factors, int row, double weight) {
    const int end = factors.starts[row + 1];
    for (int a = factors.starts[row]; a < end; ++a) {
      const double scaled = weight * factors.values[a];
      double* column = &matrix_(0, factors.columns[a]);
      for (int b = a; b < end; ++b) {
        column[factors.columns[b]] += scaled * factors.values[b];
      }
    }
  }

  /// Overwrites the lower triangle with its Cholesky factor, and the diagonal with its reciprocals.
  bool factor_in_place() {
    const int size = program_.size();
    if (size >= kBlockedSize) {
      const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> cholesky(matrix_);
      matrix_.diagonal() = matrix_.diagonal().cwiseInverse().eval();
      return cholesky.info() == Eigen::Success;
    }
    for (int j = 0; j < size; ++j) {
      double* column = &matrix_(0, j);
      if (!(column[j] > 0)) {
        return false;
      }
      column[j] = 1 / std::sqrt(column[j]);
      for (int i = j + 1; i < size; ++i) {
        column[i] *= column[j];
      }
      for (int k = j + 1; k < size; ++k) {
        subtract_multiple(&matrix_(0, k), column[k], column, k, size);
      }
    }
    return true;
  }

  static void subtract_multiple(double* __restrict target, double weight, const double* __restrict source,
                                int first, int end) {
    if (weight != 0) {
      for (int i = first; i < end; ++i) {
        target[i] -= weight * source[i];
      }
    }
  }

  void substitute(std::span<double> x) const {
    const int size = program_.size();
    for (int j = 0; j < size; ++j) {
      x[j] *= matrix_(j, j);
      subtract_multiple(x.data(), x[j], &matrix_(0, j), j + 1, size);
    }
    for (int j = size - 1; j >= 0; --j) {
      x[j] *= matrix_(j, j);
      for (int i = 0; i < j; ++i) {
        x[i] -= x[j] * matrix_(j, i);
      }
    }
  }

  bool factor_with_skew() {
    Eigen::MatrixXd full = matrix_.selfadjointView<Eigen::Lower>();
    for (const SkewEntry& entry : program_.skew) {
      full(entry.min_column, entry.max_column) += entry.value;
      full(entry.max_column, entry.min_column) -= entry.value;
    }
    // Pivoting compares entries, so their units must go first.
    balance_ = full.diagonal().cwiseSqrt().cwiseInverse();
    full = balance_.asDiagonal() * full * balance_.asDiagonal();
    general_.compute(full);
    return general_.matrixLU().allFinite() && (general_.matrixLU().diagonal().array() != 0).all();
  }

  const Program& program_;
  Eigen::MatrixXd matrix_;
  bool with_skew_ = false;
  Eigen::VectorXd balance_;
  Eigen::PartialPivLU<Eigen::MatrixXd> general_;
};

class CountingLdlt : public Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> {
 public:
  /// Known once the pattern has been analysed.
  [[nodiscard]] double work() const { return m_nonZerosPerCol.cast<double>().squaredNorm() / 2; }
};

/// Negating the max player's equations makes the matrix symmetric and quasi-definite. A long row would
/// fill it, so it gets a border of its own instead.
class SparseSystem final : public NewtonSystem {
 public:
  SparseSystem(const Program& program, const SparseRows& factors) : program_(program) {
    int size = program.size();
    std::vector<Eigen::Triplet<double>> places;
    places.reserve(program.size() + factors.columns.size());
    for (int i = 0; i < program.size(); ++i) {
      places.emplace_back(i, i, 0);
    }
    for (int k = 0; k < factors.count(); ++k) {
      const int end = factors.starts[k + 1];
      const bool bordered = factors.length(k) > kLongRow;
      for (int a = factors.starts[k]; a < end; ++a) {
        for (int b = a; b < (bordered ? a + 1 : end); ++b) {
          places.emplace_back(bordered ? size : factors.columns[b], factors.columns[a], 0);
        }
      }
      if (bordered) {
        places.emplace_back(size, size, 0);
        ++size;
      }
    }
    for (const SkewEntry& entry : program.skew) {
      const auto [low, high] = std::minmax(entry.min_column, entry.max_column);
      places.emplace_back(high, low, 0);
    }
    matrix_.resize(size, size);
    matrix_.setFromTriplets(places.begin(), places.end());
    slots_.reserve(places.size());
    for (const Eigen::Triplet<double>& place : places) {
      slots_.push_back(static_cast<int>(&matrix_.coeffRef(place.row(), place.col()) - matrix_.valuePtr()));
    }
    solver_.analyzePattern(matrix_);
    padded_.resize(size);
    solution_.resize(size);
  }

  bool factor(std::span<const double> diagonal, const SparseRows& factors, std::span<const double> weights,
              bool with_skew, double damping) override {
    double* values = matrix_.valuePtr();
    std::fill_n(values, matrix_.nonZeros(), 0.0);
    const int* slot = slots_.data() + program_.size();
    for (int k = 0; k < factors.count(); ++k) {
      slot = add_row(factors, k, weights[k], slot);
    }
    for (const SkewEntry& entry : program_.skew) {
      values[*slot++] += with_skew ? entry.value : 0;
    }
    for (int i = 0; i < program_.size(); ++i) {
      values[slots_[i]] = (values[slots_[i]] + sign_of(i) * diagonal[i]) * (1 + damping);
    }
    solver_.factorize(matrix_);
    return solver_.info() == Eigen::Success && solver_.vectorD().allFinite();
  }

  void solve(std::span<double> right_side) override {
    padded_.setZero();
    for (int i = 0; i < program_.size(); ++i) {
      padded_[i] = sign_of(i) * right_side[i];
    }
    solution_ = solver_.solve(padded_);
    std::copy_n(solution_.data(), program_.size(), right_side.begin());
  }

  [[nodiscard]] double sparse_work() const override { return solver_.work(); }

 private:
  static constexpr int kLongRow = 32;

  [[nodiscard]] double sign_of(int column) const { return program_.players[column] == Player::kMax ? -1 : 1; }

  /// Walks the slots in the order in which the constructor listed them.
  const int* add_row(const SparseRows& factors, int row, double weight, const int* slot) {
    double* values = matrix_.valuePtr();
    const int first = factors.starts[row];
    const int end = factors.starts[row + 1];
    if (first == end) {
      return slot;
    }
    const double signed_weight = sign_of(factors.columns[first]) * weight;
    if (end - first > kLongRow) {
      const double root = std::sqrt(std::abs(weight));
      for (int a = first; a < end; ++a) {
        values[*slot++] = root * factors.values[a];
      }
      values[*slot++] = signed_weight < 0 ? 1 : -1;
      return slot;
    }
    if (weight == 0) {
      return slot + (end - first) * (end - first + 1) / 2;
    }
    for (int a = first; a < end; ++a) {
      for (int b = a; b < end; ++b) {
        values[*slot++] += signed_weight * factors.values[a] * factors.values[b];
      }
    }
    return slot;
  }

  const Program& program_;
  Eigen::SparseMatrix<double> matrix_;
  std::vector<int> slots_;
  CountingLdlt solver_;
  Eigen::VectorXd padded_;
  Eigen::VectorXd solution_;
};

}  // namespace

std::unique_ptr<NewtonSystem> make_newton_system(const Program& program, const SparseRows& factors) {
  constexpr double kAlwaysDense = 64;
  constexpr double kDenseShare = 0.2;
  // Pivoting makes the dense factorisation the safer one for a saddle.
  constexpr double kDenseSaddle = 200;
  const double size = program.size();
  const auto entries = static_cast<double>(factors.columns.size() + program.skew.size());
  if (size <= (program.skew.empty() ? kAlwaysDense : kDenseSaddle) || entries > kDenseShare * size * size) {
    return std::make_unique<DenseSystem>(program);
  }
  return std::make_unique<SparseSystem>(program, factors);
}

}  // namespace saddlenet
