#pragma once

#include <string>

#include "agent/shared/result/result.hpp"

namespace saddlenet {

/// Reads a result file of any released version. Keys that it does not know are passed over. Throws
/// InputError with the file, the line and the cause.
Result read_result(const std::string& path);

}  // namespace saddlenet
