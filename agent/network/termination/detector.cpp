#include "agent/network/termination/detector.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace saddlenet {

TerminationDetector::TerminationDetector(Context& context)
    : context_(context),
      test_(context.reductions.is_root() ? std::make_unique<TerminationTest>(context) : nullptr) {}

void TerminationDetector::screen(Candidate candidate) {
  start_screening(context_, candidate);
  candidates_.push_back(std::move(candidate));
}

bool TerminationDetector::apply(const Reduction& decided) {
  const auto decision = unpack<TerminationDecision>(decided.buffer);
  const auto candidate = std::ranges::find(candidates_, decision.exchange, &Candidate::exchange);
  if (candidate == candidates_.end()) {
    throw std::runtime_error("the root decided on a round that this agent did not measure");
  }
  supplied_ = decision.supplied;
  overworked_ = decision.overworked;
  stalled_ = stalled_ || decision.stalled;
  switch (decision.action) {
    case TerminationDecision::Action::kDiscard:
      candidates_.erase(candidate);
      break;
    case TerminationDecision::Action::kConfirm:
      start_confirmation(context_, *candidate, context_.own_entries(decision.means), decision.request);
      break;
    case TerminationDecision::Action::kStop:
      candidates_ = {Candidate(*candidate)};
      final_decision_ = decided.buffer;
      return false;
  }
  return decision.slow;
}

Status TerminationDetector::status() const {
  return final_decision_ ? unpack<TerminationDecision>(*final_decision_).status : Status::kRunning;
}

bool TerminationDetector::ended_by_fault() const {
  return final_decision_ && !unpack<TerminationDecision>(*final_decision_).measured;
}

void TerminationDetector::describe(Outcome& outcome) const {
  if (!final_decision_) {
    return;
  }
  const auto decision = unpack<TerminationDecision>(*final_decision_);
  outcome.status = decision.status;
  outcome.measured = decision.measured;
  outcome.first_hand = decision.culprit_number == context_.setup.index + 1;
  if (outcome.first_hand && context_.fault && context_.fault->status == decision.status) {
    const Fault& fault = *context_.fault;
    outcome.message = fault.scope == Fault::Scope::kNetwork
                          ? fault.cause
                          : "agent '" + context_.setup.name + "': " + fault.cause;
    outcome.own_fault = fault.scope == Fault::Scope::kOwnModel ? fault.cause : "";
  } else if (decision.culprit_number > 0 && !outcome.first_hand) {
    outcome.message = "another agent found the cause; the coordinator's result names it";
  } else if (decision.status == Status::kInterrupted) {
    outcome.message = "interrupted; this is the latest point that the agents measured together";
  }
  if (test_) {
    test_->describe(outcome);
  }
}

std::vector<Measurement> TerminationDetector::take_measurements() {
  return test_ ? test_->take_measurements() : std::vector<Measurement>{};
}

void TerminationDetector::archive(Archive& archive) {
  archive(candidates_, final_decision_, stalled_, supplied_, overworked_);
  if (test_) {
    archive(*test_);
  }
}

}  // namespace saddlenet
