// Saves and restores state. One function per class lists its fields, and serves both directions.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace saddlenet {

static_assert(std::endian::native == std::endian::little, "saved state is little-endian");

class Archive {
 public:
  /// For saving.
  Archive() = default;
  /// For loading; throws std::runtime_error as soon as the bytes do not fit.
  explicit Archive(std::string_view bytes) : loading_(true), unread_(bytes) {}

  template <class... Fields>
  void operator()(Fields&... fields) {
    (visit(fields), ...);
  }

  /// For vectors whose length follows from the setup, so that loading must not change it.
  template <class... Vectors>
  void fixed(Vectors&... vectors) {
    (visit_fixed(vectors), ...);
  }

  [[nodiscard]] bool loading() const { return loading_; }
  [[nodiscard]] std::string take_bytes() { return std::move(written_); }
  void expect_end() const { expect(unread_.empty()); }

  static void expect(bool fits) {
    if (!fits) {
      throw std::runtime_error("the saved state does not fit this agent's problem");
    }
  }

 private:
  template <class T>
  static constexpr bool kPlain = std::is_arithmetic_v<T> || std::is_enum_v<T>;

  void raw(void* data, std::size_t size) {
    if (size == 0) {
      return;
    }
    if (loading_) {
      expect(size <= unread_.size());
      std::memcpy(data, unread_.data(), size);
      unread_.remove_prefix(size);
    } else {
      written_.append(static_cast<const char*>(data), size);
    }
  }

  template <class Sequence>
  void visit_length(Sequence& sequence) {
    std::uint64_t length = sequence.size();
    visit(length);
    expect(!loading_ || length <= unread_.size());
    sequence.resize(length);
  }

  template <class T>
  void visit(T& field) {
    if constexpr (kPlain<T>) {
      raw(&field, sizeof field);
    } else {
      field.archive(*this);
    }
  }

  void visit(bool& flag) {
    auto byte = static_cast<std::uint8_t>(flag);
    visit(byte);
    flag = byte != 0;
  }

  void visit(std::string& text) {
    visit_length(text);
    raw(text.data(), text.size());
  }

  template <class T>
  void visit(std::vector<T>& items) {
    visit_length(items);
    if constexpr (kPlain<T>) {
      raw(items.data(), items.size() * sizeof(T));
    } else {
      for (T& item : items) {
        visit(item);
      }
    }
  }

  template <class T>
  void visit(std::optional<T>& item) {
    bool present = item.has_value();
    visit(present);
    if (!present) {
      item.reset();
      return;
    }
    visit(item ? *item : item.emplace());
  }

  template <class T>
  void visit_fixed(std::vector<T>& items) {
    const std::size_t length = items.size();
    visit(items);
    expect(items.size() == length);
  }

  bool loading_ = false;
  std::string_view unread_;
  std::string written_;
};

}  // namespace saddlenet
