#include "agent/model/model.hpp"

namespace saddlenet {
namespace {

/// A semidefinite cone fills a dense block of the Newton system, and takes eigenvalues at every step.
std::int64_t semidefinite_size(std::int64_t entries) {
  constexpr std::int64_t kPerBlockEntry = 6;
  return kPerBlockEntry * entries * entries;
}

}  // namespace

std::int64_t model_size(const Model& model) {
  std::int64_t size = model.variable_count() + std::ssize(model.nodes) + std::ssize(model.objective.terms);
  const auto add = [&](const std::vector<Form>& forms) {
    for (const Form& form : forms) {
      size += std::ssize(form.terms);
    }
  };
  for (const Node& node : model.nodes) {
    add(node.arguments);
    size += node.atom->spectral ? semidefinite_size(std::ssize(node.arguments)) : 0;
  }
  for (const Constraint& constraint : model.constraints) {
    add(constraint.left);
    add(constraint.right);
  }
  for (const ConeConstraint& cone : model.cones) {
    add(cone.rows);
    size += cone.kind == conic::ConeKind::kSemidefinite ? semidefinite_size(std::ssize(cone.rows)) : 1;
  }
  for (const Contribution& contribution : model.contributions) {
    add(contribution.rows);
  }
  return size;
}

std::int64_t loss_size(const Model& model) {
  std::int64_t size = 0;
  for (const Node& node : model.nodes) {
    size += node.loss ? node.loss->size() : 0;
  }
  return size;
}

}  // namespace saddlenet
