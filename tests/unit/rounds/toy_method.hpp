#pragma once

#include <cmath>
#include <cstring>
#include <stdexcept>

#include "agent/method/method.hpp"

namespace saddlenet {

/// Stirs all that it hears into one number, so that a lost, repeated or misplaced payload changes the end.
class ToyMethod final : public Method {
 public:
  ToyMethod(const AgentSetup& setup, std::int64_t last) : phases_(setup.phases), last_(last) {
    state_.value = setup.index + 1;
  }

  [[nodiscard]] const Phase& links() const override { return phases_[state_.rounds % phases_.size()]; }
  void send(std::span<Payload> outbox) override {
    for (Payload& payload : outbox) {
      payload = {{state_.value}, {}};
    }
  }
  void receive(std::span<const Payload* const> inbox) override {
    for (const Payload* payload : inbox) {
      if (payload != nullptr && payload->state.size() != 1) {
        throw std::runtime_error("a payload of the wrong size");
      }
      state_.value = std::fmod(31 * state_.value + (payload == nullptr ? 1 : payload->state[0]), 1'000'003);
    }
    ++state_.rounds;
  }
  [[nodiscard]] bool finished() const override { return state_.rounds >= last_; }
  void request_stop(Status /*reason*/) override { state_.stop_requested_at = state_.rounds; }
  [[nodiscard]] Outcome outcome() const override {
    return {.rounds = state_.rounds, .setup_rounds = state_.stop_requested_at, .objective = state_.value};
  }
  [[nodiscard]] std::int64_t rounds() const override { return state_.rounds; }
  std::vector<Measurement> take_measurements() override { return {}; }
  [[nodiscard]] std::string save() const override {
    return {reinterpret_cast<const char*>(&state_), sizeof state_};
  }
  void load(std::string_view bytes) override {
    if (bytes.size() != sizeof state_) {
      throw std::runtime_error("not a toy's state");
    }
    std::memcpy(&state_, bytes.data(), sizeof state_);
  }
  [[nodiscard]] Iterate iterate() const override { return {}; }
  [[nodiscard]] Iterate iterate_of_revision_1(std::string_view /*bytes*/) const override { return {}; }

 private:
  struct State {
    double value = 0;
    std::int64_t rounds = 0;
    std::int64_t stop_requested_at = -1;
  };
  std::vector<Phase> phases_;
  State state_;
  std::int64_t last_;
};

}  // namespace saddlenet
