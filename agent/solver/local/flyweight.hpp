// Agents of one model compile to objects of one shape, which differ in a few numbers. Such objects share a
// Structure, and each keeps only its own values. To use one, a thread binds those to a workspace of its own.
// That stays in the cache, where thousands of whole objects could not.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include "agent/solver/local/walks.hpp"

namespace saddlenet {

/// A whole object, which has one agent's values for as long as anybody uses it.
struct Workspace {
  std::shared_ptr<void> object;
  std::vector<double> table;  ///< The values that it has, and then those that are common.
  std::uint64_t owner = 0;    ///< The serial number of those values.
  int users = 0;
};

/// What like objects have in common: their shape, and the numbers in which they have all agreed.
class Structure {
 public:
  struct Type {
    std::shared_ptr<void> (*copy)(const void* object);
    void (*read)(Reading& reading, void* object);
    void (*bind)(Binding binding, void* object);
  };

  /// Fits the object that was read, and all that `coarser` fits.
  Structure(const Type& type, std::shared_ptr<const void> object, const Reading& reading,
            const Structure* coarser);

  [[nodiscard]] bool has_shape(const Type& type, const Reading& reading) const;
  /// False unless some values of its own and the common ones make up the object that was read.
  bool take_values(const Reading& reading, std::vector<double>& own) const;

  /// Only the calling thread may touch them.
  std::deque<Workspace>& workspaces();
  [[nodiscard]] Workspace new_workspace() const;
  void bind(std::span<const double> own, Workspace& workspace) const;

 private:
  const Type& type_;
  std::shared_ptr<const void> prototype_;
  std::string shape_;
  std::vector<std::uint16_t>
      sources_;                ///< Per number: its place in a table. Own values first appear in order.
  std::vector<double> table_;  ///< With 0 for the own values.
  std::size_t own_count_ = 0;
  std::mutex mutex_;
  std::map<std::thread::id, std::deque<Workspace>> workspaces_;
};

/// One object's part of a Structure. The first few of a shape, and any large one, stay whole instead.
class OwnValues {
 public:
  OwnValues(const Structure::Type& type, std::shared_ptr<void> object);

  /// With one more user.
  [[nodiscard]] Workspace& bind() const;
  [[nodiscard]] bool is_shared() const { return structure_ != nullptr; }
  [[nodiscard]] std::span<const double> values() const { return values_; }

 private:
  std::shared_ptr<Structure> structure_;
  std::vector<double> values_;
  std::uint64_t serial_ = 0;
  std::unique_ptr<Workspace> whole_;
  mutable std::thread::id thread_;
  mutable std::deque<Workspace>* workspaces_ = nullptr;  ///< That thread's.
};

/// The object, bit for bit. No other agent's values enter it while this lives, which must be on one thread.
/// What the user changes in it may be lost after that, so it must be set anew at each use.
template <class T>
class Bound {
 public:
  explicit Bound(Workspace& workspace) : workspace_(workspace) {}
  Bound(const Bound&) = delete;
  Bound& operator=(const Bound&) = delete;
  ~Bound() { --workspace_.users; }

  T& operator*() const& { return *static_cast<T*>(workspace_.object.get()); }
  T* operator->() const& { return &**this; }
  /// A reference would outlive the binding.
  T& operator*() const&& = delete;
  T* operator->() const&& = delete;

 private:
  Workspace& workspace_;
};

template <class T>
class Flyweight {
 public:
  /// T must be copyable, and have an outline().
  explicit Flyweight(std::shared_ptr<T> object) : own_(kType, std::move(object)) {}

  [[nodiscard]] Bound<T> bind() const { return Bound<T>(own_.bind()); }
  [[nodiscard]] bool is_shared() const { return own_.is_shared(); }
  [[nodiscard]] std::span<const double> own_numbers() const { return own_.values(); }

 private:
  static constexpr Structure::Type kType{
      [](const void* object) -> std::shared_ptr<void> {
        return std::make_shared<T>(*static_cast<const T*>(object));
      },
      [](Reading& reading, void* object) { reading(*static_cast<T*>(object)); },
      [](Binding binding, void* object) { binding(*static_cast<T*>(object)); }};

  OwnValues own_;
};

}  // namespace saddlenet
