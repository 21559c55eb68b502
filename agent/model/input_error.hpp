#pragma once

#include <stdexcept>

namespace saddlenet {

/// Bad input or usage (exit code 2). The text is ready to show, and may list several faults.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace saddlenet
