#include "agent/local/flyweight.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <iterator>
#include <map>
#include <mutex>
#include <unordered_map>
#include <utility>

namespace saddlenet {
namespace {

/// A mould costs about as much as a few objects.
constexpr int kLeastSharers = 8;
/// Beyond this many numbers the copy would not stay in the cache.
constexpr std::size_t kMostSharedNumbers = 20'000;
constexpr std::size_t kMostShapesNoted = 1U << 16U;
constexpr int kCommon = -1;

std::uint64_t bits_of(double number) { return std::bit_cast<std::uint64_t>(number); }

}  // namespace

struct Casting::Cast {
  /// Neighbouring places that take one number.
  struct Run {
    double* first = nullptr;
    int length = 1;
    int source = 0;
  };

  std::shared_ptr<void> object;
  std::vector<Run> runs;
  std::vector<Run> singles;  ///< Those of length 1, which need no loop.
  std::uint64_t holder = 0;  ///< The serial number of the one whose numbers it has.
};

class Casting::Mould {
 public:
  /// Fits the outlined object, and all that `coarser` fits.
  Mould(const Type& type, std::shared_ptr<void> object, const Outline& outlined, const Mould* coarser)
      : type_(type),
        object_(std::move(object)),
        shape_(outlined.shape()),
        sources_(outlined.numbers().size(), kCommon) {
    for (const double* number : outlined.numbers()) {
      common_.push_back(*number);
    }
    // Two places share a source for as long as they have agreed in every object.
    std::map<std::tuple<int, std::uint64_t, std::uint64_t>, int> sources;
    for (std::size_t place = 0; coarser != nullptr && place < common_.size(); ++place) {
      const int before = coarser->sources_[place];
      const std::uint64_t was = before == kCommon ? bits_of(coarser->common_[place]) : 0;
      if (before != kCommon || was != bits_of(common_[place])) {
        sources_[place] =
            sources.try_emplace({before, was, bits_of(common_[place])}, sources.size()).first->second;
      }
    }
    source_count_ = sources.size();
  }

  [[nodiscard]] bool has_shape(const Type& type, const Outline& outlined) const {
    return &type == &type_ && outlined.shape() == shape_;
  }

  /// False unless these numbers and the common ones make up the outlined object.
  bool take_numbers(const Outline& outlined, std::vector<double>& own) const {
    own.resize(source_count_);
    const std::span<double* const> places = outlined.numbers();
    int taken = 0;
    for (std::size_t place = 0; place < places.size(); ++place) {
      const double number = *places[place];
      const int source = sources_[place];
      if (source == taken) {
        own[taken++] = number;
      } else if (bits_of(number) != bits_of(source == kCommon ? common_[place] : own[source])) {
        return false;
      }
    }
    return true;
  }

  Cast& cast_of(std::thread::id thread) {
    const std::scoped_lock lock(mutex_);
    Cast& cast = casts_[thread];
    if (!cast.object) {
      std::shared_ptr<void> copy = type_.copy(object_.get());
      Outline outlined;
      type_.outline(outlined, copy.get());
      for (std::size_t place = 0; place < sources_.size(); ++place) {
        Cast::Run* last = cast.runs.empty() ? nullptr : &cast.runs.back();
        if (last != nullptr && last->source == sources_[place] &&
            last->first + last->length == outlined.numbers()[place]) {
          ++last->length;
        } else if (sources_[place] != kCommon) {
          cast.runs.push_back({outlined.numbers()[place], 1, sources_[place]});
        }
      }
      const auto is_single = [](const Cast::Run& run) { return run.length == 1; };
      std::ranges::copy_if(cast.runs, std::back_inserter(cast.singles), is_single);
      std::erase_if(cast.runs, is_single);
      cast.object = std::move(copy);
    }
    return cast;
  }

 private:
  const Type& type_;
  std::shared_ptr<void> object_;
  std::string shape_;
  std::vector<double> common_;
  std::vector<int> sources_;  ///< Per number: its place among an object's own, which first appear in order.
  std::size_t source_count_ = 0;
  std::mutex mutex_;
  std::map<std::thread::id, Cast> casts_;
};

namespace {

/// The latest mould of each shape, by its hash.
class Moulds {
 public:
  struct Entry {
    int sightings = 0;
    std::weak_ptr<Casting::Mould> mould;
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

  void keep(std::size_t hash, const std::shared_ptr<Casting::Mould>& mould) {
    const std::scoped_lock lock(mutex_);
    entries_[hash].mould = mould;
  }

 private:
  std::mutex mutex_;
  std::unordered_map<std::size_t, Entry> entries_;
};

}  // namespace

Casting::Casting(const Type& type, std::shared_ptr<void> object) {
  static Moulds moulds;
  static std::atomic<std::uint64_t> serials = 0;
  thread_local Outline outlined;
  outlined.clear();
  type.outline(outlined, object.get());
  if (outlined.numbers().size() > kMostSharedNumbers) {
    outlined = {};
    alone_ = std::move(object);
    return;
  }
  const std::size_t hash = std::hash<std::string_view>{}(outlined.shape());
  const Moulds::Entry known = moulds.sight(hash);
  if (known.sightings < kLeastSharers) {
    alone_ = std::move(object);
    return;
  }
  serial_ = ++serials;
  mould_ = known.mould.lock();
  const bool alike = mould_ && mould_->has_shape(type, outlined);
  if (!alike || !mould_->take_numbers(outlined, numbers_)) {
    mould_ = std::make_shared<Mould>(type, std::move(object), outlined, alike ? mould_.get() : nullptr);
    mould_->take_numbers(outlined, numbers_);
    moulds.keep(hash, mould_);
  }
}

void* Casting::pour() const {
  if (const std::thread::id thread = std::this_thread::get_id(); thread != thread_) {
    cast_ = &mould_->cast_of(thread);
    thread_ = thread;
  }
  if (std::exchange(cast_->holder, serial_) != serial_) {
    for (const Cast::Run& run : cast_->runs) {
      std::fill_n(run.first, run.length, double{numbers_[run.source]});
    }
    for (const Cast::Run& single : cast_->singles) {
      *single.first = numbers_[single.source];
    }
  }
  return cast_->object.get();
}

}  // namespace saddlenet
