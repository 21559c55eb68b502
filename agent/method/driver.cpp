// Drives the user's run, and beside it the auxiliary problems, one after the other. Both share each message.
// Under `auto` it also hands the user's run from one method to another.
// Every step here follows from decisions that all agents apply after the same exchange, so they agree on it.
#include "agent/method/driver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "agent/common/labels.hpp"
#include "agent/method/handovers.hpp"
#include "agent/method/revision_1.hpp"
#include "agent/method/run.hpp"
#include "agent/method/table.hpp"
#include "agent/subproblem/conflict.hpp"

namespace saddlenet {
namespace {

Context context_for(const AgentSetup& setup, std::shared_ptr<Subproblem> subproblem, ModelSubproblem* model) {
  const MethodSpec& method = *setup.solver.method;
  return {setup, std::move(subproblem), model,
          AllReduce(method.needs.curvature ? setup.elimination.tree : setup.tree, !method.traits.averaging)};
}

/// All that is needed of a model's source once it is compiled.
ModelSource terms_of_result(const ModelSource& source) {
  ModelSource kept{
      .subject_to = source.subject_to, .define_labels = source.define_labels, .priced = source.priced};
  for (const VariableSource& variable : source.variables) {
    if (variable.labels) {
      kept.variables.push_back({.name = variable.name, .labels = variable.labels});
    }
  }
  for (const auto& contribution : source.contributes) {
    kept.contributes.emplace_back(contribution.first, "");
  }
  return kept;
}

bool is_cut_off(Status status) {
  return status == Status::kRoundLimit || status == Status::kTimeLimit || status == Status::kInterrupted;
}

/// Appends `second`, and then its length.
void append_part(std::vector<double>& first, const std::vector<double>& second) {
  first.insert(first.end(), second.begin(), second.end());
  first.push_back(static_cast<double>(second.size()));
}

void split_parts(std::span<const double> both, std::vector<double>& first, std::vector<double>& second) {
  std::span<const double> last = both.last(std::min<std::size_t>(both.size(), 1));
  const std::int64_t length = read_whole(last, static_cast<double>(both.size()) - 1);
  first.assign(both.begin(), both.end() - 1 - length);
  second.assign(both.end() - 1 - length, both.end() - 1);
}

/// What the auxiliary problems so far have shown.
struct Findings {
  Purpose last = Purpose::kSolve;  ///< The latest to begin.
  bool closed = false;             ///< No other will follow.
  bool feasible = false;
  std::int64_t round_limit = 0;  ///< Of the latest.
  bool for_ray = false;          ///< It began with a ray in hand.

  void archive(Archive& archive) { archive(last, closed, feasible, round_limit, for_ray); }
};

/// One agent's trouble, which ended the method before. It names the cause if the next gets no further.
struct EarlierFault {
  bool first_hand = false;
  std::string message;
  std::string own_fault;

  void archive(Archive& archive) { archive(first_hand, message, own_fault); }
};

class Driver final : public Method {
 public:
  explicit Driver(Context context)
      : main_(std::make_unique<Run>(std::move(context))), handovers_(setup().solver) {}

  [[nodiscard]] const Phase& links() const override { return links_ahead(1); }

  void send(std::span<Payload> outbox) override {
    const Phase& links_now = links();
    ++exchange_;
    for (const int slot : links_now.outgoing) {
      outbox[slot].state.clear();
      // Few exchanges carry any, and they are far longer than the state.
      outbox[slot].reductions = std::vector<double>();
    }
    if (!main_->finished()) {
      main_->send(outbox);
    }
    if (solving_auxiliary() && main_->finished()) {
      auxiliary_->send(outbox);
    } else if (solving_auxiliary()) {
      std::vector<Payload> second(outbox.size());
      auxiliary_->send(second);
      for (const int slot : links_now.outgoing) {
        append_part(outbox[slot].state, second[slot].state);
        append_part(outbox[slot].reductions, second[slot].reductions);
      }
    }
  }

  void receive(std::span<const Payload* const> inbox) override {
    if (solving_auxiliary() && main_->finished()) {
      auxiliary_->receive(inbox);
    } else if (solving_auxiliary()) {
      receive_both(inbox);
    } else if (!main_->finished()) {
      main_->receive(inbox);
    }
    if (const std::optional<Handover::Cause> cause = cause_for_handover()) {
      hand_over(*cause);
    }
    move_on();
  }

  std::int64_t skip_idle(std::int64_t most) override {
    if (finished_ || main_->finished() != solving_auxiliary()) {
      return 0;
    }
    const std::int64_t count = (main_->finished() ? auxiliary_ : main_)->skip_idle(most);
    exchange_ += count;
    return count;
  }

  void trace(Footprint& footprint) const override {
    footprint.add_object(*this);
    main_->trace(footprint);
  }

  [[nodiscard]] bool finished() const override { return finished_; }

  void request_stop(Status reason) override {
    request_ = reason;
    main_->request_stop(reason);
    if (auxiliary_) {
      auxiliary_->request_stop(reason);
    }
  }

  /// Exchanges count also after the user's run has ended.
  [[nodiscard]] std::int64_t rounds() const override {
    return traits().averaging ? main_->rounds()
                              : std::min(main_->rounds() + extra_exchanges(), main_->context().max_rounds());
  }

  std::vector<Measurement> take_measurements() override {
    std::vector<Measurement> taken = main_->detector().take_measurements();
    for (Measurement& measurement : taken) {
      restate(measurement);
    }
    taken.insert(taken.begin(), untaken_.begin(), untaken_.end());
    untaken_.clear();
    return taken;
  }

  [[nodiscard]] Outcome outcome() const override {
    Outcome outcome =
        finished_ && auxiliary_decides() ? auxiliary_outcome() : main_->outcome(main_->answer());
    if (!finished_) {
      outcome.status = Status::kRunning;
    } else if (main_status() == Status::kUnbounded && !findings_.feasible && !auxiliary_decides()) {
      doubt_ray(outcome);
    }
    if (outcome.status == Status::kInaccurate && earlier_fault_) {
      outcome.first_hand = earlier_fault_->first_hand;
      outcome.message = earlier_fault_->message;
      outcome.own_fault = earlier_fault_->own_fault;
    }
    const std::int64_t exchanges = outcome.rounds + outcome.setup_rounds + extra_exchanges();
    outcome.rounds = traits().averaging ? outcome.rounds : rounds();
    outcome.setup_rounds = exchanges - outcome.rounds;
    outcome.method = setup().solver.method;
    outcome.tolerance = main_->context().tolerance();
    if (outcome.measured) {
      restate(*outcome.measured);
    }
    outcome.objective = as_objective(outcome.objective);
    outcome.held = setup().held.has_value();
    outcome.outsized = main_->context().model != nullptr && main_->context().model->is_outsized();
    if (main_->context().reductions.is_root()) {
      outcome.choice = setup().choice + handovers_.story(setup().overlay ? setup().overlay->period : 1);
    }
    return outcome;
  }

  void add_details(Outcome& outcome) const override {
    const Candidate answer = finished_ && auxiliary_decides() ? auxiliary_answer() : main_->answer();
    if (setup().reports_contributions) {
      outcome.point.contributions = main_->context().contributions_at(answer.point);
    }
    ModelSubproblem* model = main_->context().model;
    if (model == nullptr) {
      return;
    }
    outcome.point.expressions = model->expressions(answer.point);
    const bool answered = outcome.status == Status::kOptimal || outcome.status == Status::kInaccurate ||
                          outcome.status == Status::kRoundLimit;
    const ModelSource& source = *setup().source;
    if (outcome.status == Status::kInfeasible) {
      outcome.conflict = find_conflict(outcome);
    }
    if ((setup().solver.multipliers || !source.priced.empty()) && answered && outcome.measured) {
      std::vector<double> prices = answer.consensus;
      const int row_count = model->layout().row_count;
      std::copy(answer.outflows.begin() + row_count, answer.outflows.end(), prices.begin() + row_count);
      std::vector<NamedValues> multipliers = model->own_multipliers(answer.point, prices);
      for (const PricedConstraint& priced : source.priced) {
        const std::string name = "subject_to[" + std::to_string(priced.place) + "]";
        if (const auto found = std::ranges::find(multipliers, name, &NamedValues::name);
            found != multipliers.end()) {
          outcome.point.expressions.emplace_back(*found).name = priced.name;
        }
      }
      if (setup().solver.multipliers) {
        outcome.point.multipliers = std::move(multipliers);
      }
    }
    label_own_values(outcome.point, source, *setup().public_data);
  }

  [[nodiscard]] Iterate iterate() const override { return main_->iterate(); }
  [[nodiscard]] Iterate iterate_of_revision_1(std::string_view bytes) const override {
    return read_revision_1(main_->context(), bytes);
  }

  [[nodiscard]] std::string save() const override {
    Archive archive;
    // Saving changes nothing; the one list of fields serves loading too, and so is not const.
    const_cast<Driver*>(this)->archive(archive);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
    return archive.take_bytes();
  }

  void load(std::string_view bytes) override {
    Archive archive(bytes);
    this->archive(archive);
    archive.expect_end();
  }

 private:
  [[nodiscard]] const AgentSetup& setup() const { return main_->context().setup; }
  [[nodiscard]] const MethodTraits& traits() const { return main_->context().method().traits; }
  [[nodiscard]] const Phase& links_ahead(std::int64_t exchanges) const {
    static const Phase kSilence;
    const Run* running = !main_->finished() ? main_.get() : solving_auxiliary() ? auxiliary_.get() : nullptr;
    return running == nullptr ? kSilence : running->links(running->context().exchange + exchanges);
  }
  [[nodiscard]] bool solving_auxiliary() const { return auxiliary_ && !auxiliary_->finished(); }
  [[nodiscard]] Status main_status() const { return main_->detector().status(); }
  [[nodiscard]] Status auxiliary_status() const {
    return auxiliary_ ? auxiliary_->detector().status() : Status::kRunning;
  }
  [[nodiscard]] std::int64_t extra_exchanges() const {
    return exchange_ - handovers_.exchange() - main_->context().exchange;
  }

  [[nodiscard]] double as_objective(double cost) const {
    return setup().public_data->maximise ? 0 - cost : cost;
  }

  /// From the present method's terms to the user's.
  void restate(Measurement& measurement) const {
    measurement.round += handovers_.exchange();
    measurement.objective = as_objective(measurement.objective);
    measurement.lagrangian = as_objective(measurement.lagrangian);
  }

  [[nodiscard]] bool auxiliary_decides() const {
    return auxiliary_status() == Status::kInfeasible ||
           (auxiliary_status() == Status::kUnbounded && findings_.last == Purpose::kRay);
  }

  void receive_both(std::span<const Payload* const> inbox) {
    const Phase& links_now = links_ahead(0);
    std::vector<Payload> parts(2 * inbox.size());
    std::vector<const Payload*> first(inbox.size());
    std::vector<const Payload*> second(inbox.size());
    for (const int slot : links_now.incoming) {
      Payload& main = parts[2 * slot];
      Payload& other = parts[2 * slot + 1];
      try {
        split_parts(inbox[slot]->state, main.state, other.state);
        split_parts(inbox[slot]->reductions, main.reductions, other.reductions);
      } catch (const std::runtime_error& error) {
        throw std::runtime_error(
            fmt::format("neighbour '{}': {}", setup().neighbours[slot].name, error.what()));
      }
      first[slot] = &main;
      second[slot] = &other;
    }
    main_->receive(first);
    auxiliary_->receive(second);
  }

  [[nodiscard]] std::optional<Handover::Cause> cause_for_handover() const {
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

  void hand_over(Handover::Cause cause) {
    untaken_ = take_measurements();
    if (const Outcome ended = main_->outcome(main_->answer()); main_->finished() && !ended.measured) {
      earlier_fault_ = {ended.first_hand, ended.message, ended.own_fault};
    }
    handovers_.add({cause, exchange_, rounds()});
    restart_main();
    findings_ = {};
  }

  void restart_main() {
    AgentSetup next = setup();
    handovers_.apply_to(next.solver);
    next.resumed_rounds.reset();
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

  /// Whether the way in which the user's run ended leaves a question that an auxiliary problem can answer.
  [[nodiscard]] bool ending_wants_auxiliary() const {
    const Status status = main_status();
    return (status == Status::kUnbounded && !findings_.feasible) || status == Status::kInaccurate ||
           (status == Status::kInfeasible && main_->context().couplings_unmet) ||
           (status == Status::kFailed && main_->detector().stalled());
  }

  [[nodiscard]] std::optional<Purpose> next_purpose() const {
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

  void move_on() {
    if (auxiliary_ && auxiliary_->finished()) {
      findings_.closed = auxiliary_status() != Status::kOptimal;
      findings_.feasible =
          findings_.feasible || (findings_.last == Purpose::kShortfall && !findings_.closed &&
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
    // A run that stops at the last trip that fits lasts to the limit all the same.
    const bool early =
        status == Status::kRoundLimit && rounds() < main_->context().max_rounds() && !traits().averaging;
    finished_ = auxiliary_decides() ||
                (!early && (main_->finished() && !next && !(solving_auxiliary() && (wanted || cut_off))));
  }

  void begin_auxiliary() {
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

  /// With a shortfall, the point is the one that attains it, and the prices are the certificate.
  [[nodiscard]] Candidate auxiliary_answer() const {
    Candidate answer = main_->answer();
    if (findings_.last == Purpose::kShortfall) {
      const Candidate nearest = auxiliary_->answer();
      std::copy_n(nearest.point.begin(), answer.point.size(), answer.point.begin());
      answer.consensus = nearest.consensus;
    }
    return answer;
  }

  [[nodiscard]] Outcome auxiliary_outcome() const {
    const Outcome found = auxiliary_->outcome(auxiliary_->answer());
    Outcome outcome = main_->outcome(auxiliary_answer());
    outcome.status = found.status;
    outcome.message = found.message;
    outcome.first_hand = found.first_hand;
    outcome.own_fault = found.own_fault;
    outcome.shortfall = found.shortfall;
    outcome.totals = found.shortfall.empty() ? std::vector<NamedValues>() : found.totals;
    outcome.note = found.note;
    outcome.measured.reset();
    outcome.agreed_shared.clear();
    return outcome;
  }

  [[nodiscard]] std::optional<OwnConflict> find_conflict(const Outcome& outcome) const {
    ModelSubproblem& model = *main_->context().model;
    if (!outcome.own_fault.empty()) {
      return conflict_within(model, setup());
    }
    if (!auxiliary_decides() || auxiliary_->detector().ended_by_fault()) {
      return std::nullopt;
    }
    // The problem of agreement has no rows, so the shared variables' entries are counted from the end.
    const Candidate nearest = auxiliary_->answer();
    const int rows = auxiliary_->context().layout().row_count;
    std::vector<double> prices(model.layout().size());
    std::copy_n(nearest.consensus.begin(), rows, prices.begin());
    std::copy_backward(nearest.outflows.begin() + rows, nearest.outflows.end(), prices.end());
    return conflict_at(model, setup(), std::span(nearest.point).first(model.model().variable_count()),
                       prices);
  }

  /// An agent has a ray, but nobody has a feasible point to start it from.
  void doubt_ray(Outcome& outcome) const {
    const Status status = auxiliary_status();
    outcome.status = is_cut_off(status) ? status : Status::kInaccurate;
    if (outcome.first_hand) {
      outcome.message +=
          "; but the agents found no feasible point, so the problem is unbounded or infeasible";
    }
  }

  void archive(Archive& archive) {
    std::uint32_t revision = kMethodRevision;
    bool has_auxiliary = auxiliary_ != nullptr;
    archive(revision);
    Archive::expect(revision == kMethodRevision);
    archive(exchange_, finished_, request_, findings_, has_auxiliary, handovers_, earlier_fault_);
    if (archive.loading() && handovers_.exchange() > 0) {
      restart_main();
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

  std::unique_ptr<Run> main_;
  Handovers handovers_;
  std::optional<EarlierFault> earlier_fault_;
  std::vector<Measurement> untaken_;  ///< Of the method before.
  std::unique_ptr<Run> auxiliary_;
  Findings findings_;
  std::int64_t exchange_ = 0;
  Status request_ = Status::kRunning;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<Method> make_driver(const AgentSetup& setup, std::unique_ptr<Subproblem> subproblem,
                                    ModelSubproblem* model) {
  Context context = context_for(setup, std::move(subproblem), model);
  if (setup.source) {
    context.setup.source = std::make_shared<const ModelSource>(terms_of_result(*setup.source));
  }
  return std::make_unique<Driver>(std::move(context));
}

}  // namespace saddlenet
