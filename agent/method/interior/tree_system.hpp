#pragma once

#include <memory>
#include <span>
#include <vector>

#include "agent/method/interior/tree_factor.hpp"
#include "agent/solver/conic/newton_system.hpp"

namespace saddlenet {

/// The Newton system of all agents, as one of them sees it. A sweep goes up the tree and down again: once it
/// has begun, the agent calls gather(), scatter() and finish(), each when its messages are there. All three
/// throw std::runtime_error if a message does not fit.
class TreeSystem final : public conic::NewtonSystem {
 public:
  /// The part must outlive this.
  TreeSystem(const JointPart& part, bool is_root);

  void factor(const conic::Scaling& scaling, const conic::Metric& metric, double regularisation,
              std::span<const double> probe) override;
  [[nodiscard]] double share_of_constants() const override { return is_root_ ? 1 : 0; }

  void gather(ChildMessages& children, std::vector<double>& up);
  /// At the root, `parent` is empty.
  void scatter(std::span<const double> parent, std::span<std::vector<double>> down);
  /// Resumes whoever made the sweep.
  void finish();

 private:
  bool begin(const conic::Sweep& sweep) override;
  void resume_after_sweep(std::coroutine_handle<> waiter) override { waiter_ = waiter; }
  void add_up(std::span<const double> vector, ChildMessages& children, std::vector<double>& values,
              std::vector<double>& up) const;

  const JointPart& part_;
  bool is_root_;
  OwnPattern pattern_;
  conic::Precision precision_ = conic::Precision::kDouble;
  std::unique_ptr<TreeFactor> factor_;
  const conic::Sweep* sweep_ = nullptr;
  std::coroutine_handle<> waiter_;
  std::vector<std::vector<double>> spread_;  ///< The front's values of each such vector.
  bool solving_ = false;
};

}  // namespace saddlenet
