// Agents of one model compile to objects of one shape, which differ in a few numbers. Such objects share a
// mould, and each keeps only the numbers that are its own, once each. To use one, a thread pours them into
// its copy of the mould's object. That copy stays in the cache, where thousands of whole objects could not.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <thread>
#include <vector>

#include "agent/local/outline.hpp"

namespace saddlenet {

/// The part of Flyweight that knows no types.
class Casting {
 public:
  struct Type {
    std::shared_ptr<void> (*copy)(const void* object);
    void (*outline)(Outline& list, void* object);
  };
  class Mould;
  struct Cast;

  Casting(const Type& type, std::shared_ptr<void> object);
  [[nodiscard]] void* get() const { return mould_ ? pour() : alone_.get(); }
  [[nodiscard]] bool is_shared() const { return mould_ != nullptr; }
  [[nodiscard]] std::span<const double> own_numbers() const { return numbers_; }

 private:
  [[nodiscard]] void* pour() const;

  std::shared_ptr<void> alone_;  ///< The first few of a shape, and any large one, stay whole.
  std::shared_ptr<Mould> mould_;
  std::vector<double> numbers_;
  std::uint64_t serial_ = 0;
  mutable std::thread::id thread_;
  mutable Cast* cast_ = nullptr;  ///< That thread's.
};

template <class T>
class Flyweight {
 public:
  /// T must be copyable, and have an outline().
  explicit Flyweight(std::shared_ptr<T> object) : casting_(kType, std::move(object)) {}

  /// The object, bit for bit. It is valid until this thread asks another Flyweight<T> for its own. Whatever
  /// the caller changes in it may or may not last, and may show in others, so it must be set anew at each
  /// use.
  T& operator*() const { return *static_cast<T*>(casting_.get()); }
  T* operator->() const { return &**this; }
  [[nodiscard]] bool is_shared() const { return casting_.is_shared(); }
  [[nodiscard]] std::span<const double> own_numbers() const { return casting_.own_numbers(); }

 private:
  static constexpr Casting::Type kType{[](const void* object) -> std::shared_ptr<void> {
                                         return std::make_shared<T>(*static_cast<const T*>(object));
                                       },
                                       [](Outline& list, void* object) { list(*static_cast<T*>(object)); }};

  Casting casting_;
};

}  // namespace saddlenet
