#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>
#include <vector>

namespace saddlenet {

/// Runs the same numbered pieces of work again and again, on the caller's thread and some others.
///
/// Each thread starts at pieces of its own, which keeps their data in its cache, and then takes any that
/// are left. The caller never waits for a thread that has not begun, so a busy machine costs little.
class WorkPool {
 public:
  WorkPool(int threads, std::size_t pieces);
  ~WorkPool();
  WorkPool(const WorkPool&) = delete;
  WorkPool& operator=(const WorkPool&) = delete;

  /// Calls `work` once for each piece, and returns when all are done. `work` must not throw.
  void run(const std::function<void(std::size_t)>& work);

 private:
  struct alignas(64) Claim {
    std::atomic<std::uint32_t> pass = 0;  ///< The last pass in which the piece was taken.
  };

  void serve(std::size_t first_piece);
  void take_pieces(std::uint32_t pass, std::size_t first_piece);

  std::vector<Claim> claims_;
  const std::function<void(std::size_t)>* work_ = nullptr;
  alignas(64) std::atomic<std::uint32_t> pass_ = 0;
  alignas(64) std::atomic<std::uint32_t> unfinished_ = 0;
  std::atomic<bool> closing_ = false;
  std::vector<std::thread> helpers_;
};

}  // namespace saddlenet
