// One agent's share of the factor of the whole Newton system, by multifrontal elimination along the tree
// (Khoshfetrat Pakazad, Hansson and Andersen, "Distributed primal-dual interior-point methods for solving
// loosely coupled problems using message passing").
//
// The agent eliminates its own unknowns, adds its children's Schur complements to its own, eliminates the
// entries of the border that nobody outside its subtree has, and sends what is left to its parent.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "agent/method/interior/joint_part.hpp"
#include "agent/method/interior/own_factor.hpp"
#include "agent/solver/conic/parties.hpp"

namespace saddlenet {

/// The unread part of each child's message.
using ChildMessages = std::vector<std::span<const double>>;

class TreeFactor {
 public:
  using Solves = std::span<const conic::Sweep::Solve>;

  virtual ~TreeFactor() = default;

  /// These two need no other agent. The next gather() completes the factor.
  virtual void factor(std::span<const double> diagonal, std::span<const double> entries,
                      std::span<const double> probe) = 0;
  virtual void begin_solves(Solves solves) = 0;
  /// Appends the parent's message to `up`. At the root it sets the solves' products.
  virtual void gather(Solves solves, ChildMessages& children, std::vector<double>& up) = 0;
  /// Finds the solutions on the front, and appends each child's entries to its message.
  virtual void scatter(Solves solves, std::span<const double>& parent,
                       std::span<std::vector<double>> down) = 0;
  virtual void end_solves(Solves solves) = 0;
};

std::unique_ptr<TreeFactor> make_tree_factor(const Front& front, const OwnPattern& pattern,
                                             conic::Precision precision);

}  // namespace saddlenet
