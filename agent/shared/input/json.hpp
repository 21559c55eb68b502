// Strict JSON, with comments, that remembers order and lines.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/faults.hpp"

namespace saddlenet {

struct JsonValue {
  enum class Kind : std::uint8_t { kNull, kBoolean, kNumber, kText, kList, kObject };

  Kind kind = Kind::kNull;
  int line = 0;       ///< Of its key, in an object.
  double number = 0;  ///< Also a boolean, as 0 or 1.
  std::string text;
  std::string key;
  std::vector<JsonValue> items;  ///< An object's members in file order, or a list's items.
  std::vector<double> numbers;   ///< A list of nothing but numbers is held here, and not in `items`.
};

/// Parses decoded text. Refuses duplicate keys, trailing commas, NaN and anything past the limits, with
/// an InputError that names `path`, the line and the cause.
JsonValue parse_json(std::string_view text, const std::string& path);
/// The same for bytes, with a warning if their encoding is a guess.
JsonValue decode_json(std::string bytes, const std::string& path, FaultList& faults);
/// The same for a file, in any encoding that read_text_file knows.
JsonValue read_json_file(const std::string& path);

/// A value and how to name it in a message. Each accessor throws InputError for a value of another kind.
/// It points into the value and the path that it was given.
class JsonField {
 public:
  JsonField(const JsonValue& root, const std::string& path) : value_(&root), path_(&path) {}

  [[nodiscard]] const JsonValue& value() const { return *value_; }
  [[nodiscard]] bool is(JsonValue::Kind kind) const { return value_->kind == kind; }
  [[nodiscard]] const std::string& key() const { return value_->key; }
  [[nodiscard]] const std::string& path() const { return *path_; }
  /// The same value, called `title` (such as `agent "van"`) from here down.
  [[nodiscard]] JsonField titled(std::string title) const;

  /// "path:line: field: cause".
  [[nodiscard]] std::string message(std::string_view cause) const;
  [[noreturn]] void refuse(std::string_view cause) const;
  [[noreturn]] void refuse_kind(std::string_view wanted) const;

  /// Takes time in proportion to the number of members.
  [[nodiscard]] std::optional<JsonField> find(std::string_view key) const;
  [[nodiscard]] JsonField at(std::string_view key) const;
  [[nodiscard]] std::vector<JsonField> members() const;
  /// Adds a fault, with the nearest known key, for each other key. It is isolated if that nearest key is
  /// one of `dispensable`, whose absence misleads no later check, or if none is near.
  void check_keys(const std::vector<std::string_view>& known, FaultList& faults,
                  const std::vector<std::string_view>& dispensable = {}) const;

  /// Of a list that is not one of numbers, which is refused as not being `wanted`.
  [[nodiscard]] std::vector<JsonField> items(std::string_view wanted) const;
  [[nodiscard]] const std::vector<double>& numbers() const;

  [[nodiscard]] double number() const;
  [[nodiscard]] std::int64_t whole(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] const std::string& text() const;
  /// The place of this text among `options`.
  [[nodiscard]] std::size_t choice(const std::vector<std::string_view>& options) const;

 private:
  [[nodiscard]] JsonField member(const JsonValue& value) const;
  void require(JsonValue::Kind kind, std::string_view wanted) const;

  const JsonValue* value_;
  const std::string* path_;
  std::string title_;
  std::string field_;
};

/// Refuses a document whose "version", if it has one, is not 1 to `newest`.
void check_version(const JsonField& document, int newest);

}  // namespace saddlenet
