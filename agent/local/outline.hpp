// A compiled object as two lists: its shape, and the places of its numbers.
#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "agent/conic/solver.hpp"
#include "agent/local/lowering.hpp"

namespace saddlenet {

/// Each type lists its fields in an overload of outline(). Those bind all the fields by position, so that a
/// new one cannot be forgotten.
class Outline {
 public:
  template <class... Fields>
  void operator()(Fields&... fields) {
    (visit(fields), ...);
  }
  void clear() {
    shape_size_ = 0;
    number_count_ = 0;
  }

  /// All but the numbers. Equal shapes have their numbers in like places.
  [[nodiscard]] std::string_view shape() const { return {shape_.data(), shape_size_}; }
  [[nodiscard]] std::span<double* const> numbers() const { return {numbers_.data(), number_count_}; }

 private:
  template <class T>
  static constexpr bool kPlain = std::is_integral_v<T> || std::is_enum_v<T> || std::is_pointer_v<T>;

  /// Room for so many more. Appending one by one to a container would be most of the work.
  template <class T>
  static T* extend(std::vector<T>& buffer, std::size_t& used, std::size_t more) {
    if (used + more > buffer.size()) [[unlikely]] {
      buffer.resize(2 * (used + more));
    }
    return buffer.data() + std::exchange(used, used + more);
  }
  void note(const void* bytes, std::size_t size) {
    std::copy_n(static_cast<const char*>(bytes), size, extend(shape_, shape_size_, size));
  }
  void note_size(std::size_t size) {
    const auto narrow = static_cast<std::uint32_t>(size);
    note(&narrow, sizeof narrow);
  }

  void visit(double& number) { *extend(numbers_, number_count_, 1) = &number; }
  void visit(std::string& text) {
    note_size(text.size());
    note(text.data(), text.size());
  }
  void visit(std::vector<bool>& flags) {
    note_size(flags.size());
    std::copy(flags.begin(), flags.end(), extend(shape_, shape_size_, flags.size()));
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
      note(items.data(), items.size() * sizeof(T));
    } else if constexpr (std::is_same_v<T, double>) {
      double** places = extend(numbers_, number_count_, items.size());
      std::iota(places, places + items.size(), items.data());
    } else {
      for (T& item : items) {
        visit(item);
      }
    }
  }
  template <class T>
  void visit(T& field) {
    if constexpr (kPlain<T>) {
      note(&field, sizeof(T));  // NOLINT(bugprone-sizeof-expression)
    } else {
      outline(*this, field);
    }
  }

  std::vector<char> shape_;
  std::size_t shape_size_ = 0;
  std::vector<double*> numbers_;
  std::size_t number_count_ = 0;
};

void outline(Outline& list, Model& model);
void outline(Outline& list, ModelLink& link);
void outline(Outline& list, LoweredLink& link);
void outline(Outline& list, SparseRows& matrix);
void outline(Outline& list, conic::Solver& solver);

}  // namespace saddlenet
