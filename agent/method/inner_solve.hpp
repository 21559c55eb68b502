// One of the convex problems that an integer search has the agents solve together.
#pragma once

#include "agent/method/sequence.hpp"
#include "agent/network/search/channel.hpp"

namespace saddlenet {

class InnerSolve {
 public:
  /// `outer` has the user's model.
  InnerSolve(const Context& outer, search::JointProblem problem);

  [[nodiscard]] SolveSequence& solves() { return solves_; }
  [[nodiscard]] const SolveSequence& solves() const { return solves_; }
  /// All agents say alike.
  [[nodiscard]] bool is_answered() const;
  [[nodiscard]] search::JointAnswer answer() const;

 private:
  bool is_users_;
  bool is_advice_;
  SolveSequence solves_;
};

}  // namespace saddlenet
