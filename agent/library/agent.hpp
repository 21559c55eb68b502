// Saddlenet's C++ library: a program supplies one agent's mathematics, and joins a network of daemons.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace saddlenet {

/// Where each named vector lies in a flat array.
struct Extent {
  std::size_t offset = 0;
  std::size_t size = 0;
};
using Extents = std::map<std::string, Extent, std::less<>>;

/// Vectors by name, as in `point["w"][0]`. A view, valid only during the call that receives it.
template <typename Number>
class NamedSpans {
 public:
  NamedSpans(const Extents& extents, std::span<Number> numbers) : extents_(&extents), numbers_(numbers) {}

  std::span<Number> operator[](std::string_view name) const {
    const auto found = extents_->find(name);
    if (found == extents_->end()) {
      throw std::out_of_range("the program asked for '" + std::string(name) + "', which it does not have");
    }
    return numbers_.subspan(found->second.offset, found->second.size);
  }

 private:
  const Extents* extents_;
  std::span<Number> numbers_;
};

using Values = NamedSpans<const double>;
using MutableValues = NamedSpans<double>;

struct OwnVariable {
  std::string name;
  int size = 1;
  bool maximised = false;  ///< It belongs to the `max` player.
};

/// How a run ended, and this agent's part of the solution.
struct Answer {
  std::string status;  ///< As in a result file: "optimal", "round_limit", ...
  std::string message;
  std::int64_t rounds = 0;
  double cost = 0;
  std::map<std::string, std::vector<double>> variables;  ///< Its own, and its copies of the shared ones.
  std::map<std::string, std::vector<double>> prices;
};

/// One agent of the `subgradient` method. A point holds the agent's own variables and all the shared ones.
///
/// The functions are called from one thread at a time. Their results must depend on their arguments
/// alone, or a restart from a checkpoint will not repeat the run. An exception ends the run as `failed`.
class CustomAgent {
 public:
  virtual ~CustomAgent() = default;

  [[nodiscard]] virtual std::vector<OwnVariable> variables() const = 0;
  /// The couplings that it contributes to.
  [[nodiscard]] virtual std::vector<std::string> couplings() const { return {}; }

  /// May change the starting point, which arrives as 0, or as the problem's `initial` where shared.
  virtual void start(MutableValues /*point*/) {}
  /// Returns the cost at `point`, and fills in `contributions` by coupling. They arrive as zeros.
  virtual double value(Values point, MutableValues contributions) = 0;
  /// Fills in `slope`, which arrives as zeros, with a subgradient of cost + weights . contributions; for a
  /// `max` variable, with a supergradient. The weights already carry the sign of each coupling's sense.
  virtual void subgradient(Values point, Values weights, MutableValues slope) = 0;
  /// Moves `point` to the nearest point of the agent's set. Afterwards the library projects each shared
  /// variable onto the set that the problem declares for it, if any.
  virtual void project(MutableValues point) = 0;

  /// Called when a run ends.
  virtual void finished(const Answer& /*answer*/) {}
};

/// Runs `agent` as a daemon, with the flags and environment variables of saddlenet-agent. Returns the
/// program's exit code.
[[gnu::visibility("default")]] int serve_agent(CustomAgent& agent, int argc, const char* const* argv);

}  // namespace saddlenet
