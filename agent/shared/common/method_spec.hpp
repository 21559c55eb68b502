// All that code outside a method may know of it. The values stand in agent/method/methods.def.
#pragma once

#include <cstdint>
#include <string_view>

namespace saddlenet {

/// What a method asks of a problem.
struct MethodNeeds {
  bool models = false;         ///< It solves subproblems, so a program's subgradient oracle is not enough.
  bool two_way_links = false;  ///< On a directed or switching network, they are relayed.
  bool no_shared_variables = false;
  bool no_max_variables = false;
  /// Agents send their Schur complements along an elimination tree, to which a private one must consent.
  bool curvature = false;
};

/// How a family of methods behaves.
struct MethodTraits {
  double default_tolerance = 0;
  std::int64_t default_rounds = 0;
  std::int64_t default_rounds_per_agent = 0;
  /// It reaches the digits that a ray or a feasible point needs, and only rounding can make it overflow.
  bool high_accuracy = false;
  /// Each agent's point minimises its Lagrangian at its own prices, so the gap can be estimated at once.
  bool solves_locally = false;
  /// It checks its own points and finds its own certificates, and says when it can do no better.
  bool self_certifying = false;
  /// It keeps dual variables on the edges, so both ends of an edge need the same warm start.
  bool edge_state = false;
  /// It averages with the Laplacian: `consensus_step` applies, every agent carries every block, and `rounds`
  /// counts its iterations alone.
  bool averaging = false;
  /// The method that solves its auxiliary problems.
  std::string_view auxiliary_method;
};

struct MethodSpec {
  std::string_view name;  ///< In files and flags.
  MethodNeeds needs;
  MethodTraits traits;
  /// The error bound of Mateos-Nunez and Cortes holds for it.
  bool has_error_bound = false;
  /// For the user, when its numbers are no longer finite.
  std::string_view overflow_advice;
};

inline constexpr std::string_view kRescalingAdvice =
    "centre data that is far from 0 (such as timestamps), choose units that bring the variables and costs "
    "nearer to 1, bound what has no bounds, or raise the tolerance";

}  // namespace saddlenet
