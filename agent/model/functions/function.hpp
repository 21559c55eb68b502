// The language's functions. Each reduces to the atoms of the flat form, and each file here holds a family.
#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "agent/model/operators.hpp"

namespace saddlenet::language {

struct Parameter {
  enum class Takes : std::uint8_t { kOne, kAllTheRest, kList, kListOfLists };

  std::string_view name;
  std::string_view alias;
  bool optional = false;
  Takes takes = Takes::kOne;
};

/// What was passed for one parameter.
struct Argument {
  std::vector<Value> values;
  std::vector<std::size_t> list_lengths;  ///< Of a list of lists, whose items are the values.
  std::optional<std::string_view> option;
  bool named = false;
};

/// One use of a function. Arguments are asked for by their parameters' names.
struct Call {
  Graph& graph;
  std::string_view name;
  Dialect dialect;
  std::span<const Parameter> parameters;
  std::vector<Argument> arguments;

  /// An empty one, if the function has no such parameter.
  Argument& operator[](std::string_view parameter);
  /// None counts as absent.
  bool has(std::string_view parameter);
  /// These refuse an argument of another kind.
  Value take(std::string_view parameter);
  double number(std::string_view parameter, double otherwise = 0);
  int whole(std::string_view parameter, int otherwise = 0);
  /// The argument `axis` counted from 0, or `otherwise`; nothing for None.
  std::optional<int> axis(const Shape& shape, std::optional<int> otherwise = std::nullopt);
};

struct Function {
  std::string_view name;
  /// Such as "x k|n? axis?". A `|` gives a second name, and a `?` makes it optional. `*x` takes all the
  /// arguments, `[x]` the items of a list, and `[[x]]` those of a list of lists.
  std::string_view signature;
  Value (*call)(Call& call) = nullptr;
  /// In place of that, for one that stands as a whole constraint.
  std::vector<ConeConstraint> (*constrain)(Call& call) = nullptr;
};

struct KnownFunction : Function {
  std::vector<Parameter> parameters;
};

/// Null if there is none of that name.
const KnownFunction* find_function(std::string_view name);
std::vector<std::string_view> function_names();

std::span<const Function> entrywise_functions();
std::span<const Function> shaping_functions();
std::span<const Function> reducing_functions();
std::span<const Function> matrix_functions();
std::span<const Function> cone_functions();

// What the families share.
Value each_entry(Graph& graph, const Atom& atom, Value value);
Form largest(Graph& graph, std::vector<Form> forms);
Form smallest(Graph& graph, std::vector<Form> forms);
Value total_of(Graph& graph, Value value);
/// x' P x
Value quadratic_form(Graph& graph, Value vector, Value weights);
Value spectral_norm(Graph& graph, Value matrix);
Value nuclear_norm(Graph& graph, Value matrix);
/// Counts the work of a semidefinite cone of this order, and refuses one that is too large.
void spend_on_semidefinite(Graph& graph, int order);
/// The lower triangle of a square matrix's symmetric part. A number counts as a matrix of order 1.
std::vector<Form> symmetric_part(Call& call, const Value& matrix);

}  // namespace saddlenet::language
