#pragma once

namespace saddlenet {

/// The cost price r + penalty r^2 / 2 of a link, where r >= its form + shift, or ==.
struct LinkTerms {
  double price = 0;
  double penalty = 0;
  double shift = 0;
};

}  // namespace saddlenet
