// Several parties may each hold a part of one problem, joined by a border of common rows and columns
// (Problem::shares). On the border, a vector is held in one of two ways, as in domain decomposition:
//
//   copied    every party has the whole value: points, multipliers and steps
//   partial   the parties' values add up to it: residuals and right sides
//
// The product of a matrix and a copied vector is partial, and so is the inner product of one of each. All
// else takes a sweep, in which all that can travel together does.
#pragma once

#include <coroutine>
#include <functional>
#include <span>
#include <vector>

namespace saddlenet::conic {

/// Vectors lay columns and then rows end to end, and may go on beyond them.
struct Sweep {
  /// Partial vectors, whose totals on the border move to the owners. The other parties keep 0.
  std::vector<std::span<double>> assembled;
  /// Partial vectors that become copied ones.
  std::vector<std::span<double>> spread;
  /// Sets this party's shares of the numbers below, once its own entries are assembled.
  std::function<void()> contribute;
  /// Each is replaced by that of all parties together. What overflows becomes infinite.
  std::vector<double*> sums;
  std::vector<double*> maxima;

  struct Solve {
    std::span<double> vector;   ///< A partial right side of the Newton system, and then the copied solution.
    double* product = nullptr;  ///< Of that solution and the probe: see NewtonSystem::factor.
  };
  std::vector<Solve> solves;
  /// If set, it is asked once the numbers are known. Where it says no, the solves' vectors are of no use.
  std::function<bool()> are_solves_needed;
};

class Parties {
 public:
  struct Waiting {
    Parties& parties;
    bool over;

    [[nodiscard]] bool await_ready() const { return over; }
    void await_suspend(std::coroutine_handle<> waiter) const { parties.resume_after_sweep(waiter); }
    void await_resume() const {}
  };

  virtual ~Parties() = default;

  /// All parties must make the same sweeps, so they may branch only on what sweeps have returned.
  [[nodiscard]] Waiting make(const Sweep& sweep) { return {*this, begin(sweep)}; }
  /// Its share of a constant that all know: 1 at one party, and 0 at the others.
  [[nodiscard]] virtual double share_of_constants() const { return 1; }

 protected:
  /// Returns whether the sweep is over already. By default this party is the only one.
  virtual bool begin(const Sweep& sweep) {
    if (sweep.contribute) {
      sweep.contribute();
    }
    return true;
  }
  virtual void resume_after_sweep(std::coroutine_handle<> /*waiter*/) {}
};

}  // namespace saddlenet::conic
