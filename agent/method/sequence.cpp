#include "agent/method/sequence.hpp"

#include <algorithm>
#include <utility>

#include "agent/method/table.hpp"
#include "agent/shared/common/horizon.hpp"

namespace saddlenet {
namespace {

Context context_for(AgentSetup setup, std::shared_ptr<Subproblem> subproblem, ModelSubproblem* model) {
  const MethodSpec& method = *setup.solver.method;
  AllReduce reductions(method.needs.curvature ? setup.elimination.tree : setup.tree,
                       !method.traits.averaging);
  return {std::move(setup), std::move(subproblem), model, std::move(reductions)};
}

/// A method that gave up further away has mostly run off, and its point is a worse start than none.
bool is_near(const std::optional<Measurement>& at) {
  constexpr double kNear = 1e-3;
  return at && std::max({at->residuals.coupling, at->residuals.agreement, at->residuals.gap}) <= kNear;
}

}  // namespace

SolveSequence::SolveSequence(AgentSetup setup, std::shared_ptr<Subproblem> subproblem, ModelSubproblem* model)
    : main_(std::make_unique<Run>(context_for(std::move(setup), std::move(subproblem), model))),
      handovers_(main_->context().setup.solver) {}

SolveSequence::State SolveSequence::state() const {
  if (finished_) {
    return State::kFinished;
  }
  if (main_->finished()) {
    return solving_auxiliary() ? State::kExplaining : State::kWaiting;
  }
  return solving_auxiliary() ? State::kSuspecting : State::kSolving;
}

Lanes SolveSequence::lanes() const {
  Run* auxiliary = solving_auxiliary() ? auxiliary_.get() : nullptr;
  return main_->finished() ? Lanes{auxiliary} : Lanes{main_.get(), auxiliary};
}

std::int64_t SolveSequence::skip_idle(std::int64_t most) {
  const bool is_alone = state() == State::kSolving || state() == State::kExplaining;
  const std::int64_t count = is_alone ? lanes().first->skip_idle(most) : 0;
  exchange_ += count;
  return count;
}

void SolveSequence::advance() {
  if (const std::optional<Handover::Cause> cause = cause_for_handover()) {
    hand_over(*cause);
  }
  move_on();
}

void SolveSequence::request_stop(Status reason) {
  request_ = reason;
  main_->request_stop(reason);
  if (auxiliary_) {
    auxiliary_->request_stop(reason);
  }
}

// Exchanges count also after the user's run has ended.
std::int64_t SolveSequence::rounds() const {
  return traits().averaging ? main_->rounds()
                            : std::min(main_->rounds() + extra_exchanges(), main_->context().max_rounds());
}

std::vector<Measurement> SolveSequence::take_measurements() {
  std::vector<Measurement> taken = main_->detector().take_measurements();
  for (Measurement& measurement : taken) {
    measurement.round += handovers_.exchange();
  }
  taken.insert(taken.begin(), untaken_.begin(), untaken_.end());
  untaken_.clear();
  return taken;
}

bool SolveSequence::auxiliary_decides() const {
  return auxiliary_status() == Status::kInfeasible ||
         (auxiliary_status() == Status::kUnbounded && findings_.last == Purpose::kRay);
}

std::optional<Handover::Cause> SolveSequence::cause_for_handover() const {
  // The next method needs time to get anywhere, and to stop.
  const std::int64_t least_rounds =
      std::int64_t{20} * std::max(setup().tree.delay_rounds, setup().elimination.tree.delay_rounds);
  if (setup().solver.successor == nullptr || auxiliary_decides() ||
      rounds() + least_rounds > main_->context().max_rounds()) {
    return std::nullopt;
  }
  if (main_status() == Status::kInaccurate) {
    return Handover::Cause::kInaccurate;
  }
  return !main_->finished() && main_->detector().overworked() ? std::optional(Handover::Cause::kWork)
                                                              : std::nullopt;
}

void SolveSequence::hand_over(Handover::Cause cause) {
  untaken_ = take_measurements();
  Outcome ended = main_->outcome(main_->answer());
  if (main_->finished() && !ended.measured) {
    earlier_fault_ = {ended.first_hand, ended.message, ended.own_fault};
  }
  handovers_.add({cause, exchange_, rounds()});
  const bool keeps_point = cause == Handover::Cause::kWork || is_near(ended.measured);
  restart_main(keeps_point ? std::optional(warm_start_from(std::move(ended.point), 0)) : std::nullopt);
  findings_ = {};
}

void SolveSequence::restart_main(std::optional<Point> reached) {
  AgentSetup next = setup();
  handovers_.apply_to(next.solver);
  next.resumed_rounds.reset();
  if (reached) {
    next.warm_start = *std::move(reached);
  }
  next.warm_start.links.clear();
  ModelSubproblem* model = main_->context().model;
  Archive::expect(model != nullptr);
  auxiliary_.reset();
  model->unlink();
  // Until the new run stands, the old one must be able to say where it was.
  auto run = std::make_unique<Run>(context_for(next, main_->context().subproblem, model));
  main_ = std::move(run);
  main_->count_from(handovers_.rounds());
  main_->request_stop(request_);
}

// Whether the way in which the user's run ended leaves a question that an auxiliary problem can answer.
bool SolveSequence::ending_wants_auxiliary() const {
  const Status status = main_status();
  return (status == Status::kUnbounded && !findings_.feasible) || status == Status::kInaccurate ||
         (status == Status::kInfeasible && main_->context().couplings_unmet) ||
         (status == Status::kFailed && main_->detector().stalled());
}

std::optional<Purpose> SolveSequence::next_purpose() const {
  if (findings_.closed || !main_->detector().all_have_models()) {
    return std::nullopt;
  }
  if (findings_.last == Purpose::kSolve && !setup().public_data->shared.empty()) {
    return Purpose::kAgreement;
  }
  if (findings_.last < Purpose::kShortfall) {
    return Purpose::kShortfall;
  }
  return findings_.last < Purpose::kRay && traits().high_accuracy ? std::optional(Purpose::kRay)
                                                                  : std::nullopt;
}

void SolveSequence::move_on() {
  if (auxiliary_ && auxiliary_->finished()) {
    findings_.closed = auxiliary_status() != Status::kOptimal;
    findings_.feasible = findings_.feasible || (findings_.last == Purpose::kShortfall && !findings_.closed &&
                                                (traits().high_accuracy || findings_.for_ray));
  }
  const bool wanted = main_->finished() ? ending_wants_auxiliary() : main_->detector().stalled();
  if (!traits().high_accuracy && main_status() == Status::kUnbounded && !findings_.for_ray) {
    // What a loose tolerance calls feasible is too little for a verdict.
    findings_ = {.for_ray = true};
    auxiliary_.reset();
  }
  const std::optional<Purpose> next = wanted && !solving_auxiliary() ? next_purpose() : std::nullopt;
  // An auxiliary problem's first exchange must meet the first entry of the schedule.
  if (next && exchange_ % std::ssize(setup().phases) == 0) {
    findings_.last = *next;
    findings_.round_limit = std::max<std::int64_t>(1, main_->context().max_rounds() - rounds());
    begin_auxiliary();
  }
  const Status status = main_status();
  const bool cut_off = is_cut_off(status);
  if (cut_off && solving_auxiliary()) {
    // It may hold a proof already.
    auxiliary_->request_stop(status);
  }
  // A run that stops at the last sweep that fits lasts to the limit all the same.
  const bool early =
      status == Status::kRoundLimit && rounds() < main_->context().max_rounds() && !traits().averaging;
  finished_ = auxiliary_decides() ||
              (!early && (main_->finished() && !next && !(solving_auxiliary() && (wanted || cut_off))));
}

void SolveSequence::begin_auxiliary() {
  constexpr double kFineTolerance = 1e-6;
  constexpr double kFinestTolerance = 1e-8;
  AgentSetup own = setup();
  own.warm_start = {};
  own.resumed_rounds.reset();
  const double tolerance = main_->context().tolerance();
  const double coarsest =
      traits().high_accuracy || findings_.for_ray ? kFineTolerance : std::max(tolerance, 1e-2);
  own.solver = {
      .method = find_method(traits().auxiliary_method),
      .tolerance = tolerance > 0 ? std::clamp(tolerance, kFinestTolerance, coarsest) : coarsest,
      .max_rounds = findings_.round_limit,
      .consensus_step = own.solver.consensus_step.value_or(0) / (own.solver.rate_scale == 0 ? 1 : 2),
      .rate_scale = 0,
      .radius_rule = RadiusRule::kNone};
  if (findings_.last == Purpose::kAgreement) {
    std::erase_if(own.routes,
                  [&](const Route& route) { return !is_shared_block(*own.public_data, route.block); });
  }
  Archive::expect(main_->context().model != nullptr);
  auto subproblem = std::make_unique<ModelSubproblem>(own, *main_->context().model, findings_.last);
  ModelSubproblem* model = subproblem.get();
  Context context = context_for(own, std::move(subproblem), model);
  context.purpose = findings_.last;
  context.couplings_unmet = findings_.last == Purpose::kShortfall && main_->context().couplings_unmet;
  auxiliary_ = std::make_unique<Run>(std::move(context));
  auxiliary_->request_stop(request_);
}

void SolveSequence::archive(Archive& archive) {
  std::uint32_t revision = kMethodRevision;
  bool has_auxiliary = auxiliary_ != nullptr;
  archive(revision);
  Archive::expect(revision == kMethodRevision);
  archive(exchange_, finished_, request_, findings_, has_auxiliary, handovers_, earlier_fault_);
  if (archive.loading() && handovers_.exchange() > 0) {
    restart_main(std::nullopt);
  }
  archive(*main_);
  if (archive.loading() && has_auxiliary) {
    Archive::expect(findings_.last > Purpose::kSolve && findings_.last <= Purpose::kRay);
    begin_auxiliary();
  }
  if (has_auxiliary) {
    archive(*auxiliary_);
  }
}

}  // namespace saddlenet
