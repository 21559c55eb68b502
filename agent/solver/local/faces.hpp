// Partial facial reduction (Permenter and Parrilo, 2018). A cone with an entry that can only be 0, such as a
// variance on a diagonal, has no point inside. A tiny violation times a variable that runs off then buys a
// finite gain, which no multiplier prices. The face that is left is linear, or a smaller cone.
#pragma once

#include <span>

#include "agent/solver/local/slacks.hpp"

namespace saddlenet {

/// Finds such entries from bounds and from the rows that force them. It adds the face's linear rows, and puts
/// constants from the cone's inside in place of the entries, so no row moves and the same points are
/// feasible. It draws nothing from the `partial_equalities`, in rising order, to which other parties add.
void reduce_faces(ConeRows& rows, int columns, std::span<const int> partial_equalities);

}  // namespace saddlenet
