// The user's run, and beside it the inquiries of inquiry.hpp, one after the other. Both share each message.
// Every step here follows from rulings on which all agents act after the same exchange, so they agree on it.
#include "agent/method/method.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "agent/method/revision_1.hpp"
#include "agent/method/run.hpp"
#include "agent/model/input_error.hpp"

namespace saddlenet {
namespace {

Context context_for(const AgentSetup& setup, std::unique_ptr<Participant> participant,
                    ModelParticipant* model) {
  return {setup, std::move(participant), model,
          Tally(setup.tree, setup.solver.method == MethodName::kSplitting)};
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

/// What the inquiries so far have shown.
struct Findings {
  Purpose last = Purpose::kSolve;  ///< The latest to begin.
  bool closed = false;             ///< No other will follow.
  bool feasible = false;
  std::int64_t round_limit = 0;  ///< Of the latest.
  bool for_ray = false;          ///< It began with a ray in hand.

  void archive(Archive& archive) { archive(last, closed, feasible, round_limit, for_ray); }
};

class Supervisor final : public Method {
 public:
  explicit Supervisor(Context context) : main_(std::move(context)) {}

  void speak(std::span<Payload> outbox) override {
    ++exchange_;
    for (const int slot : phase().tells) {
      outbox[slot].state.clear();
      outbox[slot].tally.clear();
    }
    if (!main_.finished()) {
      main_.speak(outbox);
    }
    if (inquiring()) {
      std::vector<Payload> second(outbox.size());
      inquiry_->speak(second);
      for (const int slot : phase().tells) {
        append_part(outbox[slot].state, second[slot].state);
        append_part(outbox[slot].tally, second[slot].tally);
      }
    }
  }

  void listen(std::span<const Payload* const> inbox) override {
    if (inquiring()) {
      listen_to_both(inbox);
    } else if (!main_.finished()) {
      main_.listen(inbox);
    }
    move_on();
  }

  [[nodiscard]] bool finished() const override { return finished_; }

  void request_stop(Status reason) override {
    request_ = reason;
    main_.referee().request_stop(reason);
    if (inquiry_) {
      inquiry_->referee().request_stop(reason);
    }
  }

  /// Splitting counts every exchange, also those after the user's run has ended.
  [[nodiscard]] std::int64_t rounds() const override {
    return splitting() ? std::min(main_.rounds() + extra_exchanges(), main_.context().max_rounds())
                       : main_.rounds();
  }

  std::vector<Measurement> take_measurements() override { return main_.referee().take_measurements(); }

  [[nodiscard]] Outcome outcome() const override {
    Outcome outcome = finished_ && inquiry_decides() ? inquiry_outcome() : main_.outcome(main_.answer());
    if (!finished_) {
      outcome.status = Status::kRunning;
    } else if (main_status() == Status::kUnbounded && !findings_.feasible && !inquiry_decides()) {
      doubt_ray(outcome);
    }
    const std::int64_t exchanges = outcome.rounds + outcome.setup_rounds + extra_exchanges();
    outcome.rounds = splitting() ? rounds() : outcome.rounds;
    outcome.setup_rounds = exchanges - outcome.rounds;
    return outcome;
  }

  [[nodiscard]] Iterate iterate() const override { return main_.iterate(); }
  [[nodiscard]] Iterate iterate_of_revision_1(std::string_view bytes) const override {
    return read_revision_1(main_.context(), bytes);
  }

  [[nodiscard]] std::string save() const override {
    Archive archive;
    // Saving changes nothing; the one list of fields serves loading too, and so is not const.
    const_cast<Supervisor*>(this)->archive(archive);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
    return archive.take_bytes();
  }

  void load(std::string_view bytes) override {
    Archive archive(bytes);
    this->archive(archive);
    archive.expect_end();
  }

 private:
  [[nodiscard]] const AgentSetup& setup() const { return main_.context().setup; }
  [[nodiscard]] bool splitting() const { return setup().solver.method == MethodName::kSplitting; }
  [[nodiscard]] const Phase& phase() const { return setup().phases[(exchange_ - 1) % setup().phases.size()]; }
  [[nodiscard]] bool inquiring() const { return inquiry_ && !inquiry_->finished(); }
  [[nodiscard]] Status main_status() const { return main_.referee().status(); }
  [[nodiscard]] Status inquiry_status() const {
    return inquiry_ ? inquiry_->referee().status() : Status::kRunning;
  }
  [[nodiscard]] std::int64_t extra_exchanges() const { return exchange_ - main_.context().exchange; }

  [[nodiscard]] bool inquiry_decides() const {
    return inquiry_status() == Status::kInfeasible ||
           (inquiry_status() == Status::kUnbounded && findings_.last == Purpose::kRay);
  }

  void listen_to_both(std::span<const Payload* const> inbox) {
    std::vector<Payload> parts(2 * inbox.size());
    std::vector<const Payload*> first(inbox.size());
    std::vector<const Payload*> second(inbox.size());
    for (const int slot : phase().hears) {
      Payload& main = parts[2 * slot];
      Payload& other = parts[2 * slot + 1];
      try {
        split_parts(inbox[slot]->state, main.state, other.state);
        split_parts(inbox[slot]->tally, main.tally, other.tally);
      } catch (const std::runtime_error& error) {
        throw std::runtime_error(
            fmt::format("neighbour '{}': {}", setup().neighbours[slot].name, error.what()));
      }
      first[slot] = &main;
      second[slot] = &other;
    }
    if (!main_.finished()) {
      main_.listen(first);
    }
    inquiry_->listen(second);
  }

  /// Whether the way in which the user's run ended leaves a question that an inquiry can answer.
  [[nodiscard]] bool ending_wants_inquiry() const {
    const Status status = main_status();
    return (status == Status::kUnbounded && !findings_.feasible) || status == Status::kInaccurate ||
           (status == Status::kInfeasible && main_.context().couplings_unmet) ||
           (status == Status::kFailed && main_.referee().stalled());
  }

  [[nodiscard]] std::optional<Purpose> next_purpose() const {
    if (findings_.closed || !main_.referee().can_inquire()) {
      return std::nullopt;
    }
    if (findings_.last == Purpose::kSolve && !setup().commons->shared.empty()) {
      return Purpose::kAgreement;
    }
    if (findings_.last < Purpose::kShortfall) {
      return Purpose::kShortfall;
    }
    // A ray needs more digits than the averaging methods reach.
    return findings_.last < Purpose::kRay && splitting() ? std::optional(Purpose::kRay) : std::nullopt;
  }

  void move_on() {
    if (inquiry_ && inquiry_->finished()) {
      findings_.closed = inquiry_status() != Status::kOptimal;
      findings_.feasible = findings_.feasible || (findings_.last == Purpose::kShortfall &&
                                                  !findings_.closed && (splitting() || findings_.for_ray));
    }
    const bool wanted = main_.finished() ? ending_wants_inquiry() : main_.referee().stalled();
    if (!splitting() && main_status() == Status::kUnbounded && !findings_.for_ray) {
      // What an averaging method's tolerance calls feasible is too little for a verdict.
      findings_ = {.for_ray = true};
      inquiry_.reset();
    }
    const std::optional<Purpose> next = wanted && !inquiring() ? next_purpose() : std::nullopt;
    // An inquiry's first exchange must meet the first entry of the schedule.
    if (next && exchange_ % std::ssize(setup().phases) == 0) {
      findings_.last = *next;
      findings_.round_limit = std::max<std::int64_t>(1, main_.context().max_rounds() - rounds());
      begin_inquiry();
    }
    const Status status = main_status();
    const bool cut_off =
        status == Status::kRoundLimit || status == Status::kTimeLimit || status == Status::kInterrupted;
    if (cut_off && inquiring()) {
      // It may hold a proof already.
      inquiry_->referee().request_stop(status);
    }
    finished_ = inquiry_decides() || (main_.finished() && !next && !(inquiring() && (wanted || cut_off)));
  }

  void begin_inquiry() {
    constexpr double kFineTolerance = 1e-6;
    constexpr double kFinestTolerance = 1e-8;
    AgentSetup own = setup();
    own.warm_start = {};
    own.resumed_rounds.reset();
    const double tolerance = main_.context().tolerance();
    const double coarsest = splitting() || findings_.for_ray ? kFineTolerance : std::max(tolerance, 1e-2);
    own.solver = {
        .method = splitting() ? MethodName::kSplitting : MethodName::kSubgradient,
        .tolerance = tolerance > 0 ? std::clamp(tolerance, kFinestTolerance, coarsest) : coarsest,
        .max_rounds = findings_.round_limit,
        .consensus_step = own.solver.consensus_step.value_or(0) / (own.solver.rate_scale == 0 ? 1 : 2),
        .rate_scale = 0,
        .radius_rule = RadiusRule::kNone};
    if (findings_.last == Purpose::kAgreement) {
      std::erase_if(own.routes,
                    [&](const Route& route) { return !is_shared_block(*own.commons, route.block); });
    }
    Archive::expect(main_.context().model != nullptr);
    auto participant = std::make_unique<ModelParticipant>(own, *main_.context().model, findings_.last);
    ModelParticipant* model = participant.get();
    Context context = context_for(own, std::move(participant), model);
    context.purpose = findings_.last;
    context.couplings_unmet = main_.context().couplings_unmet;
    inquiry_ = std::make_unique<Run>(std::move(context));
    inquiry_->referee().request_stop(request_);
  }

  /// With a shortfall, the point is the one that attains it, and the prices are the certificate.
  [[nodiscard]] Outcome inquiry_outcome() const {
    const Outcome found = inquiry_->outcome(inquiry_->answer());
    Candidate answer = main_.answer();
    if (findings_.last == Purpose::kShortfall) {
      const Candidate nearest = inquiry_->answer();
      std::copy_n(nearest.point.begin(), answer.point.size(), answer.point.begin());
      answer.potentials = nearest.potentials;
    }
    Outcome outcome = main_.outcome(answer);
    outcome.status = found.status;
    outcome.message = found.message;
    outcome.first_hand = found.first_hand;
    outcome.shortfall = found.shortfall;
    outcome.note = found.note;
    outcome.measured.reset();
    outcome.agreed_shared.clear();
    return outcome;
  }

  /// An agent has a ray, but nobody has a feasible point to start it from.
  void doubt_ray(Outcome& outcome) const {
    const Status status = inquiry_status();
    const bool cut_off =
        status == Status::kRoundLimit || status == Status::kTimeLimit || status == Status::kInterrupted;
    outcome.status = cut_off ? status : Status::kInaccurate;
    if (outcome.first_hand) {
      outcome.message +=
          "; but the agents found no feasible point, so the problem is unbounded or infeasible";
    }
  }

  void archive(Archive& archive) {
    std::uint32_t revision = kMethodRevision;
    bool has_inquiry = inquiry_ != nullptr;
    archive(revision);
    Archive::expect(revision == kMethodRevision);
    archive(exchange_, finished_, request_, findings_, has_inquiry, main_);
    if (archive.loading() && has_inquiry) {
      Archive::expect(findings_.last > Purpose::kSolve && findings_.last <= Purpose::kRay);
      begin_inquiry();
    }
    if (has_inquiry) {
      archive(*inquiry_);
    }
  }

  Run main_;
  std::unique_ptr<Run> inquiry_;
  Findings findings_;
  std::int64_t exchange_ = 0;
  Status request_ = Status::kRunning;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<Method> make_method(const AgentSetup& setup) {
  auto participant = std::make_unique<ModelParticipant>(setup);
  ModelParticipant* model = participant.get();
  return std::make_unique<Supervisor>(context_for(setup, std::move(participant), model));
}

std::unique_ptr<Method> make_method(const AgentSetup& setup, std::shared_ptr<Oracle> oracle) {
  if (setup.solver.method != MethodName::kSubgradient) {
    throw InputError(
        "agent '" + setup.name +
        "' is supplied by a program, which only the method `subgradient` can use; set solver.method");
  }
  return std::make_unique<Supervisor>(
      context_for(setup, make_supplied_participant(setup, std::move(oracle)), nullptr));
}

}  // namespace saddlenet
