// Guesses of how large a model's quantities are, from its bounds and constants.
//
// They choose the first penalties and rates, which then adapt, and they tighten the tolerance where units
// are tiny. A bad guess costs rounds. No solver sees them, and they never make a check easier to pass.
#pragma once

#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

class TypicalSizes {
 public:
  TypicalSizes(const Model& model, const PublicData& public_data);

  [[nodiscard]] double of_column(int column) const { return columns_[column]; }
  /// How far the form moves when its columns move by their sizes.
  [[nodiscard]] double of_form(const Form& form) const;

 private:
  std::vector<double> columns_;
};

}  // namespace saddlenet
