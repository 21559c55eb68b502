#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/shared/input/json.hpp"

namespace saddlenet {
namespace {

std::string describe_json(const JsonValue& value) {
  switch (value.kind) {
    case JsonValue::Kind::kNull:
      return "null";
    case JsonValue::Kind::kBoolean:
      return value.number != 0 ? "true" : "false";
    case JsonValue::Kind::kNumber:
      return fmt::format("{}", value.number);
    case JsonValue::Kind::kText:
      return "the text " + in_quotes(value.text);
    case JsonValue::Kind::kList:
      return value.numbers.empty() ? "a list" : "a list of numbers";
    case JsonValue::Kind::kObject:
      break;
  }
  return "an object";
}

}  // namespace

JsonField JsonField::titled(std::string title) const {
  JsonField copy(*value_, *path_);
  copy.title_ = std::move(title);
  return copy;
}

std::string JsonField::message(std::string_view cause) const {
  return fmt::format("{}:{}: {}{}{}{}{}", one_line(*path_), value_->line, title_,
                     title_.empty() || field_.empty() ? "" : ", ", one_line(field_),
                     title_.empty() && field_.empty() ? "" : ": ", cause);
}

void JsonField::refuse(std::string_view cause) const { throw InputError(message(cause)); }

void JsonField::refuse_kind(std::string_view wanted) const {
  refuse(fmt::format("expected {}, found {}", wanted, describe_json(*value_)));
}

void JsonField::require(JsonValue::Kind kind, std::string_view wanted) const {
  if (!is(kind)) {
    refuse_kind(wanted);
  }
}

JsonField JsonField::member(const JsonValue& value) const {
  constexpr std::size_t kLongestKey = 200;
  JsonField child = *this;
  child.value_ = &value;
  child.field_ += (field_.empty() ? "" : ".") + value.key.substr(0, kLongestKey);
  return child;
}

std::optional<JsonField> JsonField::find(std::string_view key) const {
  require(JsonValue::Kind::kObject, "an object {...}");
  for (const JsonValue& item : value_->items) {
    if (item.key == key) {
      return member(item);
    }
  }
  return std::nullopt;
}

JsonField JsonField::at(std::string_view key) const {
  std::optional<JsonField> found = find(key);
  if (!found) {
    refuse(in_quotes(key) + " is missing");
  }
  return std::move(*found);
}

std::vector<JsonField> JsonField::members() const {
  require(JsonValue::Kind::kObject, "an object {...}");
  std::vector<JsonField> all;
  all.reserve(value_->items.size());
  for (const JsonValue& item : value_->items) {
    all.push_back(member(item));
  }
  return all;
}

void JsonField::check_keys(const std::vector<std::string_view>& known, FaultList& faults,
                           const std::vector<std::string_view>& dispensable) const {
  require(JsonValue::Kind::kObject, "an object {...}");
  for (const JsonValue& item : value_->items) {
    if (std::find(known.begin(), known.end(), item.key) == known.end()) {
      JsonField here = *this;
      here.value_ = &item;
      std::string message = here.message("unknown key " + in_quotes(item.key) + hint_among(item.key, known));
      if (did_you_mean(item.key, known) == did_you_mean(item.key, dispensable)) {
        faults.add_isolated(std::move(message));
      } else {
        faults.add(std::move(message));
      }
    }
  }
}

std::vector<JsonField> JsonField::items(std::string_view wanted) const {
  if (!is(JsonValue::Kind::kList) || !value_->numbers.empty()) {
    refuse_kind(wanted);
  }
  std::vector<JsonField> all(value_->items.size(), *this);
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i].value_ = &value_->items[i];
    all[i].field_ += fmt::format("[{}]", i);
  }
  return all;
}

const std::vector<double>& JsonField::numbers() const {
  require(JsonValue::Kind::kList, "a list of numbers");
  if (!value_->items.empty()) {
    for (const JsonField& item : items("")) {
      item.require(JsonValue::Kind::kNumber, "a number");
    }
  }
  return value_->numbers;
}

double JsonField::number() const {
  require(JsonValue::Kind::kNumber, "a number");
  return value_->number;
}

std::int64_t JsonField::whole(std::int64_t least, std::int64_t most) const {
  const double value = value_->number;
  if (!is(JsonValue::Kind::kNumber) || value != std::floor(value) || value < static_cast<double>(least) ||
      value > static_cast<double>(most)) {
    refuse_kind(fmt::format("a whole number from {} to {}", least, most));
  }
  return static_cast<std::int64_t>(value);
}

bool JsonField::boolean() const {
  require(JsonValue::Kind::kBoolean, "true or false");
  return value_->number != 0;
}

const std::string& JsonField::text() const {
  require(JsonValue::Kind::kText, "text in quotes");
  return value_->text;
}

std::size_t JsonField::choice(const std::vector<std::string_view>& options) const {
  const auto found = std::find(options.begin(), options.end(), text());
  if (found == options.end()) {
    refuse(fmt::format("unknown value {}: the choices are {}{}", in_quotes(text()), quoted_list(options),
                       did_you_mean(text(), options)));
  }
  return static_cast<std::size_t>(found - options.begin());
}

void check_version(const JsonField& document, int newest) {
  if (const auto version = document.find("version")) {
    const double number = version->number();
    if (number < 1 || number > newest || number != std::floor(number)) {
      version->refuse(
          fmt::format("version {} is unknown: the newest that this release reads is {}", number, newest));
    }
  }
}

}  // namespace saddlenet
