// Positive semidefinite matrices, with Nesterov-Todd scaling computed as in Todd, Toh and Tutuncu, "On the
// Nesterov-Todd direction in semidefinite programming".
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "agent/solver/conic/cones/cone.hpp"
#include "agent/solver/conic/cones/spectrum.hpp"

namespace saddlenet::conic {
namespace {

using Matrix = Eigen::MatrixXd;
using Spectrum = Eigen::SelfAdjointEigenSolver<Matrix>;

Matrix unpacked(ConstRows v, double off_diagonal = std::numbers::sqrt2) {
  const int side = side_of(v.size());
  Matrix matrix(side, side);
  for (int i = 0, place = 0; i < side; ++i) {
    for (int j = 0; j <= i; ++j, ++place) {
      matrix(i, j) = matrix(j, i) = i == j ? v[place] : v[place] / off_diagonal;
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

/// These matrices are small, and Eigen's blocked product is slow to compile.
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

/// The upper triangular U with U'U = matrix. It is not finite unless the matrix is positive definite.
Matrix cholesky(Matrix matrix) {
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    for (Eigen::Index i = 0; i <= j; ++i) {
      const double rest = matrix(i, j) - matrix.col(i).head(i).dot(matrix.col(j).head(i));
      matrix(i, j) = i < j ? rest / matrix(i, i) : rest > 0 ? std::sqrt(rest) : NAN;
    }
    matrix.col(j).tail(matrix.rows() - j - 1).setZero();
  }
  return matrix;
}

bool is_definite(const Matrix& matrix) { return cholesky(matrix).diagonal().allFinite(); }

/// The transpose of U^-T matrix.
Matrix divided(const Matrix& upper, Matrix matrix) {
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
      matrix(i, j) = (matrix(i, j) - upper.col(i).head(i).dot(matrix.col(j).head(i))) / upper(i, i);
    }
  }
  return matrix.transpose();
}

/// R with R' Z R = R^-1 S R^-T = diag(lambda).
struct MatrixScaling {
  Matrix r;
  Matrix inverse;
  Eigen::VectorXd lambda;

  explicit MatrixScaling(ConePair at) {
    const Matrix of_s = cholesky(unpacked(at.s));
    const Matrix both = product(of_s, cholesky(unpacked(at.z)).transpose());
    const Spectrum middle(product(both, both.transpose()));
    lambda = middle.eigenvalues().cwiseSqrt();
    r = product(of_s.transpose(), middle.eigenvectors()) * lambda.unaryExpr(&inverse_root).asDiagonal();
    const Matrix whitening = divided(of_s, Matrix::Identity(of_s.rows(), of_s.cols())).transpose();
    inverse = lambda.cwiseSqrt().asDiagonal() * product(middle.eigenvectors().transpose(), whitening);
  }
};

void set_frame(const Matrix& frame, const ConeScaling& scaling) {
  std::copy_n(frame.data(), frame.size(), scaling.frame.begin());
}

/// The part of a symmetric matrix whose eigenvalues have that sign.
Matrix signed_part(const Matrix& matrix, double sign) {
  return matrix.size() == 0
             ? matrix
             : mapped(Spectrum(matrix), [&](double value) { return value * sign > 0 ? value : 0; });
}

class SemidefiniteCone final : public Cone {
 public:
  [[nodiscard]] int degree(const ConeBlock& block) const override { return side_of(block.size); }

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

  // H maps Z to R R' Z R R', so it is the identity in the frame R^-1.
  void scale(const ConeBlock& /*block*/, ConePair at, const ConeScaling& scaling) const override {
    set_frame(MatrixScaling(at).inverse, scaling);
    std::ranges::fill(scaling.diagonal, 1.0);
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
      if (!is_definite(unpacked(point) + limit * unpacked(move))) {
        const Matrix root = cholesky(unpacked(point));
        const Spectrum whitened(divided(root, divided(root, unpacked(move))), Eigen::EigenvaluesOnly);
        const double outward = -whitened.eigenvalues()(0);
        limit = outward * limit <= 1 ? limit : 1 / outward;
      }
    }
    return limit;
  }

  [[nodiscard]] bool is_centred(const ConeBlock& /*block*/, ConePair at, double /*mu*/) const override {
    return is_definite(unpacked(at.s)) && is_definite(unpacked(at.z));
  }

  // Semismooth Newton on Z = the positive part of Z - weight S (Sun and Sun, "Semismooth matrix-valued
  // functions", 2002). In its eigenvectors, the multiplier holds the positive ones and the slack the rest.
  bool linearise(const ConeBlock& block, ConstRows weights, Rows s, Rows z,
                 const ConeScaling& scaling) const override {
    constexpr double kProximal = 1e-8;
    const double weight = *std::ranges::min_element(weights);
    const Spectrum split(unpacked(z) - weight * unpacked(s));
    if (split.info() != Eigen::Success) {
      return false;
    }
    const Matrix& frame = split.eigenvectors();
    const auto free = static_cast<int>((split.eigenvalues().array() <= 0).count());
    const int held = degree(block) - free;
    Matrix slack = congruent(frame.transpose(), unpacked(s));
    const Matrix multiplier =
        signed_part(congruent(frame.transpose(), unpacked(z)).bottomRightCorner(held, held), 1);
    slack.topLeftCorner(free, free) = signed_part(slack.topLeftCorner(free, free), -1);
    deactivate(s, z, scaling);
    pack(congruent(frame, slack), s);
    // Where the cone is out of the system, a constant frame lets the factor be kept.
    set_frame(held == 0 ? Matrix::Identity(free, free) : Matrix(frame.transpose()), scaling);
    if (held == 0) {
      return true;
    }
    pack(congruent(frame.rightCols(held), multiplier), z);
    for (int i = 0, place = 0; i < degree(block); ++i) {
      for (int j = 0; j <= i; ++j, ++place) {
        const double stiffness = i < free ? 0 : split.eigenvalues()(i) / std::abs(split.eigenvalues()(j));
        scaling.diagonal[place] = j < free ? 1 / (weight * (kProximal + stiffness)) : 0;
      }
    }
    return true;
  }
};

}  // namespace

Eigenpairs eigenpairs(std::span<const double> triangle) {
  const Spectrum spectrum(unpacked(triangle, 1));
  const Matrix& vectors = spectrum.eigenvectors();
  Eigenpairs found{{spectrum.eigenvalues().begin(), spectrum.eigenvalues().end()},
                   {vectors.data(), vectors.data() + vectors.size()}};
  if (spectrum.info() != Eigen::Success ||
      !std::ranges::all_of(triangle, [](double entry) { return std::isfinite(entry); })) {
    std::ranges::fill(found.values, NAN);
  }
  return found;
}

const Cone& semidefinite_cone() {
  static const SemidefiniteCone kCone;
  return kCone;
}

}  // namespace saddlenet::conic
