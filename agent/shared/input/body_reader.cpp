#include "agent/shared/input/body_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "agent/model/limits.hpp"

namespace saddlenet {
namespace {

/// A constant may stand for an expression.
std::string expression_text(const JsonField& field) {
  if (field.is(JsonValue::Kind::kNumber)) {
    return fmt::format("{}", field.number());
  }
  if (!field.value().numbers.empty()) {
    std::string list;
    for (const double number : field.numbers()) {
      list += fmt::format("{}{}", list.empty() ? "[" : ", ", number);
    }
    return list + "]";
  }
  if (!field.is(JsonValue::Kind::kText) || field.text().empty()) {
    field.refuse_kind("an expression in quotes");
  }
  return field.text();
}

std::size_t numbers_held(const Array& array) { return array.values.size() + array.row_starts.size(); }

}  // namespace

void check_body_keys(const JsonField& field, std::vector<std::string_view> more, FaultList& faults) {
  more.insert(more.end(),
              {"data", "variables", "objective", "subject_to", "contributes", "define", "description"});
  field.check_keys(more, faults, {"objective", "subject_to", "description"});
}

const std::string& declared_name(const JsonField& member) {
  const std::string& name = member.key();
  if (name.empty() || name.size() > limits::kNameBytes || name.find('\0') != std::string::npos) {
    member.refuse(fmt::format("a name is text of 1 to {} bytes, the limit", limits::kNameBytes));
  }
  return name;
}

Player read_player(const JsonField& field) {
  return field.choice({"min", "max"}) == 0 ? Player::kMin : Player::kMax;
}

Quantity BodyReader::quantity(const JsonField& field) {
  if (field.is(JsonValue::Kind::kText)) {
    return field.text();
  }
  if (field.is(JsonValue::Kind::kNull) || field.is(JsonValue::Kind::kBoolean)) {
    field.refuse_kind("a number, a list or an expression of data (for none, leave the key out)");
  }
  return data_.array(field);
}

Quantity BodyReader::size(const JsonField& field) {
  if (!field.is(JsonValue::Kind::kList) || field.value().items.empty()) {
    return quantity(field);
  }
  std::string list;
  for (const JsonField& side : field.items("a size")) {
    list += (list.empty() ? "[" : ", ") + expression_text(side);
  }
  return list + "]";
}

Labels BodyReader::labels_of(const JsonField& object) {
  Labels labels;
  if (const auto given = object.find("labels")) {
    faults_.attempt([&] { labels = data_.labels(*given); });
  }
  return labels;
}

void BodyReader::add_constraint(const JsonField& field, ModelSource& body) {
  if (!field.is(JsonValue::Kind::kObject)) {
    body.subject_to.push_back(field.text());
    return;
  }
  field.check_keys({"constraint", "price", "labels"}, faults_);
  body.priced.push_back(
      {field.at("price").text(), static_cast<int>(body.subject_to.size()), labels_of(field)});
  body.subject_to.push_back(field.at("constraint").text());
}

void BodyReader::add_definition(const JsonField& field, ModelSource& body) {
  const bool labelled = field.is(JsonValue::Kind::kObject);
  body.define.emplace_back(declared_name(field), expression_text(labelled ? field.at("expression") : field));
  if (labelled) {
    field.check_keys({"expression", "labels"}, faults_);
    body.define_labels[field.key()] = labels_of(field);
  }
}

Data BodyReader::data(const JsonField& field) {
  Data all;
  faults_.attempt([&] {
    for (const JsonField& entry : field.members()) {
      faults_.attempt([&] { all.emplace(declared_name(entry), data_.array(entry)); });
    }
  });
  return all;
}

VariableSource BodyReader::variable(const JsonField& field) {
  VariableSource declared{.name = declared_name(field)};
  field.check_keys({"size", "player", "lower", "upper", "ball", "simplex", "initial", "psd", "symmetric",
                    "boolean", "integer", "labels", "description"},
                   faults_, {"labels", "lower", "upper", "ball", "simplex", "initial", "description"});
  const auto read = [&](std::string_view key, std::optional<Quantity>& target) {
    if (const auto given = field.find(key)) {
      faults_.attempt([&] { target = quantity(*given); });
    }
  };
  if (const auto given = field.find("size")) {
    faults_.attempt([&] { declared.size = size(*given); });
  }
  for (const auto& [key, symmetry] :
       {std::pair("symmetric", Symmetry::kSymmetric), std::pair("psd", Symmetry::kSemidefinite)}) {
    if (const auto given = field.find(key); given && given->boolean()) {
      declared.symmetry = symmetry;
    }
  }
  for (const auto& [key, integrality] :
       {std::pair("integer", Integrality::kInteger), std::pair("boolean", Integrality::kBoolean)}) {
    if (const auto given = field.find(key); given && given->boolean()) {
      declared.integrality = integrality;
    }
  }
  read("lower", declared.lower);
  read("upper", declared.upper);
  read("ball", declared.ball);
  read("simplex", declared.simplex);
  read("initial", declared.initial);
  declared.labels = labels_of(field);
  if (const auto player = field.find("player")) {
    declared.player = read_player(*player);
  }
  return declared;
}

std::vector<VariableSource> BodyReader::variables(const JsonField& field) {
  std::vector<VariableSource> all;
  faults_.attempt([&] {
    for (const JsonField& entry : field.members()) {
      faults_.attempt([&] { all.push_back(variable(entry)); });
    }
  });
  return all;
}

ModelSource BodyReader::body(const JsonField& field, ModelSource base) {
  if (const auto given = field.find("data")) {
    base.data = data(*given);
  }
  if (const auto given = field.find("variables")) {
    base.variables = variables(*given);
  }
  if (const auto given = field.find("objective")) {
    faults_.attempt([&] { base.objective = expression_text(*given); });
  }
  if (const auto given = field.find("subject_to")) {
    base.subject_to.clear();
    base.priced.clear();
    faults_.attempt([&] {
      for (const JsonField& constraint : given->items(R"(a list of constraints, such as ["x <= 1"])")) {
        add_constraint(constraint, base);
      }
    });
  }
  if (const auto given = field.find("contributes")) {
    base.contributes.clear();
    faults_.attempt([&] {
      for (const JsonField& entry : given->members()) {
        base.contributes.emplace_back(declared_name(entry), expression_text(entry));
      }
    });
  }
  if (const auto given = field.find("define")) {
    base.define.clear();
    base.define_labels.clear();
    faults_.attempt([&] {
      for (const JsonField& entry : given->members()) {
        add_definition(entry, base);
      }
    });
  }
  for (const PricedConstraint& priced : base.priced) {
    if (priced.name.empty() || std::ranges::count(base.priced, priced.name, &PricedConstraint::name) > 1 ||
        std::ranges::count(base.variables, priced.name, &VariableSource::name) > 0 ||
        std::ranges::any_of(base.define, [&](const auto& entry) { return entry.first == priced.name; })) {
      faults_.add(field.message("the price " + in_quotes(priced.name) + " needs a name of its own"));
    }
  }
  return base;
}

ModelSource BodyReader::copy(const ModelSource& source, const JsonField& user) {
  std::size_t bytes = source.objective.size() + source.variables.size() * sizeof(VariableSource);
  for (const auto& [name, array] : source.data) {
    bytes += sizeof(Array) + sizeof(double) * numbers_held(array);
  }
  for (const VariableSource& declared : source.variables) {
    for (const auto* given : {&declared.size, &declared.lower, &declared.upper, &declared.ball,
                              &declared.simplex, &declared.initial}) {
      if (*given) {
        const auto* text = std::get_if<std::string>(&**given);
        bytes += text != nullptr ? text->size() : sizeof(double) * numbers_held(std::get<Array>(**given));
      }
    }
  }
  for (const std::string& text : source.subject_to) {
    bytes += sizeof(std::string) + text.size();
  }
  for (const auto* texts : {&source.contributes, &source.define}) {
    for (const auto& [name, text] : *texts) {
      bytes += 2 * sizeof(std::string) + text.size();
    }
  }
  data_.count_numbers(bytes / sizeof(double), user);
  return source;
}

}  // namespace saddlenet
