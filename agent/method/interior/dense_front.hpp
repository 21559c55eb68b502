// The dense part of multifrontal elimination (Duff and Reid).
#pragma once

#include <vector>

#include "agent/solver/conic/ldl.hpp"

namespace saddlenet {

/// Eliminates one leading unknown for each of the signs in `positive`. Their columns then hold the pivot and
/// L, and the rest of the front is its Schur complement. The bits do not depend on the processor.
template <class Real>
void eliminate_leading(conic::DenseBlock<Real>& front, const std::vector<bool>& positive);

}  // namespace saddlenet
