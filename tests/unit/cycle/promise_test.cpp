// The promise of docs/operating.md, checked after every step from what the members' chargers were handed.
#include <doctest/doctest.h>

#include "agent/shared/common/horizon.hpp"
#include "tests/unit/cycle/world.hpp"

namespace saddlenet::world {
namespace {

struct Broken : std::logic_error {
  using std::logic_error::logic_error;
};

struct Tally {
  std::int64_t cycles = 0;
  std::int64_t usable = 0;
  std::int64_t with_unconfirmed = 0;
  std::int64_t checks = 0;
  double worst_excess = 0;  ///< Relative.
};

class Trial {
 public:
  Trial(int seed, Sabotage sabotage, Tally& tally) : world_(seed, sabotage), tally_(tally) {
    world_.on_result = [this](const std::shared_ptr<const Result>& result) { note(result); };
    world_.after_each_step = [this] { check(); };
  }

  /// Throws Broken, with the story so far.
  void run() {
    constexpr int kCycles = 6;
    world_.crash_chance = 0.01;
    const double blows_per_step =
        std::array{0.3, 1.0, 2.0}.at(world_.dice.below(3)) * kStepSeconds / std::max(world_.period, 1.5);
    for (const double end = world_.now + 100; cycles_ < kCycles && world_.now < end;) {
      if (world_.dice.chance(blows_per_step)) {
        strike();
      }
      step();
    }
    world_.crash_chance = 0;
    last_.reset();
    for (const auto& remedy : std::exchange(remedies_, {})) {
      remedy.second();
    }
    for (const double end = world_.now + 60; !has_recovered(); step()) {
      require(world_.now < end, "with every fault mended, the network does not recover");
    }
  }

 private:
  void require(bool holds, const std::string& what) const {
    if (!holds) {
      throw Broken(fmt::format("{}{:7.3f} {} (period {}, shift {})", world_.log, world_.now, what,
                               world_.period, world_.shift));
    }
  }

  void step() {
    while (!remedies_.empty() && remedies_.begin()->first <= world_.now) {
      remedies_.extract(remedies_.begin()).mapped()();
    }
    if (!world_.coordinator && world_.dice.chance(0.3)) {
      if (world_.crash_chance > 0 && world_.dice.chance(0.5)) {
        change_limit();
      }
      world_.on_remark("a coordinator starts");
      world_.start_coordinator();
    }
    const auto is_disturbed = [](const Member& own) {
      return !own.is_awake() || own.is_throttled || own.is_cut_off || own.connection.empty();
    };
    if (std::ranges::any_of(world_.members, is_disturbed) || !world_.cut_link.first.empty()) {
      world_.disturbed_at = world_.now;
    }
    world_.step();
  }

  void change_limit() {
    world_.limit = (1 + 0.5 * world_.dice.below(4)) * static_cast<double>(world_.members.size());
  }

  Member& any_member() {
    return *std::next(world_.members.begin(), world_.dice.below(static_cast<int>(world_.members.size())));
  }

  void strike() {
    Member& victim = any_member();
    const auto until_mended = [&](const char* blow, std::function<void()> remedy) {
      const double seconds =
          world_.dice.fraction() * (world_.dice.chance(0.3) ? 0.5 : 3 * std::max(world_.period, 2.0));
      world_.on_remark(fmt::format("{} {} for {:.2f} s", victim.name, blow, seconds));
      remedies_.emplace(world_.now + seconds, std::move(remedy));
    };
    const auto flip = [&](const char* blow, bool& flag) {
      flag = true;
      until_mended(blow, [&flag] { flag = false; });
    };
    switch (world_.dice.below(12)) {
      case 0:
      case 1:
        victim.kill();
        return until_mended("is killed", [&victim] { victim.is_up ? void() : victim.boot(); });
      case 2:
        return flip("is paused", victim.is_paused);
      case 3:
        return flip("is throttled", victim.is_throttled);
      case 4:
        return flip("has a full disk", victim.site.is_full);
      case 5:
        return flip("cannot reach the coordinator", victim.is_cut_off);
      case 6:
        world_.cut_link = std::minmax(victim.name, any_member().name);
        return until_mended("loses a link", [this] { world_.cut_link = {}; });
      case 7:
        return world_.dice.chance(0.5) ? flip("sees the history fill", world_.history_is_full)
                                       : flip("sees the ledger's disk fill", world_.ledger_disk_is_full);
      case 8:
        world_.on_remark("the coordinator is killed");
        return world_.kill_coordinator();
      case 9:
        return world_.dice.chance(0.5) ? change_limit() : victim.hang_up();
      default:
        victim.site.command = static_cast<Site::Command>(1 + world_.dice.below(3));
        return until_mended("has a bad command", [&victim] { victim.site.mend_command(); });
    }
  }

  void note(const std::shared_ptr<const Result>& result) {
    ++cycles_;
    ++tally_.cycles;
    last_ = result;
    require(result->cycle >= recorded_, "a stored cycle's number comes again");
    recorded_ = world_.history_is_full ? recorded_ : result->cycle;
    if (!is_usable(*result)) {
      world_.disturbed_at = world_.now;
      return;
    }
    ++tally_.usable;
    tally_.with_unconfirmed += result->unconfirmed.value().empty() ? 0 : 1;
    usable_ = result;
    limit_ = world_.limit_read;
    overdrawn_since_ = usable_at_ = world_.now;
    for (Member& member : world_.members) {
      if (world_.dice.chance(0.7)) {
        world_.change_wish(member);
      }
    }
  }

  /// The worst that it may draw in each slot of the last usable cycle.
  [[nodiscard]] std::vector<double> draw_of(const Member& member, bool once_switched) const {
    const std::uint64_t run = run_of(*usable_);
    const std::vector<Absence>& absent = usable_->absent.value();
    const auto absence = std::ranges::find(absent, member.name, &Absence::name);
    const bool is_present = std::ranges::count(usable_->agents, member.name, &AgentResult::name) > 0;
    // The problem says to keep no room for these, or the member forbids it.
    const bool is_uncovered = member.stand_in != Member::StandIn::kLast || member.withholds;
    if (!is_present && is_uncovered &&
        (absence == absent.end() || absence->cause != Excuse::Cause::kStorage)) {
      return {0, 0, 0};
    }
    std::vector<Plan> plans = member.site.handed;
    if (is_present && once_switched && member.switching_in.contains(run)) {
      plans.clear();
    }
    if (is_present) {
      plans.push_back(member.site.solved.at(run));
    }
    std::vector<double> worst(3);
    for (const Plan& plan : plans) {
      const std::int64_t moved = rows_moved(plan.cycle, usable_->cycle, world_.shift);
      for (std::int64_t slot = 0; slot + moved < 3; ++slot) {
        worst[slot] = std::max(worst[slot], plan.kw[slot + moved]);
      }
    }
    return worst;
  }

  [[nodiscard]] double excess(bool once_switched) const {
    std::vector<double> total(3);
    for (const Member& member : world_.members) {
      std::ranges::transform(total, draw_of(member, once_switched), total.begin(), std::plus{});
    }
    return std::ranges::max(total) / limit_ - 1;
  }

  void check() {
    constexpr double kTolerance = 2e-6;
    if (!usable_) {
      return;
    }
    ++tally_.checks;
    const double kept = excess(true);
    tally_.worst_excess = std::max(tally_.worst_excess, kept);
    if (kept > kTolerance) {
      require(false, fmt::format("cycle {} keeps too little room, by {:.2g}", usable_->cycle, kept));
    }
    // A member has the liveness timeout to confirm, and then there is a cycle with its own deadline.
    constexpr double kLongestRepair = (kTiming.liveness_share + 1) * kDeadlineSeconds;
    if (excess(false) < 1e-4 || world_.disturbed_at >= usable_at_ - 1) {
      overdrawn_since_ = world_.now;
    } else if (world_.now > overdrawn_since_ + kLongestRepair) {
      require(false, "the room is not given back");
    }
  }

  [[nodiscard]] bool has_recovered() const {
    return last_ && last_->status == Status::kOptimal && last_->agents.size() == world_.members.size() &&
           last_->unconfirmed.value().empty();
  }

  World world_;
  Tally& tally_;
  std::multimap<double, std::function<void()>> remedies_;
  int cycles_ = 0;
  std::int64_t recorded_ = 0;
  std::shared_ptr<const Result> last_;
  std::shared_ptr<const Result> usable_;
  double limit_ = 0;  ///< As the file had it when that cycle began.
  double usable_at_ = 0;
  double overdrawn_since_ = 0;
};

TEST_CASE("the promise holds at every step, and the network recovers") {
  const auto [first, end] = seeds_to_try(400);
  Tally tally;
  for (int seed = first; seed < end; ++seed) {
    try {
      Trial(seed, Sabotage::kNone, tally).run();
    } catch (const Broken& broken) {
      FAIL_CHECK("seed ", seed, "\n", std::string(broken.what()));
    }
  }
  MESSAGE(
      fmt::format("{} cycles, {} usable, {} with room for the unconfirmed; {} checks, worst excess {:.2g}",
                  tally.cycles, tally.usable, tally.with_unconfirmed, tally.checks, tally.worst_excess));
  CHECK(tally.usable > 0.7 * tally.cycles);
  CHECK(tally.with_unconfirmed > 0.05 * tally.cycles);
}

TEST_CASE("each fault that is brought back breaks it") {
  for (const Sabotage sabotage : {Sabotage::kHoldsNoRoom, Sabotage::kConfirmsUnseen, Sabotage::kOldLimit}) {
    CAPTURE(static_cast<int>(sabotage));
    const auto try_many = [&] {
      Tally tally;
      for (int seed = 0; seed < 400; ++seed) {
        Trial(seed, sabotage, tally).run();
      }
    };
    CHECK_THROWS_WITH_AS(try_many(), doctest::Contains("keeps too little room"), Broken);
  }
}

}  // namespace
}  // namespace saddlenet::world
