// A standing network on virtual time: the real Lifecycle and the real methods, under a seeded schedule of
// faults.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <numeric>

#include "coordinator/cycle/backend.hpp"
#include "coordinator/simulator/conditions.hpp"
#include "coordinator/simulator/lockstep.hpp"
#include "tests/unit/cycle/member.hpp"
#include "tests/unit/cycle/unwatched.hpp"

namespace saddlenet::world {

inline constexpr double kStepSeconds = 0.125;
inline constexpr double kDeadlineSeconds = 5;

class World : public Desk, public Unwatched {
 public:
  World(int seed, Sabotage sabotage) : dice(seed), sabotage_(sabotage) {
    const int count = 2 + dice.below(4);
    is_open = dice.chance(0.3);
    sign = dice.chance(0.25) ? -1 : 1;
    shift = dice.below(2);
    period = std::array{0.5, 2.0, 12.0}.at(dice.below(3));
    limit = 2 * count;
    for (int place = 0; place < count; ++place) {
      Member& member = members.emplace_back(fmt::format("m{}", place), now);
      member.stand_in = place == 0 && !is_open && dice.chance(0.2) ? Member::StandIn::kNone
                        : !is_open && dice.chance(0.3)             ? Member::StandIn::kZero
                                                                   : Member::StandIn::kLast;
      member.sign = sign;
      member.checkpoints = dice.chance(0.5);
      member.withholds = dice.chance(0.1);
      member.sabotage = sabotage;
      change_wish(member);
      member.boot();
    }
    start_coordinator();
  }

  void change_wish(Member& member) {
    member.wish = {0.5 * dice.below(14), 0.5 * dice.below(14), 0.5 * dice.below(14)};
  }

  void start_coordinator() {
    Outset outset{.problem = problem_at(limit), .last_cycle = last_stored_};
    outset.ledger = ledger_file_.empty() ? Ledger() : Ledger(parse_ledger(ledger_file_));
    if (usable_on_disk_) {
      outset.memory.note_point(*usable_on_disk_);
      outset.ledger.note_earlier(*usable_on_disk_);
    }
    is_first_reading_ = true;
    coordinator = std::make_unique<Coordinator>(*this, std::move(outset), ++coordinators_);
  }

  void kill_coordinator() {
    coordinator.reset();
    disturbed_at = now;
    for (Member& member : members) {
      member.connection.clear();  // What is on its way still arrives.
    }
  }

  void step() {
    now += kStepSeconds;
    run_rounds();
    for (Member& member : members) {
      attend(member);
    }
    coordinate(event::Tick());
  }

  Problem read_problem() override {
    const bool keeps_old_limit = std::exchange(is_first_reading_, false) && sabotage_ == Sabotage::kOldLimit;
    const double earlier = std::exchange(limit_read, limit);
    return problem_at(keeps_old_limit && earlier > 0 ? earlier : limit);
  }

  void record(const std::string& ledger) override {
    may_crash();
    if (ledger_disk_is_full) {
      throw std::runtime_error("no space left");
    }
    ledger_file_ = ledger;
    may_crash();
  }

  bool store(std::shared_ptr<Result> result) override {
    may_crash();
    if (!history_is_full) {
      last_stored_ = result->cycle;
      usable_on_disk_ = is_usable(*result) ? result : usable_on_disk_;
    }
    may_crash();
    return !history_is_full;
  }

  void on_remark(const std::string& text) override { log += fmt::format("{:7.3f} {}\n", now, text); }
  void on_cycle_ended(const std::shared_ptr<const Result>& result, double /*seconds*/) override {
    on_remark(fmt::format("cycle {}: {} {}", result->cycle, status_name(result->status), result->message));
    on_result(result);
  }

  struct Coordinator final : Backend {
    Coordinator(World& own_world, Outset outset, int seed)
        : Backend(core, own_world),
          world(own_world),
          core({.standing = true,
                .period_seconds = own_world.period,
                .seed = static_cast<std::uint64_t>(seed)},
               std::move(outset), own_world, {own_world.now, own_world.now}) {}

    [[nodiscard]] Now now() const override { return {world.now, world.now}; }
    void notice(const std::string& /*text*/) override {}
    Delivery send(const Effects::Order& order) override {
      const auto member = std::ranges::find(world.members, order.connection, &Member::connection);
      if (member == world.members.end()) {
        return Delivery::kGone;
      }
      member->inbox.push_back(order.bytes);
      if (order.kind == wire::Order::kRelease) {
        world.may_crash();
      }
      return Delivery::kQueued;
    }

    World& world;
    Lifecycle core;
  };

  Dice dice;
  double now = 1000;
  std::list<Member> members;
  std::unique_ptr<Coordinator> coordinator;
  bool is_open;
  int sign;
  int shift;
  double period;
  double limit;
  double limit_read = 0;  ///< By the cycle under way.
  bool history_is_full = false;
  bool ledger_disk_is_full = false;
  double crash_chance = 0;  ///< Between any two of the coordinator's lasting effects.
  std::pair<std::string, std::string> cut_link;
  double disturbed_at = 0;  ///< When something last stood in the way of a solve.
  std::string log;
  std::function<void(const std::shared_ptr<const Result>&)> on_result;
  std::function<void()> after_each_step;

 private:
  struct Crash {};
  struct Solve {
    double steps_left = 0;
    double silent_seconds = 0;
  };

  void may_crash() {
    if (dice.chance(crash_chance)) {
      throw Crash();
    }
  }

  [[nodiscard]] Problem problem_at(double rhs) const {
    std::string agents;
    for (const Member& member : members) {
      constexpr std::array kStandIns = {"", R"(, "absent": "zero")", R"(, "absent": "last")"};
      agents += fmt::format(R"({}"{}": {{"private": true{}}})", agents.empty() ? "" : ", ", member.name,
                            kStandIns.at(static_cast<int>(member.stand_in)));
    }
    return parse_problem(
        fmt::format(
            R"({{"coupling": {{"feeder": {{"size": 3, "sense": "{}", "rhs": {}}}}}, "shift": {}, {},
                    "solver": {{"time_limit": {}}}}})",
            sign > 0 ? "<=" : ">=", sign * rhs, shift,
            is_open ? R"("members": {"open": true, "absent": "last"})" : R"("agents": {)" + agents + "}",
            kDeadlineSeconds),
        "world.json");
  }

  void coordinate(Event event) {
    try {
      if (coordinator) {
        coordinator->feed(std::move(event));
        coordinator->settle();
      }
    } catch (const Crash&) {
      on_remark("the coordinator crashes");
      kill_coordinator();
    }
    after_each_step();
  }

  void attend(Member& member) {
    if (!member.is_awake()) {
      return;
    }
    member.has_news = member.follower.value().tend(now, now) || member.has_news;
    while (!member.is_cut_off && !member.inbox.empty() && dice.chance(0.9)) {
      wire::Order order;
      parse_message(member.inbox.front(), order);
      member.inbox.pop_front();
      member.obey(order);
      after_each_step();
    }
    if (coordinator && member.connection.empty() && member.inbox.empty() && !member.is_cut_off &&
        dice.chance(0.5)) {
      member.connection = std::to_string(++connections_);
      member.has_news = true;
    }
    if (!member.connection.empty() && !member.is_cut_off &&
        (member.has_news || now >= member.reported_at + (member.run ? 0.25 : 1))) {
      member.has_news = false;
      member.reported_at = now;
      const wire::Report report = member.report();
      coordinate(event::Heard{&report, {member.connection, "127.0.0.1", ""}});
    }
  }

  void run_rounds() {
    std::map<std::uint64_t, std::vector<Member*>> runs;
    for (Member& member : members) {
      if (member.run) {
        runs[member.run->seed.run()].push_back(&member);
      }
    }
    for (const auto& [run, holders] : runs) {
      const auto is_running = [](const Member* member) {
        return member->is_awake() && member->run.value().stage == wire::STAGE_RUNNING;
      };
      if (std::ranges::any_of(holders, is_running)) {
        advance(solves_.try_emplace(run, Solve{dice.chance(0.2) ? 12.0 : 1.0}).first->second, holders);
      }
    }
  }

  [[nodiscard]] std::vector<int> unheard_by(const Member& member) const {
    std::vector<int> unheard;
    for (const wire::Peer& peer : member.run.value().seed.peers()) {
      const Member& other = *std::ranges::find(members, peer.name(), &Member::name);
      if (!other.is_awake() || !other.run || other.run->seed.run() != member.run.value().seed.run() ||
          cut_link == std::pair<std::string, std::string>(std::minmax(member.name, other.name))) {
        unheard.push_back(peer.process());
      }
    }
    return unheard;
  }

  void advance(Solve& solve, const std::vector<Member*>& holders) {
    const wire::Seed seed = holders.front()->run.value().seed;
    bool flows = std::ssize(holders) == seed.agent_count();
    double pace = 1;
    std::optional<wire::Ending> ending;
    for (Member* member : holders) {
      HeldRun& run = member->run.value();
      flows = flows && member->is_awake() && unheard_by(*member).empty() && !run.ending;
      run.seconds += kStepSeconds;
      run.suspended_seconds += member->is_throttled ? 0.95 * kStepSeconds : 0;
      pace = member->is_throttled ? 0.05 : pace;
      ending = run.ending && member->is_awake() ? run.ending : ending;
    }
    solve.silent_seconds = flows ? 0 : solve.silent_seconds + kStepSeconds;
    if (!ending && solve.silent_seconds > seed.peer_timeout_seconds()) {
      ending = make_ending(Status::kFailed, "a neighbour is silent");
      ending->set_silence(true);
    }
    if (flows && (solve.steps_left -= pace) <= 0) {
      finish(holders);
    }
    for (Member* member : holders) {
      if (ending && member->is_awake() && member->run.value().stage != wire::STAGE_ENDED) {
        const std::vector<int> unheard = unheard_by(*member);
        member->run.value().results.mutable_unheard()->Add(unheard.begin(), unheard.end());
        member->cut_short(*ending);
      }
    }
  }

  void finish(const std::vector<Member*>& holders) {
    std::vector<AgentSetup> setups(holders.size());
    for (const Member* member : holders) {
      AgentSetup setup = SeedReader(member->run.value().seed).read(0);
      setup.solver.time_limit_seconds.reset();  // It would be of real seconds.
      setups.at(setup.index) = setup;
    }
    Unwatched nobody;
    const RunReport report = simulate_lockstep(setups, {1}, nobody);
    for (Member* member : holders) {
      member->hand_in(report.outcomes.at(member->run.value().seed.agents(0).index()));
    }
  }

  Sabotage sabotage_;
  int coordinators_ = 0;
  int connections_ = 0;
  bool is_first_reading_ = true;
  std::map<std::uint64_t, Solve> solves_;
  std::string ledger_file_;
  std::int64_t last_stored_ = 0;
  std::shared_ptr<const Result> usable_on_disk_;
};

}  // namespace saddlenet::world
