// Checking a model while its problem is still being read.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

struct ModelFault {
  std::vector<std::string> path;  ///< The keys that lead to it, such as {"subject_to", "2"}.
  std::string message;
};

/// "subject_to[2]" or "variables.x.lower".
std::string field_name(const ModelFault& fault);

/// What a contribution says about its coupling.
struct ContributionFacts {
  int coupling = 0;
  int size = 1;
  bool scalar = true;
  std::optional<Player> player;  ///< Absent for a constant.
};

struct ModelSummary {
  std::vector<ModelFault> faults;
  Model model;  ///< Complete only without faults. Contributions keep their own sizes.
  std::vector<ContributionFacts> contributions;  ///< As in `model`.
  std::int64_t work = 0;                         ///< Terms written and characters parsed.
};

/// compile_model, except that it returns the faults, and takes no coupling's size or player as settled.
ModelSummary summarise_model(const PublicData& public_data, const ModelSource& source,
                             std::span<const int> extra_shared = {});

/// Why a contribution does not fit its coupling, or nothing.
std::optional<std::string> misfit(const ContributionFacts& facts, const Coupling& coupling);

/// The names in a body's expressions that are not variables, sorted. Text that does not parse is left out.
std::vector<std::string> data_names_used(const PublicData& public_data, const ModelSource& source);

/// The value of a literal or an expression of data. Throws InputError, which names no field.
Array evaluate_quantity(const Quantity& quantity, const Data& common, const Data* own = nullptr);
/// The same for a number of entries.
int evaluate_size(const Quantity& quantity, const Data& common, const Data* own = nullptr);
/// `array` as `size` numbers; a single number spreads. Throws InputError, which calls the target `what`.
std::vector<double> spread_to(const Array& array, int size, std::string_view what);

}  // namespace saddlenet
