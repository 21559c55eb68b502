#include "agent/solver/local/flyweight.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <unordered_map>
#include <utility>

namespace saddlenet {
namespace {

/// A structure costs about as much as a few objects.
constexpr int kLeastSharers = 8;
/// Beyond this many numbers a workspace would not stay in the cache.
constexpr std::size_t kMostSharedNumbers = 20'000;
constexpr std::size_t kMostShapesNoted = 1U << 16U;

std::uint64_t bits_of(double number) { return std::bit_cast<std::uint64_t>(number); }

/// The latest structure of each shape, by its hash.
class Structures {
 public:
  struct Entry {
    int sightings = 0;
    std::weak_ptr<Structure> structure;
  };

  /// Counts one more of that shape.
  Entry sight(std::size_t hash) {
    const std::scoped_lock lock(mutex_);
    if (entries_.size() >= kMostShapesNoted) {
      entries_.clear();
    }
    Entry& entry = entries_[hash];
    entry.sightings = std::min(entry.sightings + 1, kLeastSharers);
    return entry;
  }

  void keep(std::size_t hash, const std::shared_ptr<Structure>& structure) {
    const std::scoped_lock lock(mutex_);
    entries_[hash].structure = structure;
  }

 private:
  std::mutex mutex_;
  std::unordered_map<std::size_t, Entry> entries_;
};

}  // namespace

Structure::Structure(const Type& type, std::shared_ptr<const void> object, const Reading& reading,
                     const Structure* coarser)
    : type_(type),
      prototype_(std::move(object)),
      shape_(reading.shape()),
      sources_(reading.numbers().size()) {
  const std::span<const double> numbers = reading.numbers();
  const auto is_own = [&](std::size_t place) {
    return coarser != nullptr &&
           (coarser->sources_[place] < coarser->own_count_ ||
            bits_of(coarser->table_[coarser->sources_[place]]) != bits_of(numbers[place]));
  };
  // Two places share a source for as long as they have agreed in every object.
  for (const bool own : {true, false}) {
    std::map<std::pair<int, std::uint64_t>, std::size_t> sources;
    for (std::size_t place = 0; place < numbers.size(); ++place) {
      if (is_own(place) == own) {
        const auto [entry, is_new] =
            sources.try_emplace({own ? coarser->sources_[place] : 0, bits_of(numbers[place])}, table_.size());
        table_.insert(table_.end(), is_new ? 1 : 0, own ? 0 : numbers[place]);
        sources_[place] = static_cast<std::uint16_t>(entry->second);
      }
    }
    own_count_ = own ? table_.size() : own_count_;
  }
}

bool Structure::has_shape(const Type& type, const Reading& reading) const {
  return &type == &type_ && reading.shape() == shape_;
}

bool Structure::take_values(const Reading& reading, std::vector<double>& own) const {
  own.resize(own_count_);
  const std::span<const double> numbers = reading.numbers();
  std::size_t taken = 0;
  for (std::size_t place = 0; place < numbers.size(); ++place) {
    const std::size_t source = sources_[place];
    if (source == taken && source < own_count_) {
      own[taken++] = numbers[place];
    } else if (bits_of(numbers[place]) != bits_of(source < own_count_ ? own[source] : table_[source])) {
      return false;
    }
  }
  return true;
}

std::deque<Workspace>& Structure::workspaces() {
  const std::scoped_lock lock(mutex_);
  return workspaces_[std::this_thread::get_id()];
}

Workspace Structure::new_workspace() const { return {type_.copy(prototype_.get()), table_}; }

void Structure::bind(std::span<const double> own, Workspace& workspace) const {
  std::ranges::copy(own, workspace.table.begin());
  type_.bind({sources_, workspace.table}, workspace.object.get());
}

OwnValues::OwnValues(const Structure::Type& type, std::shared_ptr<void> object) {
  static Structures structures;
  static std::atomic<std::uint64_t> serials = 0;
  thread_local Reading reading;
  reading.clear();
  type.read(reading, object.get());
  const bool is_large = reading.numbers().size() > kMostSharedNumbers;
  const std::size_t hash = is_large ? 0 : std::hash<std::string_view>{}(reading.shape());
  const Structures::Entry known = is_large ? Structures::Entry() : structures.sight(hash);
  if (is_large) {
    reading = {};
  }
  if (known.sightings < kLeastSharers) {
    whole_ = std::make_unique<Workspace>(Workspace{std::move(object)});
    return;
  }
  serial_ = ++serials;
  structure_ = known.structure.lock();
  const bool alike = structure_ && structure_->has_shape(type, reading);
  if (!alike || !structure_->take_values(reading, values_)) {
    structure_ =
        std::make_shared<Structure>(type, std::move(object), reading, alike ? structure_.get() : nullptr);
    structure_->take_values(reading, values_);
    structures.keep(hash, structure_);
  }
}

Workspace& OwnValues::bind() const {
  if (whole_) {
    ++whole_->users;
    return *whole_;
  }
  if (const std::thread::id thread = std::this_thread::get_id(); std::exchange(thread_, thread) != thread) {
    workspaces_ = &structure_->workspaces();
  }
  const auto usable = std::ranges::find_if(*workspaces_, [this](const Workspace& workspace) {
    return workspace.owner == serial_ || workspace.users == 0;
  });
  Workspace& workspace =
      usable != workspaces_->end() ? *usable : workspaces_->emplace_back(structure_->new_workspace());
  if (std::exchange(workspace.owner, serial_) != serial_) {
    structure_->bind(values_, workspace);
  }
  ++workspace.users;
  return workspace;
}

}  // namespace saddlenet
