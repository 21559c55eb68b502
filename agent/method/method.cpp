#include "agent/method/method.hpp"

#include <fmt/core.h>

#include <cmath>
#include <stdexcept>
#include <utility>

#include "agent/method/referee.hpp"
#include "agent/model/input_error.hpp"

namespace saddlenet {
namespace {

/// Raise this whenever the saved fields change, and keep reading the earlier layouts.
constexpr std::uint32_t kStateVersion = 1;

std::unique_ptr<Iteration> make_iteration(Context& context) {
  switch (context.setup.solver.method) {
    case MethodName::kSplitting:
      return make_splitting(context);
    case MethodName::kSubgradient:
      return make_subgradient(context);
    case MethodName::kDualDecomposition:
      return make_dual_decomposition(context);
    case MethodName::kAuto:
      break;
  }
  throw InputError("agent '" + context.setup.name + "' was not told which method to run");
}

bool is_referees(Topic topic) { return topic <= Topic::kUnbounded; }

/// Steps an iteration and its referee, and carries their ballots.
class RefereedMethod final : public Method {
 public:
  RefereedMethod(const AgentSetup& setup, std::unique_ptr<Participant> participant, ModelParticipant* model)
      : context_{setup, std::move(participant), model,
                 Tally(setup.tree, setup.solver.method == MethodName::kSplitting)},
        iteration_(make_iteration(context_)),
        referee_(context_) {}

  void speak(std::span<Payload> outbox) override {
    ++context_.exchange;
    const std::vector<int>& tells = context_.phase().tells;
    for (const int slot : tells) {
      outbox[slot].state.clear();
      outbox[slot].tally.clear();
    }
    iteration_->speak(outbox);
    context_.tally.write(tells, outbox);
  }

  void listen(std::span<const Payload* const> inbox) override {
    for (const int slot : context_.phase().hears) {
      if (!inbox[slot]->tally.empty()) {
        read_tally(slot, inbox[slot]->tally);
      }
    }
    iteration_->listen(inbox);
    while (const std::optional<Ballot> verdict = context_.tally.take_verdict(context_.exchange)) {
      if (is_referees(verdict->topic)) {
        referee_.obey(*verdict);
      } else {
        iteration_->obey(*verdict);
      }
      if (finished()) {
        return;
      }
    }
    if (iteration_->conclude()) {
      referee_.measure(iteration_->candidate());
    }
    while (const std::optional<Ballot> total = context_.tally.take_total()) {
      context_.tally.announce(
          *total, is_referees(total->topic) ? referee_.decide(*total) : iteration_->decide(*total));
    }
  }

  [[nodiscard]] bool finished() const override { return referee_.finished(); }
  void request_stop(Status reason) override { referee_.request_stop(reason); }
  [[nodiscard]] std::int64_t rounds() const override { return iteration_->rounds(); }
  std::vector<Measurement> take_measurements() override { return referee_.take_measurements(); }

  [[nodiscard]] Outcome outcome() const override {
    const Candidate answer = finished() ? referee_.answer() : iteration_->candidate();
    const Layout& layout = context_.layout();
    Outcome outcome;
    std::vector<double> rows(layout.row_count);
    const double cost = context_.participant->value(answer.point, rows);
    outcome.objective = std::isfinite(cost) ? cost : 0;
    for (const Variable& variable : context_.participant->variables()) {
      const auto first = answer.point.begin() + variable.offset;
      if (variable.shared_index < 0) {
        outcome.point.variables.push_back({variable.name, variable.scalar, {first, first + variable.size}});
      }
    }
    for (const Block& block : layout.blocks) {
      (block.shared ? outcome.point.shared : outcome.point.prices)
          .push_back(name_block(context_.commons(), block.id,
                                std::span(answer.potentials).subspan(block.first, block.size)));
    }
    referee_.describe(outcome);
    iteration_->describe(answer, outcome);
    return outcome;
  }

  [[nodiscard]] std::string save() const override {
    Archive archive;
    // Saving changes nothing; the one list of fields serves loading too, and so is not const.
    const_cast<RefereedMethod*>(this)->archive(archive);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
    return archive.take_bytes();
  }

  void load(std::string_view bytes) override {
    Archive archive(bytes);
    this->archive(archive);
    archive.expect_end();
  }

 private:
  void read_tally(int slot, std::span<const double> wire) {
    try {
      context_.tally.read(slot, wire);
    } catch (const std::exception& error) {
      throw std::runtime_error(
          fmt::format("neighbour '{}': {}", context_.setup.neighbours[slot].name, error.what()));
    }
  }

  void archive(Archive& archive) {
    std::uint32_t version = kStateVersion;
    archive(version);
    Archive::expect(version == kStateVersion);
    archive(context_.exchange, context_.fault, context_.undefined_measurements, context_.tally,
            *context_.participant, *iteration_, referee_);
  }

  Context context_;
  std::unique_ptr<Iteration> iteration_;
  Referee referee_;
};

}  // namespace

std::unique_ptr<Method> make_method(const AgentSetup& setup) {
  auto participant = std::make_unique<ModelParticipant>(setup);
  ModelParticipant* model = participant.get();
  return std::make_unique<RefereedMethod>(setup, std::move(participant), model);
}

std::unique_ptr<Method> make_method(const AgentSetup& setup, std::shared_ptr<Oracle> oracle) {
  if (setup.solver.method != MethodName::kSubgradient) {
    throw InputError(
        "agent '" + setup.name +
        "' is supplied by a program, which only the method `subgradient` can use; set solver.method");
  }
  return std::make_unique<RefereedMethod>(setup, make_supplied_participant(setup, std::move(oracle)),
                                          nullptr);
}

}  // namespace saddlenet
