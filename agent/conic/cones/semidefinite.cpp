// Positive semidefinite matrices, with Nesterov-Todd scaling computed as in Todd, Toh and Tutuncu, "On the
// Nesterov-Todd direction in semidefinite programming".
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "agent/conic/cones/cone.hpp"

namespace saddlenet::conic {
namespace {

using Matrix = Eigen::MatrixXd;
using Spectrum = Eigen::SelfAdjointEigenSolver<Matrix>;

int side_of(std::size_t entries) { return static_cast<int>(std::sqrt(2.0 * static_cast<double>(entries))); }

Matrix unpacked(ConstRows v) {
  const int side = side_of(v.size());
  Matrix matrix(side, side);
  for (int i = 0, place = 0; i < side; ++i) {
    for (int j = 0; j <= i; ++j, ++place) {
      matrix(i, j) = matrix(j, i) = i == j ? v[place] : v[place] / std::numbers::sqrt2;
    }
  }
  return matrix;
}

/// Of the symmetric part.
void pack(const Matrix& matrix, Rows v) {
  for (int i = 0, place = 0; i < matrix.rows(); ++i) {
    for (int j = 0; j <= i; ++j, ++place) {
      v[place] = i == j ? matrix(i, i) : (matrix(i, j) + matrix(j, i)) / std::numbers::sqrt2;
    }
  }
}

/// Eigen blocks its own products by the processor's cache sizes, which would change the last bits.
Matrix product(const Matrix& left, const Matrix& right) { return left.lazyProduct(right); }

/// outer inner outer'.
Matrix congruent(const Matrix& outer, const Matrix& inner) {
  return product(product(outer, inner), outer.transpose());
}

template <class Function>
Matrix mapped(const Spectrum& spectrum, Function function) {
  return congruent(spectrum.eigenvectors(), spectrum.eigenvalues().unaryExpr(function).asDiagonal());
}

double inverse_root(double value) { return 1 / std::sqrt(value); }

/// R with R' Z R = R^-1 S R^-T = diag(lambda).
struct MatrixScaling {
  Matrix r;
  Matrix inverse;
  Eigen::VectorXd lambda;

  explicit MatrixScaling(ConePair at) {
    const Spectrum of_s(unpacked(at.s));
    const Matrix root = mapped(of_s, [](double value) { return std::sqrt(value); });
    const Spectrum middle(congruent(root, unpacked(at.z)));
    lambda = middle.eigenvalues().cwiseSqrt();
    r = product(root, middle.eigenvectors()) * lambda.unaryExpr(&inverse_root).asDiagonal();
    inverse = lambda.cwiseSqrt().asDiagonal() *
              product(middle.eigenvectors().transpose(), mapped(of_s, &inverse_root));
  }
};

double least_eigenvalue(const Matrix& matrix) { return Spectrum(matrix).eigenvalues()(0); }

class SemidefiniteCone final : public Cone {
 public:
  [[nodiscard]] int degree(const ConeBlock& block) const override { return side_of(block.size); }
  [[nodiscard]] int term_count(const ConeBlock& block) const override { return block.size; }

  void repair_primal(const ConeBlock& /*block*/, Rows s) const override {
    const Spectrum spectrum(unpacked(s));
    if (spectrum.eigenvalues()(0) < 0) {
      pack(mapped(spectrum, [](double value) { return std::max(value, 0.0); }), s);
    }
  }

  void repair_dual(const ConeBlock& block, Rows z) const override { repair_primal(block, z); }

  void start(const ConeBlock& /*block*/, ConstRows room, double mu, Rows s, Rows z) const override {
    const Spectrum spectrum(unpacked(s));
    const double floor = *std::ranges::max_element(room);
    pack(mapped(spectrum, [&](double value) { return std::max(value, floor); }), s);
    pack(mapped(spectrum, [&](double value) { return mu / std::max(value, floor); }), z);
  }

  // H maps Z to R R' Z R R', so its terms are the images under R . R' of an orthonormal basis.
  void scale(const ConeBlock& block, ConePair at, const ConeScaling& scaling) const override {
    const Matrix r = MatrixScaling(at).r;
    for (int i = 0, place = 0; i < degree(block); ++i) {
      for (int j = 0; j <= i; ++j, ++place) {
        pack(product(r.col(i) * (i == j ? 1 : std::numbers::sqrt2), r.col(j).transpose()),
             scaling.term(place));
      }
    }
    std::ranges::fill(scaling.diagonal, 0.0);
    std::ranges::fill(scaling.pivots, 1.0);
  }

  void correct(const ConeBlock& block, ConePair at, const ConeScaling& /*scaling*/, ConePair step, double mu,
               Rows d) const override {
    const MatrixScaling point(at);
    const Matrix both =
        product(congruent(point.inverse, unpacked(step.s)), congruent(point.r.transpose(), unpacked(step.z)));
    Matrix aim = both + both.transpose();
    for (int i = 0; i < degree(block); ++i) {
      aim(i, i) -= 2 * mu;
      for (int j = 0; j < degree(block); ++j) {
        aim(i, j) /= point.lambda(i) + point.lambda(j);
      }
    }
    pack(unpacked(at.s) + congruent(point.r, aim), d);
  }

  [[nodiscard]] double longest_step(const ConeBlock& /*block*/, ConePair at, ConePair step,
                                    double limit) const override {
    for (const auto& [point, move] : {std::pair(at.s, step.s), std::pair(at.z, step.z)}) {
      const Matrix whitening = mapped(Spectrum(unpacked(point)), &inverse_root);
      const double outward = -least_eigenvalue(congruent(whitening, unpacked(move)));
      limit = outward * limit <= 1 ? limit : 1 / outward;
    }
    return limit;
  }

  [[nodiscard]] bool is_centred(const ConeBlock& /*block*/, ConePair at, double /*mu*/) const override {
    return least_eigenvalue(unpacked(at.s)) > 0 && least_eigenvalue(unpacked(at.z)) > 0;
  }
};

}  // namespace

const Cone& semidefinite_cone() {
  static const SemidefiniteCone kCone;
  return kCone;
}

}  // namespace saddlenet::conic
