// A model as its author wrote it: data and expression text, not yet checked.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace saddlenet {

enum class Player : std::uint8_t { kMin, kMax };
enum class Sense : std::uint8_t { kAtMost, kAtLeast, kEqual };
inline constexpr std::array kSenseNames = {"<=", ">=", "=="};
enum class Symmetry : std::uint8_t { kNone, kSymmetric, kSemidefinite };
enum class Integrality : std::uint8_t { kContinuous, kInteger, kBoolean };

/// A number (rank 0), a vector (rank 1, `rows` long) or a matrix (rank 2).
struct Array {
  int rank = 0;
  int rows = 1;
  int columns = 1;
  std::vector<double> values;       ///< Row by row; only the stored entries when sparse.
  std::vector<int> row_starts;      ///< Compressed rows; empty when dense.
  std::vector<int> column_indices;  ///< Compressed rows; empty when dense.
};

using Data = std::map<std::string, Array, std::less<>>;

/// A literal, or an expression of data.
using Quantity = std::variant<Array, std::string>;

/// Text for the rows of a vector or a matrix; null for none. Many agents hold the same.
using Labels = std::shared_ptr<const std::vector<std::string>>;

struct VariableSource {
  std::string name;
  std::optional<Quantity> size;  ///< Absent for a scalar; two numbers for a matrix.
  Player player = Player::kMin;
  std::optional<Quantity> lower;
  std::optional<Quantity> upper;
  std::optional<Quantity> ball;
  std::optional<Quantity> simplex;
  std::optional<Quantity> initial;
  Symmetry symmetry = Symmetry::kNone;
  Labels labels;
  Integrality integrality = Integrality::kContinuous;
};

/// A constraint whose multipliers the result reports under a name.
struct PricedConstraint {
  std::string name;
  int place = 0;  ///< In subject_to.
  Labels labels;
};

/// One agent's body.
struct ModelSource {
  Data data;
  std::vector<VariableSource> variables;
  std::string objective;  ///< Empty means 0.
  std::vector<std::string> subject_to;
  std::vector<std::pair<std::string, std::string>> contributes;  ///< Coupling name, expression.
  std::vector<std::pair<std::string, std::string>> define;       ///< Name, expression.
  std::map<std::string, Labels> define_labels;
  std::vector<PricedConstraint> priced;
};

inline bool has_integer_variables(const ModelSource& source) {
  return std::ranges::any_of(source.variables, [](const VariableSource& variable) {
    return variable.integrality != Integrality::kContinuous;
  });
}

struct Coupling {
  std::string name;
  Sense sense = Sense::kAtMost;
  bool scalar = true;            ///< Its price is written as a number, not a list.
  std::vector<double> rhs;       ///< One entry per row.
  Player player = Player::kMin;  ///< Whose variables it constrains; never both players'.
  int columns = 0;               ///< Of a matrix, whose entries are the rows, row by row.
  Labels labels;
};

/// What every agent sees.
struct PublicData {
  Data data;
  std::vector<VariableSource> shared;
  std::vector<Coupling> couplings;
  bool maximise = false;  ///< The objectives are the negatives of the costs.
};

}  // namespace saddlenet
