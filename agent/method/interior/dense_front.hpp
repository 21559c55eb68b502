// The dense part of multifrontal elimination (Duff and Reid).
#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/ldl.hpp"

namespace saddlenet {

/// Subtracts `weight` times the source from the target.
void subtract_multiple(double* target, double weight, const double* source, int count);
void subtract_multiple(DoubleDouble* target, DoubleDouble weight, const DoubleDouble* source, int count);

/// Multiplies a column by its pivot's inverse, and adds what each entry takes from the diagonal to `sizes`.
void divide_and_size(double* column, double inverse, double* sizes, int count);
void divide_and_size(DoubleDouble* column, DoubleDouble inverse, double* sizes, int count);

/// Eliminates one leading unknown for each of the signs in `positive`. Their columns then hold the pivot and
/// L, and the rest of the front is its Schur complement. The bits do not depend on the processor.
template <class Real>
void eliminate_leading(conic::DenseBlock<Real>& front, const std::vector<bool>& positive);

}  // namespace saddlenet
