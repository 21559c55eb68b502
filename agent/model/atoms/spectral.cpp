// The atoms of the semidefinite cone. Their conic forms are those of Ben-Tal and Nemirovski, "Lectures on
// Modern Convex Optimization", section 4.2.
#include <algorithm>
#include <cmath>
#include <vector>

#include "agent/base/numeric/elementary.hpp"
#include "agent/model/atoms/atom.hpp"
#include "agent/solver/conic/cones/spectrum.hpp"

namespace saddlenet::atoms {
namespace {

using conic::triangle_place;

/// Adds weight times the slopes of v'Uv in the entries of U's lower triangle.
void add_outer(std::span<const double> v, double weight, std::span<double> slopes) {
  for (int i = 0; i < std::ssize(v); ++i) {
    for (int j = 0; j <= i; ++j) {
      slopes[triangle_place(i, j)] += (i == j ? 1 : 2) * weight * v[i] * v[j];
    }
  }
}

/// The lower triangle of [0, A; A', 0], whose positive eigenvalues are the singular values of A.
template <typename Entry>
std::vector<Entry> dilation(std::span<const Entry> matrix, int rows) {
  const int columns = static_cast<int>(matrix.size()) / rows;
  std::vector<Entry> triangle(triangle_place(rows + columns, 0));
  for (int place = 0; place < std::ssize(matrix); ++place) {
    triangle[triangle_place(place / columns, rows + place % columns)] = matrix[place];
  }
  return triangle;
}

}  // namespace

constinit const Atom kLargestEigenvalue{
    .name = "lambda_max",
    .monotonicity = Monotonicity::kNone,
    .degree = 1,
    .spectral = true,
    .value = [](auto u, double) { return conic::eigenpairs(u).values.back(); },
    .subgradient =
        [](auto u, double, double, auto slopes) {
          const conic::Eigenpairs pairs = conic::eigenpairs(u);
          std::ranges::fill(slopes, 0.0);
          add_outer(pairs.vector(pairs.values.size() - 1), 1, slopes);
        },
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          std::vector<Form> room;
          for (int i = 0; i < conic::side_of(u.size()); ++i) {
            for (int j = 0; j <= i; ++j) {
              room.push_back((i == j ? bound : Form{}) - u[triangle_place(i, j)]);
            }
          }
          writer.semidefinite(room);
        },
};

// The geometric mean of the eigenvalues. Outside its domain it gives the least of them instead, so the domain
// of the logarithm around it stands for its own.
constinit const Atom kDeterminantRoot{
    .name = "log_det",
    .curvature = Curvature::kConcave,
    .monotonicity = Monotonicity::kNone,
    .degree = 1,
    .gentle = false,
    .spectral = true,
    .value =
        [](auto u, double) {
          const std::vector<double> values = conic::eigenpairs(u).values;
          if (!(values.front() > 0)) {
            return values.front();
          }
          double sum = 0;
          for (const double value : values) {
            sum += portable::log(value);
          }
          return portable::exp(sum / static_cast<double>(values.size()));
        },
    .subgradient =
        [](auto u, double, double value, auto slopes) {
          const conic::Eigenpairs pairs = conic::eigenpairs(u);
          const auto side = static_cast<double>(pairs.values.size());
          std::ranges::fill(slopes, 0.0);
          for (std::size_t k = 0; k < (value > 0 ? pairs.values.size() : 1); ++k) {
            add_outer(pairs.vector(k), value > 0 ? value / side / pairs.values[k] : 1, slopes);
          }
        },
    .lower =
        [](ConeWriter& writer, auto u, double, const Form& bound) {
          // [U, L; L', diag(L)] is semidefinite for a triangular L, and the bound is the mean of its
          // diagonal.
          const int side = conic::side_of(u.size());
          std::vector<Form> triangle(u.begin(), u.end());
          triangle.resize(triangle_place(2 * side, 0));
          Form mean;
          for (int j = 0; j < side; ++j) {
            for (int i = j; i < side; ++i) {
              triangle[triangle_place(i, side + j)] = writer.new_unknown();
            }
            const Form& pivot = triangle[triangle_place(side + j, side + j)] =
                triangle[triangle_place(j, side + j)];
            const Form next = j == 0 ? pivot : writer.new_unknown();
            if (j > 0) {
              writer.power(pivot, mean, next, 1.0 / (j + 1));
            }
            mean = next;
          }
          writer.semidefinite(triangle);
          writer.nonnegative(mean - bound);
        },
};

constinit const Atom kNuclearNorm{
    .name = "normNuc",
    .monotonicity = Monotonicity::kNone,
    .degree = 1,
    .spectral = true,
    .value =
        [](auto u, double rows) {
          double sum = 0;
          for (const double value : conic::eigenpairs(dilation(u, static_cast<int>(rows))).values) {
            sum += std::abs(value) / 2;
          }
          return sum;
        },
    .subgradient =
        [](auto u, double parameter, double value, auto slopes) {
          constexpr double kRounding = 1e-14;
          const auto rows = static_cast<std::size_t>(parameter);
          const std::size_t columns = u.size() / rows;
          const conic::Eigenpairs pairs = conic::eigenpairs(dilation(u, static_cast<int>(rows)));
          std::ranges::fill(slopes, 0.0);
          for (std::size_t k = 0; k < pairs.values.size(); ++k) {
            for (std::size_t place = 0; pairs.values[k] > kRounding * value && place < u.size(); ++place) {
              slopes[place] += 2 * pairs.vector(k)[place / columns] * pairs.vector(k)[rows + place % columns];
            }
          }
        },
    .lower =
        [](ConeWriter& writer, auto u, double parameter, const Form& bound) {
          // Half the least trace of a semidefinite [V, U; U', W].
          const auto rows = static_cast<int>(parameter);
          std::vector<Form> triangle = dilation(u, rows);
          std::vector<Form> diagonal;
          for (int i = 0; i < conic::side_of(triangle.size()); ++i) {
            for (int j = i < rows ? 0 : rows; j <= i; ++j) {
              triangle[triangle_place(i, j)] = writer.new_unknown();
            }
            diagonal.push_back(triangle[triangle_place(i, i)]);
          }
          writer.semidefinite(triangle);
          writer.nonnegative(2 * bound - total(diagonal));
        },
};

}  // namespace saddlenet::atoms
