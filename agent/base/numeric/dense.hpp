// Kernels for dense rows and blocks. Their bits do not depend on the processor.
#pragma once

#include <span>
#include <vector>

#include "agent/base/numeric/double_double.hpp"

namespace saddlenet {

/// Subtracts `weight` times the source from the target.
void subtract_multiple(double* target, double weight, const double* source, int count);
void subtract_multiple(DoubleDouble* target, DoubleDouble weight, const DoubleDouble* source, int count);

double inner_product(const double* left, const double* right, int count);
DoubleDouble inner_product(const DoubleDouble* left, const DoubleDouble* right, int count);

/// Multiplies a column by its pivot's inverse, and adds what each entry takes from the diagonal to `sizes`.
void divide_and_size(double* column, double inverse, double* sizes, int count);
void divide_and_size(DoubleDouble* column, DoubleDouble inverse, double* sizes, int count);

/// The lower triangle of a sum of weight v v', over some tens of vectors v.
template <class Real>
class OuterSum {
 public:
  /// For vectors of that length.
  void clear(int length);
  /// The vector must stay as it is until the last column has been read.
  void add(Real weight, const Real* vector);
  /// Its entries from the diagonal down, until the next call. Ask for every column in turn, from 0.
  const Real* column(int place);

 private:
  int length_ = 0;
  std::vector<Real> weights_;
  std::vector<const Real*> vectors_;
  std::vector<Real> tiles_;
  std::vector<Real> weighted_;
  std::vector<Real> columns_;
};

}  // namespace saddlenet
