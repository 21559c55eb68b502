#include "agent/model/model.hpp"

namespace saddlenet {

std::int64_t model_size(const Model& model) {
  std::int64_t size = model.variable_count() + std::ssize(model.nodes) + std::ssize(model.objective.terms);
  const auto add = [&](const std::vector<Form>& forms) {
    for (const Form& form : forms) {
      size += std::ssize(form.terms);
    }
  };
  for (const Node& node : model.nodes) {
    add(node.arguments);
  }
  for (const Constraint& constraint : model.constraints) {
    add(constraint.left);
    add(constraint.right);
  }
  for (const Contribution& contribution : model.contributions) {
    add(contribution.rows);
  }
  return size;
}

}  // namespace saddlenet
