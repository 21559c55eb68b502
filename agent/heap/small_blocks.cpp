// Compiling thousands of models is mostly a matter of making and dropping small vectors. So each thread keeps
// some of the blocks that it has freed, by size, in front of malloc. mimalloc was a little quicker, but took
// a tenth more memory for 100,000 agents.
#include <array>
#include <cstddef>
#include <cstdlib>
#include <new>
#include <utility>

namespace saddlenet {
namespace {

struct FreeBlock {
  FreeBlock* next;
};

struct Shelf {
  FreeBlock* top = nullptr;
  int room = 0;
};

constexpr int kBlocksPerShelf = 200;
constexpr std::size_t kShelves = 100;

/// The sizes are those that glibc hands out anyway.
constexpr std::size_t shelf_of(std::size_t bytes) { return bytes / 16 + (bytes % 16 > 8 ? 1 : 0); }
constexpr std::size_t bytes_of(std::size_t shelf) { return 16 * shelf + 8; }

/// With no constructor or destructor, so that using them takes no check. They have room only while the
/// thread's Keeper lives.
constinit thread_local std::array<Shelf, kShelves> shelves{};
constinit thread_local bool has_had_keeper = false;

struct Keeper {
  Keeper() { shelves.fill({.room = kBlocksPerShelf}); }
  Keeper(const Keeper&) = delete;
  Keeper& operator=(const Keeper&) = delete;
  ~Keeper() {
    for (Shelf& shelf : shelves) {
      shelf.room = 0;
      while (shelf.top != nullptr) {
        std::free(std::exchange(shelf.top, shelf.top->next));
      }
    }
  }
};

[[gnu::noinline]] void* take_from_malloc(std::size_t bytes) {
  if (!std::exchange(has_had_keeper, true)) {
    thread_local const Keeper keeper;
  }
  void* block = std::malloc(shelf_of(bytes) < kShelves ? bytes_of(shelf_of(bytes)) : bytes);
  if (block == nullptr) {
    throw std::bad_alloc();
  }
  return block;
}

void* take(std::size_t bytes) {
  const std::size_t place = shelf_of(bytes);
  if (place >= kShelves || shelves[place].top == nullptr) {
    return take_from_malloc(bytes);
  }
  Shelf& shelf = shelves[place];
  ++shelf.room;
  return std::exchange(shelf.top, shelf.top->next);
}

void give_back(void* block, std::size_t bytes) {
  const std::size_t place = shelf_of(bytes);
  if (place >= kShelves || shelves[place].room == 0 || block == nullptr) {
    std::free(block);
    return;
  }
  Shelf& shelf = shelves[place];
  --shelf.room;
  shelf.top = new (block) FreeBlock{shelf.top};
}

}  // namespace
}  // namespace saddlenet

void* operator new(std::size_t bytes) { return saddlenet::take(bytes); }
void operator delete(void* block, std::size_t bytes) noexcept { saddlenet::give_back(block, bytes); }
void operator delete(void* block) noexcept { std::free(block); }
