#include "agent/method/relayed_method.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "agent/network/collective/relay.hpp"

namespace saddlenet {
namespace {

class RelayedMethod final : public Method {
 public:
  RelayedMethod(const AgentSetup& setup, std::unique_ptr<Method> inner)
      : inner_(std::move(inner)),
        phases_(setup.phases),
        neighbours_(setup.overlay->neighbours),
        period_(setup.overlay->period),
        max_rounds_(setup.solver.max_rounds.value_or(1)),
        relay_(setup.index, setup.overlay->hops),
        outbox_(neighbours_.size()),
        inbox_(neighbours_.size()) {}

  [[nodiscard]] const Phase& links() const override { return phases_[exchange_ % phases_.size()]; }

  void send(std::span<Payload> outbox) override {
    if (step() == 0 && !inner_->finished()) {
      const Phase& used = inner_->links();
      expected_ = used.incoming;
      inner_->send(outbox_);
      for (const int slot : used.outgoing) {
        relay_.post(neighbours_[slot].index, std::move(outbox_[slot]));
      }
    }
    for (const int slot : links().outgoing) {
      outbox[slot].state.clear();
      outbox[slot].reductions.clear();
    }
    relay_.send(step(), outbox);
  }

  void receive(std::span<const Payload* const> inbox) override {
    for (const int slot : links().incoming) {
      relay_.receive(*inbox[slot]);
    }
    ++exchange_;
    if (step() == 0 && !inner_->finished()) {
      end_period();
    }
  }

  /// A run that stops at the last period that fits lasts to the limit all the same.
  [[nodiscard]] bool finished() const override {
    return inner_->finished() && (!at_limit_ || rounds() == max_rounds_);
  }
  void request_stop(Status reason) override { inner_->request_stop(reason); }

  [[nodiscard]] Outcome outcome() const override {
    Outcome outcome = inner_->outcome();
    const std::int64_t exchanges = (outcome.rounds + outcome.setup_rounds) * period_ + step();
    outcome.rounds = rounds();
    outcome.setup_rounds = exchanges - outcome.rounds;
    if (outcome.measured) {
      outcome.measured->round *= period_;
    }
    return outcome;
  }

  void add_details(Outcome& outcome) const override { inner_->add_details(outcome); }

  [[nodiscard]] std::int64_t rounds() const override {
    // The inner method counts an exchange from its start.
    const std::int64_t periods = inner_->rounds() - (step() > 0 && !inner_->finished() ? 1 : 0);
    return std::min(periods * period_ + step(), max_rounds_);
  }

  std::vector<Measurement> take_measurements() override {
    std::vector<Measurement> taken = inner_->take_measurements();
    for (Measurement& measurement : taken) {
      measurement.round *= period_;
    }
    return taken;
  }

  [[nodiscard]] std::string save() const override {
    std::string inner = inner_->save();
    Archive archive;
    archive(inner);
    const_cast<RelayedMethod*>(this)->archive(archive);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
    return archive.take_bytes();
  }

  void load(std::string_view bytes) override {
    Archive archive(bytes);
    std::string inner;
    archive(inner);
    this->archive(archive);
    archive.expect_end();
    inner_->load(inner);
  }

  [[nodiscard]] Iterate iterate() const override {
    Iterate iterate = inner_->iterate();
    iterate.rounds *= period_;
    return iterate;
  }

  [[nodiscard]] Iterate iterate_of_revision_1(std::string_view /*bytes*/) const override {
    throw std::runtime_error("revision 1 relayed nothing");
  }

 private:
  [[nodiscard]] int step() const { return static_cast<int>(exchange_ % period_); }

  void end_period() {
    for (const int slot : expected_) {
      inbox_.at(slot) = relay_.arrived_from(neighbours_.at(slot).index);
      if (inbox_[slot] == nullptr) {
        throw std::runtime_error(
            fmt::format("the message from '{}' was not relayed", neighbours_[slot].name));
      }
    }
    inner_->receive(inbox_);
    relay_.clear();
    at_limit_ = inner_->finished() && inner_->outcome().status == Status::kRoundLimit;
  }

  void archive(Archive& archive) {
    archive(exchange_, expected_, at_limit_, relay_);
    Archive::expect(exchange_ >= 0);
  }

  std::unique_ptr<Method> inner_;
  std::vector<Phase> phases_;
  std::vector<Neighbour> neighbours_;  ///< On the overlay.
  std::int64_t period_;
  std::int64_t max_rounds_;
  Relay relay_;
  std::vector<Payload> outbox_;
  std::vector<const Payload*> inbox_;
  std::int64_t exchange_ = 0;  ///< Completed.
  std::vector<int> expected_;  ///< The overlay's incoming slots in this period.
  bool at_limit_ = false;
};

}  // namespace

AgentSetup setup_on_overlay(const AgentSetup& setup) {
  AgentSetup inner = setup;
  const Overlay overlay = *std::exchange(inner.overlay, Overlay{.period = setup.overlay->period});
  inner.neighbours = overlay.neighbours;
  std::vector<int> slots(inner.neighbours.size());
  std::iota(slots.begin(), slots.end(), 0);
  inner.phases = {{slots, std::vector<double>(slots.size()), slots}};
  inner.solver.max_rounds = std::max<std::int64_t>(1, setup.solver.max_rounds.value_or(1) / overlay.period);
  if (inner.resumed_rounds) {
    *inner.resumed_rounds /= overlay.period;
  }
  return inner;
}

std::unique_ptr<Method> make_relayed_method(const AgentSetup& setup, std::unique_ptr<Method> inner) {
  return std::make_unique<RelayedMethod>(setup, std::move(inner));
}

}  // namespace saddlenet
