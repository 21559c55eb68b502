// A private member's daemon on virtual time: the real Follower and the real disclosure, behind the wire
// protocol.
#pragma once

#include <fmt/core.h>

#include <deque>
#include <set>

#include "agent/daemon/disclosure.hpp"
#include "agent/shared/input/model_file.hpp"
#include "agent/shared/io/revisions.hpp"
#include "tests/unit/cycle/site.hpp"

namespace saddlenet::world {

/// Ways to bring back a fault, each of which the checks must catch.
enum class Sabotage : std::uint8_t { kNone, kHoldsNoRoom, kConfirmsUnseen, kOldLimit };

struct HeldRun {
  wire::Seed seed;
  wire::Stage stage = wire::STAGE_READY;
  std::optional<wire::Ending> ending;
  wire::Results results;
  std::optional<Outcome> outcome;
  std::string model;
  bool was_settled = false;
  double seconds = 0;
  double suspended_seconds = 0;
};

struct Member {
  Member(std::string own_name, const double& clock) : name(std::move(own_name)), now(clock), site(clock) {}

  void boot() {
    ++incarnation;
    is_up = true;
    roll_call = 0;
    follower.emplace(name, site, site.disk.empty() ? wire::Ledger() : parse_ledger(site.disk));
    if (run && run->outcome) {
      hand_in(*run->outcome);
    }
  }

  void kill() {
    is_up = false;
    hang_up();
    follower.reset();
    if (!checkpoints || site.is_full) {
      run.reset();
    }
  }

  void hang_up() {
    connection.clear();
    inbox.clear();
  }

  [[nodiscard]] bool is_awake() const { return is_up && !is_paused; }
  [[nodiscard]] std::string model() const {
    return fmt::format(
        R"j({{"variables": {{"kw": {{"size": 3, "lower": 0, "upper": 9}}}}, "data": {{"wish": [{}, {}, {}]}},
        "objective": "sum_squares(kw - wish)", "contributes": {{"feeder": "{} * kw"}}}})j",
        wish[0], wish[1], wish[2], sign);
  }

  void obey(const wire::Order& order) {
    const bool ours = run && run->seed.run() == order.run();
    if (order.has_roll_call()) {
      roll_call = order.roll_call();
      follower.value().note_roll_call();
    } else if (order.has_seed() && !ours) {
      take_seed(order.seed());
    } else if (order.has_release() && !follower.value().has_closed(order.closing())) {
      follower.value().close(order.closing(), now);
      run.reset();
    } else if (ours && order.has_go() && run.value().stage == wire::STAGE_READY) {
      run.value().stage = wire::STAGE_RUNNING;
    } else if (ours && order.has_end()) {
      cut_short(order.end());
    } else if (!order.has_collect()) {
      return;
    }
    has_news = true;
  }

  void take_seed(wire::Seed seed) {
    wire::AgentSetup& agent = *seed.mutable_agents(0);
    encode(parse_model(model(), "its model"), *agent.mutable_source());
    agent.set_reports_contributions(agent.reports_contributions() && !withholds);
    follower.value().complete(seed);
    if (sabotage == Sabotage::kHoldsNoRoom) {
      agent.clear_held();
    }
    run = {.seed = std::move(seed), .model = model(), .was_settled = site.is_settled()};
  }

  void cut_short(const wire::Ending& ending) {
    if (run && run->stage != wire::STAGE_ENDED) {
      run->stage = wire::STAGE_ENDED;
      run->ending = ending;
      has_news = true;
    }
  }

  void hand_in(Outcome outcome) {
    HeldRun& own = run.value();
    const wire::Seed& seed = own.seed;
    site.solved[seed.run()] = {seed.run(), seed.attempt().cycle(), outcome.point.variables.at(0).values};
    own.results.Clear();
    wire::Outcome& told = *own.results.add_outcomes();
    disclose(outcome, {true, seed.agents(0).keeps_contributions(), withholds, seed.keeps_flows()}, told);
    told.set_agent(seed.agents(0).index());
    own.results.set_store_fault(follower.value().take(
        {seed.run(), seed.attempt(), own_result(name, decode(seed.solver()), outcome, 0), outcome,
         decode_public_data(seed.public_data()).couplings}));
    if (own.was_settled && own.results.store_fault().empty()) {
      switching_in.insert(seed.run());
    }
    own.outcome = std::move(outcome);
    own.stage = wire::STAGE_ENDED;
    has_news = true;
  }

  [[nodiscard]] wire::Report report() const {
    wire::Report report;
    describe_this_release(report);
    report.set_name(name);
    report.set_incarnation(incarnation);
    report.set_address("tcp://127.0.0.1:1");
    report.set_roll_call(roll_call);
    report.set_checkpoints(checkpoints);
    report.mutable_own_model()->add_couplings("feeder");
    report.mutable_own_model()->set_withholds(withholds);
    report.mutable_own_model()->set_changed(run && run->model != model());
    follower.value().describe(now, *report.mutable_following());
    if (sabotage == Sabotage::kConfirmsUnseen) {
      report.mutable_following()->set_confirmed(report.following().latest());
    }
    if (!run) {
      return report;
    }
    report.set_run(run->seed.run());
    report.set_stage(run->stage);
    report.set_process(run->seed.process());
    *report.mutable_attempt() = run->seed.attempt();
    report.mutable_progress()->set_wait_seconds(run->seconds);
    report.mutable_progress()->set_suspended_seconds(run->suspended_seconds);
    if (run->ending) {
      *report.mutable_ending() = *run->ending;
    }
    if (run->stage == wire::STAGE_ENDED) {
      *report.mutable_results() = run->results;
    }
    return report;
  }

  std::string name;
  const double& now;
  Site site;
  std::vector<double> wish;
  int sign = 1;
  bool checkpoints = false;
  bool withholds = false;
  enum class StandIn : std::uint8_t { kNone, kZero, kLast } stand_in = StandIn::kLast;
  Sabotage sabotage = Sabotage::kNone;

  bool is_up = false;
  bool is_paused = false;
  bool is_throttled = false;
  bool is_cut_off = false;  ///< From the coordinator. The connection stays, and carries nothing.
  std::uint64_t incarnation = 0;
  std::uint64_t roll_call = 0;
  std::string connection;
  std::deque<std::string> inbox;
  std::optional<Follower> follower;
  std::optional<HeldRun> run;
  bool has_news = false;
  double reported_at = 0;
  /// The runs that it entered with nothing left to confirm and could store, and so was free to switch in.
  std::set<std::uint64_t> switching_in;
};

}  // namespace saddlenet::world
