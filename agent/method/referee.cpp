#include "agent/method/referee.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace saddlenet {

Referee::Referee(Context& context)
    : context_(context), judge_(context.tally.is_root() ? std::make_unique<Judge>(context) : nullptr) {}

void Referee::measure(Candidate candidate) {
  context_.tally.open(Topic::kMeasure, context_.exchange, measure_sheet(context_, candidate, request_));
  candidates_.push_back(std::move(candidate));
}

bool Referee::obey(const Ballot& verdict) {
  const Ruling ruling = Ruling::from_sheet(verdict.sheet);
  const auto candidate = std::ranges::find(candidates_, ruling.exchange, &Candidate::exchange);
  if (candidate == candidates_.end()) {
    throw std::runtime_error("the root ruled on a round that this agent did not measure");
  }
  supplied_ = ruling.supplied;
  stalled_ = stalled_ || ruling.inquire;
  if (ruling.action == Ruling::Action::kDiscard) {
    candidates_.erase(candidate);
    return ruling.slow;
  }
  if (ruling.action == Ruling::Action::kStop) {
    candidates_ = {Candidate(*candidate)};
    final_ruling_ = verdict.sheet;
    return false;
  }
  const std::vector<double> means = entries_of(context_.layout(), verdict.sheet);
  context_.tally.open(Topic::kConfirm, context_.exchange,
                      confirm_sheet(context_, *candidate, means, ruling.look));
  return ruling.slow;
}

Status Referee::status() const {
  return final_ruling_ ? Ruling::from_sheet(*final_ruling_).status : Status::kRunning;
}

void Referee::describe(Outcome& outcome) const {
  if (!final_ruling_) {
    return;
  }
  const Ruling ruling = Ruling::from_sheet(*final_ruling_);
  outcome.status = ruling.status;
  outcome.measured = ruling.measured;
  outcome.first_hand = ruling.culprit == context_.setup.index;
  if (outcome.first_hand && context_.fault && context_.fault->status == ruling.status) {
    outcome.message = context_.fault->message;
  } else if (ruling.culprit >= 0 && !outcome.first_hand) {
    outcome.message = fmt::format("agent number {} found the cause; see its message", ruling.culprit + 1);
  } else if (ruling.status == Status::kInterrupted) {
    outcome.message = "interrupted; this is the latest point that the agents measured together";
  }
  if (judge_) {
    judge_->describe(outcome);
  }
}

std::vector<Measurement> Referee::take_measurements() {
  return judge_ ? judge_->take_measurements() : std::vector<Measurement>{};
}

void Referee::archive(Archive& archive) {
  archive(candidates_, request_, final_ruling_, stalled_, supplied_);
  if (judge_) {
    archive(*judge_);
  }
}

}  // namespace saddlenet
