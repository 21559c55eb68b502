// Proofs that a problem has no solution, checked by all agents together.
//
// Infeasible: for prices v, and charges w_i on the shared variables that add up to 0, every feasible
// point has  sum_i (v . g_i + w_i . D) <= 0.  So there is none if the agents' minima of their own terms
// add up to more than 0. Diverging prices and charges supply v and w.
//
// Unbounded: from a feasible point, a ray along which every constraint holds and the cost keeps falling.
// Diverging variables supply the ray.
#pragma once

#include <optional>
#include <string>

#include "agent/method/reading.hpp"

namespace saddlenet {

/// At the root: decides when a proof is worth looking for.
class Suspicion {
 public:
  explicit Suspicion(int delay);

  /// kInfeasible, kUnbounded or nothing. `prices_grow` is false where a bound may hold them back.
  std::optional<Topic> consider(const Reading& reading, const Assessment& assessment, const Commons& commons,
                                bool prices_grow);

  void archive(Archive& archive) { archive(next_round_, infeasibility_, pressure_); }

 private:
  std::int64_t next_round_;
  double infeasibility_ = 0;  ///< At the last look.
  double pressure_ = 0;
};

Sheet infeasibility_sheet(Context& context, const Candidate& candidate, std::span<const double> means);
/// The message, if the total is a proof.
std::optional<std::string> infeasibility_proof(const Sheet& total, const Reading& reading,
                                               const Commons& commons);

/// The shared variables' part of the ray, in the form of mean_parts().
std::vector<Part> ray_parts(const Reading& reading);
Sheet ray_sheet(Context& context, const Candidate& candidate, std::span<const double> means, double extent);
/// The agent whose cost falls along the ray, if the total is a proof.
std::optional<int> ray_proof(const Sheet& total, const Commons& commons, int agent_count);

}  // namespace saddlenet
