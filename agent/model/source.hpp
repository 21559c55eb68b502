// A model as its author wrote it: data and expression text, not yet checked.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace saddlenet {

enum class Player : std::uint8_t { kMin, kMax };
enum class Sense : std::uint8_t { kAtMost, kAtLeast, kEqual };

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

struct VariableSource {
  std::string name;
  std::optional<Quantity> size;  ///< Absent for a scalar.
  Player player = Player::kMin;
  std::optional<Quantity> lower;
  std::optional<Quantity> upper;
  std::optional<Quantity> ball;
  std::optional<Quantity> simplex;
  std::optional<Quantity> initial;
};

/// One agent's body.
struct ModelSource {
  Data data;
  std::vector<VariableSource> variables;
  std::string objective;  ///< Empty means 0.
  std::vector<std::string> subject_to;
  std::vector<std::pair<std::string, std::string>> contributes;  ///< Coupling name, expression.
};

struct Coupling {
  std::string name;
  Sense sense = Sense::kAtMost;
  bool scalar = true;            ///< Its price is written as a number, not a list.
  std::vector<double> rhs;       ///< One entry per row.
  Player player = Player::kMin;  ///< Whose variables it constrains; never both players'.
};

/// What every agent sees.
struct PublicData {
  Data data;
  std::vector<VariableSource> shared;
  std::vector<Coupling> couplings;
};

}  // namespace saddlenet
