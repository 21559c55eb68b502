#include "agent/daemon/own_model.hpp"

#include <algorithm>

#include "agent/shared/input/model_file.hpp"
#include "agent/shared/io/revisions.hpp"

namespace saddlenet {

std::string addressee_of(const wire::Seed& seed) {
  return !seed.worker().empty() || seed.agents().empty() ? seed.worker() : seed.agents(0).name();
}

void OwnModel::read() {
  if (!options_.model_file.empty()) {
    model_.reset();
    unreadable_ = true;
    ModelFile file = load_model_file(options_.model_file, options_.id);
    for (const std::string& warning :
         file.warnings == warnings_ ? std::vector<std::string>() : file.warnings) {
      log_.error("warning: " + warning);
    }
    warnings_ = std::move(file.warnings);
    model_ = std::move(file.source);
    unreadable_ = false;
    wire::ModelSource encoded;
    encode(*model_, encoded);
    digest_ = digest(encoded.SerializeAsString());
  }
}

std::string OwnModel::complete(wire::Seed& seed) const {
  if (seed.agents().empty() || addressee_of(seed) != options_.id) {
    return "was sent another agent's seed";
  }
  if (const std::string lack = unmet_by_this_release(seed); !lack.empty()) {
    return "cannot take part: " + lack;
  }
  if (is_private(options_) && (seed.agents_size() > 1 || seed.agents(0).has_source())) {
    return "has its own model, and refuses one from the coordinator";
  }
  if (is_private(options_) && !options_.allow_curvature && needs_curvature(seed.solver())) {
    return "was asked for its curvature, and was not started with --allow-curvature";
  }
  if (!options_.model_file.empty() && !model_) {
    return "has a faulty model file; its own log has the cause";
  }
  if (model_) {
    encode(*model_, *seed.mutable_agents(0)->mutable_source());
  }
  if (options_.withhold_contributions) {
    seed.mutable_agents(0)->clear_reports_contributions();
  }
  return "";
}

void OwnModel::note_run(const wire::Seed& seed) {
  if (!options_.model_file.empty() && !seed.agents().empty()) {
    run_digest_ = digest(seed.agents(0).source().SerializeAsString());
  }
}

void OwnModel::describe(bool holds_run, wire::Report::OwnModel& own) const {
  own.set_unreadable(unreadable_);
  own.set_changed(holds_run && has_changed());
  own.set_program(options_.make_oracle != nullptr);
  own.set_withholds(options_.withhold_contributions);
  own.set_allows_curvature(options_.allow_curvature);
  own.set_integer_variables(model_ ? has_integer_variables(*model_) : options_.supervised_integers);
  if (model_) {
    own.set_max_variables(options_.allow_curvature &&
                          std::ranges::count(model_->variables, Player::kMax, &VariableSource::player) > 0);
    for (const auto& contribution : model_->contributes) {
      own.add_couplings(contribution.first);
    }
  } else if (options_.oracle_couplings) {
    own.mutable_couplings()->Add(options_.oracle_couplings->begin(), options_.oracle_couplings->end());
  } else {
    own.set_all_couplings(true);
  }
}

}  // namespace saddlenet
