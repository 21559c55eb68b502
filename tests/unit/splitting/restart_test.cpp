#include <doctest/doctest.h>

#include <cmath>

#include "agent/method/splitting/anderson.hpp"
#include "agent/method/splitting/first_penalties.hpp"
#include "agent/method/splitting/restart_controller.hpp"

namespace saddlenet {
namespace {

using Action = RestartDecision::Action;

constexpr int kDelay = 4;
constexpr std::int64_t kStart = 1000;

const PublicData& two_blocks() {
  static const PublicData data{.shared = {{.name = "w"}}, .couplings = {{.name = "row", .rhs = {0}}}};
  return data;
}

EdgeProgress progress(double residual, std::int64_t steps, std::vector<double> gram = {}) {
  return {residual * residual, 1, steps, std::move(gram), {{.entries = {{1, 1}}}}};
}

/// Just after a restart at a residual of 1, late enough in a run for long epochs.
RestartController restarted() {
  RestartController controller(two_blocks(), kDelay, 0);
  CHECK(controller.decide(kStart, progress(1, 0)).action == Action::kCarryOn);
  return controller;
}

Action after(RestartController& controller, std::int64_t steps, double residual) {
  return controller.decide(kStart + steps, progress(residual, steps)).action;
}

/// Two residuals, (size, least) and (-3 size, least), whose best combination has the norm `least`.
std::vector<double> gram_reaching(double least, double size = 1) {
  const double common = least * least;
  return {size * size + common, -3 * size * size + common, 9 * size * size + common};
}

TEST_CASE("each condition for a restart holds on one side of its threshold only") {
  for (const double share : {0.99, 1.01}) {
    CAPTURE(share);
    const Action below = share < 1 ? Action::kRestart : Action::kCarryOn;
    RestartController sufficient = restarted();
    CHECK(after(sufficient, 1, share * kSplitting.sufficient_decay) == below);

    RestartController rising = restarted();
    CHECK(after(rising, 1, 0.5) == Action::kCarryOn);
    CHECK(after(rising, 2, share * kSplitting.necessary_decay) == below);

    RestartController artificial = restarted();
    const auto steps =
        std::llround(kStart * kSplitting.longest_epoch / (1 - kSplitting.longest_epoch) / share);
    CHECK(after(artificial, steps, 1) == below);
  }
}

TEST_CASE("progress from before a restart took effect is ignored") {
  RestartController controller = restarted();
  CHECK(after(controller, 1, 0.1) == Action::kRestart);
  CHECK(after(controller, 1 + kDelay, 0.01) == Action::kCarryOn);
  CHECK(after(controller, 2 + kDelay, 0.01) == Action::kRestart);
}

TEST_CASE("the damping falls after a slow epoch, and stays at its most after a quick one") {
  const auto quickest_slow = static_cast<std::int64_t>(kDelay + kSplitting.quick_steps) + 1;
  CHECK(restarted().decide(kStart + 20, progress(0.1, quickest_slow - 1)).damping == kSplitting.most_damping);
  CHECK(restarted().decide(kStart + 20, progress(0.1, quickest_slow)).damping ==
        kSplitting.most_damping * kSplitting.damping_decay);
}

TEST_CASE("Anderson's weights are offered only if they reach the goal") {
  const std::vector<double> weights = anderson_weights(gram_reaching(0.1), 0.11);
  REQUIRE(weights.size() == 2);
  CHECK(weights[0] == doctest::Approx(0.75));
  CHECK(anderson_weights(gram_reaching(0.1), 0.09).empty());
  CHECK(anderson_weights(std::vector<double>(3), 1).empty());
}

TEST_CASE("an Anderson step must promise its gain, and is undone if it does not deliver") {
  // After as many steps as the delay, half of the residual is expected to be left without it.
  constexpr double kExpected = 0.5;
  const auto offer = [](RestartController& controller, std::int64_t exchange, double share) {
    return controller.decide(
        exchange, progress(1, kDelay, gram_reaching(share * kSplitting.anderson_gain * kExpected)));
  };
  RestartController refusing = restarted();
  CHECK(offer(refusing, kStart + kDelay, 1.01).action == Action::kCarryOn);
  for (const double share : {0.99, 1.01}) {
    CAPTURE(share);
    RestartController controller = restarted();
    CHECK(offer(controller, kStart + kDelay, 0.99).anderson_weights.size() == 2);
    const std::int64_t checked = kStart + 2 * kDelay + 1;
    const double residual = share * kSplitting.anderson_safeguard * kExpected;
    CHECK(controller.decide(checked, progress(residual, 0)).action ==
          (share < 1 ? Action::kCarryOn : Action::kUndo));
    // After a failure, the next must wait for two more delays.
    CHECK(offer(controller, checked + 3 * kDelay - 1, 0.5).anderson_weights.empty() == (share > 1));
    CHECK(offer(controller, checked + 4 * kDelay, 0.5).anderson_weights.size() == 2);
  }
}

TEST_CASE("a penalty goes half of the way to the ratio of the movements, each kind by itself") {
  PenaltyBalance balance(two_blocks());
  const std::vector<BlockMovement> blocks{{.block = 0, .entries = {{16, 1}}},
                                          {.block = 1, .entries = {{1, 81}}}};
  const std::vector<BlockValues> factors = balance.balance(blocks);
  CHECK(factors[0].values.at(0) == doctest::Approx(2));
  CHECK(factors[1].values.at(0) == doctest::Approx(1.0 / 3));
  CHECK(balance.relax(blocks)[0].values.at(0) == doctest::Approx(1 / std::sqrt(2.0)));
}

TEST_CASE("one restart changes a penalty by at most its pace, and not at all without movement") {
  const auto factor = [](Movement movement) {
    return PenaltyBalance(two_blocks())
        .balance(std::vector<BlockMovement>{{.entries = {movement}}})[0]
        .values.at(0);
  };
  CHECK(factor({1e40, 1}) == doctest::Approx(std::exp(kSplitting.common_pace)));
  CHECK(factor({0, 0}) == 1);
}

TEST_CASE("first penalties are amount squared over cost for a row, and the inverse for a shared variable") {
  const LogMean ten{2 * std::log(10.0), 2};
  const TypicalScales total{{std::log(4.0), 1}, {{0, {ten}}, {1, {ten}}}};
  const std::vector<BlockValues> penalties = first_penalties(total, two_blocks());
  CHECK(penalties[0].values.at(0) == doctest::Approx(25));
  CHECK(penalties[1].values.at(0) == doctest::Approx(0.04));
}

}  // namespace
}  // namespace saddlenet
