// Two walks over an object's outline: one reads its shape and its numbers, and one writes an agent's values
// into it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "agent/solver/local/outline.hpp"

namespace saddlenet {

/// Passes every number to Derived::numbers(), and all else to Derived::bytes().
template <class Derived>
class Walk {
 public:
  template <class... Fields>
  void operator()(Fields&... fields) {
    (visit(fields), ...);
  }

 private:
  template <class T>
  static constexpr bool kPlain = std::is_integral_v<T> || std::is_enum_v<T> || std::is_pointer_v<T>;

  Derived& self() { return static_cast<Derived&>(*this); }
  void note_size(std::size_t size) {
    const auto narrow = static_cast<std::uint32_t>(size);
    self().bytes(&narrow, sizeof narrow);
  }

  void visit(double& number) { self().number(number); }
  void visit(std::string& text) {
    note_size(text.size());
    self().bytes(text.data(), text.size());
  }
  void visit(std::vector<bool>& flags) {
    note_size(flags.size());
    for (const bool flag : flags) {
      self().bytes(&flag, 1);
    }
  }
  /// It is part of the shape, so only objects that point to the same one are alike.
  template <class T>
  void visit(std::shared_ptr<const T>& shared) {
    const T* address = shared.get();
    visit(address);
  }
  template <class T>
  void visit(std::optional<T>& item) {
    note_size(item ? 1 : 0);
    if (item) {
      visit(*item);
    }
  }
  template <class T>
  void visit(std::vector<T>& items) {
    note_size(items.size());
    if constexpr (kPlain<T>) {
      self().bytes(items.data(), items.size() * sizeof(T));
    } else if constexpr (std::is_same_v<T, double>) {
      self().numbers(items);
    } else {
      for (T& item : items) {
        visit(item);
      }
    }
  }
  template <class T>
  void visit(T& field) {
    if constexpr (kPlain<T>) {
      self().bytes(&field, sizeof(T));  // NOLINT(bugprone-sizeof-expression)
    } else {
      outline(self(), field);
    }
  }
};

/// An object as two lists. Equal shapes have their numbers in like places.
class Reading : public Walk<Reading> {
 public:
  void clear() { shape_size_ = number_count_ = 0; }
  [[nodiscard]] std::string_view shape() const { return {shape_.data(), shape_size_}; }
  [[nodiscard]] std::span<const double> numbers() const { return {numbers_.data(), number_count_}; }

  void bytes(const void* data, std::size_t size) {
    std::copy_n(static_cast<const char*>(data), size, extend(shape_, shape_size_, size));
  }
  void number(double value) { *extend(numbers_, number_count_, 1) = value; }
  void numbers(std::span<const double> values) {
    std::ranges::copy(values, extend(numbers_, number_count_, values.size()));
  }

 private:
  /// Space for so many more. Appending one by one to a container would be most of the work.
  template <class T>
  static T* extend(std::vector<T>& buffer, std::size_t& used, std::size_t more) {
    if (used + more > buffer.size()) [[unlikely]] {
      buffer.resize(2 * (used + more));
    }
    return buffer.data() + std::exchange(used, used + more);
  }

  std::vector<char> shape_;
  std::size_t shape_size_ = 0;
  std::vector<double> numbers_;
  std::size_t number_count_ = 0;
};

/// Each number of the object becomes the entry of `table` that `sources` names for its place.
class Binding : public Walk<Binding> {
 public:
  Binding(std::span<const std::uint16_t> sources, std::span<const double> table)
      : source_(sources.data()), table_(table.data()) {}

  static void bytes(const void* /*data*/, std::size_t /*size*/) {}
  void number(double& place) { place = table_[*source_++]; }
  void numbers(std::span<double> places) {
    for (double& place : places) {
      number(place);
    }
  }

 private:
  const std::uint16_t* source_;
  const double* table_;
};

}  // namespace saddlenet
