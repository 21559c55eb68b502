// Checking a model while its problem is still being read.
#pragma once

#include <cstdint>
#include <functional>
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
  int columns = 0;               ///< As in Coupling.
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
/// The same for the size of a vector or a matrix. Only the shape of the result is filled in.
Variable evaluate_size(const Quantity& quantity, const Data& common, const Data* own = nullptr);
/// `array` broadcast to every entry of that shape. Throws InputError, which calls the target `what`.
std::vector<double> spread_to(const Array& array, const Variable& shape, std::string_view what);

/// "3", or "2 x 3" if there are columns.
std::string size_text(int rows, int columns);

/// A variable's name, shape and player. Throws InputError about its size.
Variable outline_of(const VariableSource& declared, const Data& common, const Data* own = nullptr);
/// Is told the key at fault, or none for the variable as a whole, and the message.
using KeyReporter = std::function<void(const std::string&, const std::string&)>;
/// Appends the outlined variable to the model, with its sets and its starting point.
void add_variable(Model& model, Variable variable, const VariableSource& declared, const Data& common,
                  const Data* own, const KeyReporter& report);

}  // namespace saddlenet
