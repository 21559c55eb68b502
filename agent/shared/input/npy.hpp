// Arrays in NumPy's .npy format, versions 1 to 3: booleans, whole numbers and floats, of either byte order,
// by rows or by columns. Nothing in a file is ever unpickled.
#pragma once

#include <cstddef>
#include <istream>
#include <string>

#include "agent/model/source.hpp"

namespace saddlenet {

/// Throws InputError, which names `path`. It reads no number if, with the `earlier` ones, there are too many.
Array read_npy(std::istream& stream, const std::string& path, std::size_t earlier = 0);

}  // namespace saddlenet
