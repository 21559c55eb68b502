// The parts that a problem file and a private agent's model file have in common.
#pragma once

#include <string_view>
#include <vector>

#include "agent/shared/input/data_reader.hpp"

namespace saddlenet {

/// Adds a fault for each key that is neither a body's nor one of `more`.
void check_body_keys(const JsonField& field, std::vector<std::string_view> more, FaultList& faults);

/// A member's key, which must be fit to name something.
const std::string& declared_name(const JsonField& member);

Player read_player(const JsonField& field);

/// What is wrong goes to `faults`, and reading goes on with the rest.
class BodyReader {
 public:
  explicit BodyReader(FaultList& faults) : faults_(faults), data_(faults) {}

  /// Each key of the body that `field` has replaces that part of `base`. The caller checks for other keys.
  ModelSource body(const JsonField& field, ModelSource base);
  Data data(const JsonField& field);
  std::vector<VariableSource> variables(const JsonField& field);
  /// Throws InputError.
  Quantity quantity(const JsonField& field);
  /// The same, but a list may hold expressions.
  Quantity size(const JsonField& field);
  /// The object's "labels", if it has any.
  Labels labels_of(const JsonField& object);
  /// A copy, which counts against the limit on data.
  ModelSource copy(const ModelSource& source, const JsonField& user);
  DataReader& data_reader() { return data_; }

 private:
  VariableSource variable(const JsonField& field);
  void add_constraint(const JsonField& field, ModelSource& body);
  void add_definition(const JsonField& field, ModelSource& body);

  FaultList& faults_;
  DataReader data_;
};

}  // namespace saddlenet
