#pragma once

#include <doctest/doctest.h>

#include <string>

#include "agent/model/input_error.hpp"

namespace saddlenet {

/// Checks that `step` throws an InputError whose text holds `part`.
template <typename Step>
void check_refused(const Step& step, const std::string& part) {
  std::string message = "accepted";
  try {
    step();
  } catch (const InputError& error) {
    message = error.what();
  }
  CAPTURE(part);
  CAPTURE(message);
  CHECK(message.find(part) != std::string::npos);
}

}  // namespace saddlenet
