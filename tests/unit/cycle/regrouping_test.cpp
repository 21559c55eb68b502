// Cycles on every topology, whose members and links fail by a seeded schedule, against a closed form.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "coordinator/cycle/cycle.hpp"
#include "coordinator/seeding/seeding.hpp"
#include "coordinator/simulator/lockstep.hpp"
#include "tests/unit/cycle/unwatched.hpp"

namespace saddlenet {
namespace {

constexpr int kSlots = 3;
constexpr int kCycles = 6;

enum class Blow : std::uint8_t { kNone, kAway, kLostInMidSolve, kInfeasible, kBadModel };
using Rows = std::vector<double>;

/// Agent k wants `wishes[k]` of a supply, and agent 0 is required.
class Regrouping {
 public:
  explicit Regrouping(int seed) : dice_(seed), count_(3 + below(8)), network_(below(6)), shift_(below(2)) {}

  Result hold(std::int64_t number, Memory& memory, Ledger& ledger) {
    Unwatched observer;
    Cycle cycle(problem(), CycleTerms{.cycle = number}, {}, memory, ledger, observer);
    for (int agent = 0; agent < count_; ++agent) {
      if (blows_[agent] == Blow::kAway) {
        cycle.excuse({{name(agent), {Excuse::Cause::kAway, "it is away"}}});
      }
    }
    std::optional<Result> result;
    try {
      while (!result) {
        result = cycle.judge_attempt(attempt(cycle.plan_attempt(0), observer));
      }
    } catch (const std::runtime_error& error) {
      return cycle.fail(Status::kFailed, error.what());
    }
    stamp(*result, number, 0);
    ledger.note_agreed(*result, cycle.whole(), {}, [](const std::string&) { return false; });
    return *result;
  }

  RunReport attempt(const Problem& part, RunObserver& observer) {
    RunReport cut{.cut_short = Status::kFailed};
    for (int place = 0; place < std::ssize(part.agents); ++place) {
      if (blows_[number(part.agents[place].name)] == Blow::kLostInMidSolve && cut.lost.empty()) {
        cut.lost[place] = {Excuse::Cause::kAway, "it was lost"};
      }
    }
    for (const Arc& arc : part.network.schedule.front()) {
      const std::pair<int, int> ends{number(part.agents[arc.from].name), number(part.agents[arc.to].name)};
      CHECK((network_ < 5 || is_listed_link(ends.first, ends.second)));
      if (ends == link_down_ || std::pair(ends.second, ends.first) == link_down_) {
        cut.links_down.emplace_back(arc.from, arc.to);
      }
    }
    if (cut.lost.empty() && cut.links_down.empty()) {
      return simulate_lockstep(seed_agents(part), {1}, observer);
    }
    // Each agent's last point is of another round, so the ends of a link disagree.
    Problem stopped = part;
    stopped.solver.max_rounds = 12 + below(10);
    cut.outcomes = simulate_lockstep(seed_agents(stopped), {1}, observer).outcomes;
    stopped.solver.max_rounds = *stopped.solver.max_rounds + 1;
    const std::vector<Outcome> later = simulate_lockstep(seed_agents(stopped), {1}, observer).outcomes;
    for (std::size_t place = 0; place < later.size(); place += 2) {
      cut.outcomes[place] = later[place];
    }
    return cut;
  }

  /// Returns how many cycles were optimal.
  int run() {
    Memory memory;
    Ledger ledger;
    int optimal = 0;
    for (int cycle = 1; cycle <= kCycles; ++cycle) {
      draw_cycle();
      const Result result = hold(cycle, memory, ledger);
      optimal += judge(result) ? 1 : 0;
      if (below(8) == 0 && is_usable(result)) {
        memory = {};  // A restart keeps only the stored result.
        memory.note_point(result);
        ledger = {};
        ledger.note_earlier(result);
      }
    }
    return optimal;
  }

 private:
  int below(int end) { return static_cast<int>(dice_() % static_cast<unsigned>(end)); }
  static std::string name(int agent) { return fmt::format("a{}", agent); }
  static int number(const std::string& name) { return std::stoi(name.substr(1)); }
  [[nodiscard]] bool is_listed_link(int from, int to) const {
    return from == 0 || to == 0 || std::abs(from - to) == 1 || std::abs(from - to) == count_ - 2;
  }

  void draw_cycle() {
    blows_.assign(count_, Blow::kNone);
    wishes_.assign(count_, {});
    for (int agent = 0; agent < count_; ++agent) {
      if (below(agent == 0 ? 20 : 4) == 0) {
        blows_[agent] = static_cast<Blow>(1 + below(agent == 0 ? 2 : 4));
      }
      wishes_[agent] = {1 + below(40) / 10.0, 1 + below(40) / 10.0, 1 + below(40) / 10.0};
    }
    link_down_ = {below(count_), below(count_)};
    for (Rows& rows : last_) {
      rows.erase(rows.begin(), rows.begin() + shift_);
      rows.resize(kSlots);
    }
  }

  [[nodiscard]] std::string network_json() const {
    constexpr std::array kNamed = {R"("topology": "ring")", R"("topology": "path")", R"("topology": "star")",
                                   R"("topology": "small_world")", R"("directed": true)"};
    std::string edges;
    for (int from = 0; from < count_; ++from) {
      for (int to = from + 1; to < count_; ++to) {
        if (is_listed_link(from, to)) {
          edges += fmt::format(R"({}["a{}", "a{}"])", edges.empty() ? "" : ",", from, to);
        }
      }
    }
    return network_ < 5 ? kNamed.at(network_) : R"("edges": [)" + edges + "]";
  }

  [[nodiscard]] Problem problem() const {
    constexpr std::array kStandIns = {R"(, "absent": "zero")", R"(, "absent": "last")",
                                      R"(, "absent": {"supply": 1.5})"};
    std::string agents;
    for (int agent = 0; agent < count_; ++agent) {
      const Rows& wish = wishes_[agent];
      agents += fmt::format(
          R"j({}"a{}": {{"variables": {{"x": {{"size": 3}}}}, "data": {{"wish": [{}, {}, {}]}},
          "objective": "sum_squares(x - wish)", "subject_to": [{}], "contributes": {{"supply": "x"}}{}}})j",
          agent == 0 ? "" : ",", agent, wish[0], wish[1], wish[2],
          blows_[agent] == Blow::kInfeasible ? R"("x >= 1", "sum(x) <= 0")" : "",
          agent == 0 ? "" : kStandIns.at(agent % 3));
    }
    Problem whole = parse_problem(
        fmt::format(R"({{"coupling": {{"supply": {{"size": 3, "sense": "<=", "rhs": {}}}}}, "shift": {},
                    "agents": {{{}}}, "network": {{{}}}}})",
                    2 * count_, shift_, agents, network_json()),
        "schedule.json");
    for (int agent = 0; agent < count_; ++agent) {
      whole.agents[agent].fault = blows_[agent] == Blow::kBadModel ? "its model is faulty" : "";
    }
    return whole;
  }

  bool judge(const Result& result) {
    if (blows_[0] != Blow::kNone) {
      CHECK(result.status == Status::kFailed);
      return false;
    }
    REQUIRE_MESSAGE(result.status == Status::kOptimal, result.message);
    Rows excess(kSlots, -2.0 * count_);
    const std::vector<Absence> absent = result.absent.value_or(std::vector<Absence>());
    REQUIRE(std::ssize(absent) + std::ssize(result.agents) == count_);
    for (const Absence& absence : absent) {
      const int agent = number(absence.name);
      // Without the link that is down, a short ring or a listed network may not reach everyone.
      CHECK((blows_[agent] != Blow::kNone || absence.cause == Excuse::Cause::kUnreachable));
      for (int slot = 0; slot < kSlots; ++slot) {
        excess[slot] += agent % 3 == 0 ? 0 : agent % 3 == 1 ? last_[agent][slot] : 1.5;
      }
    }
    for (const AgentResult& agent : result.agents) {
      CHECK(blows_[number(agent.name)] == Blow::kNone);
      std::ranges::transform(excess, wishes_[number(agent.name)], excess.begin(), std::plus{});
    }
    // All give up an equal share of each slot's excess.
    const auto present = static_cast<double>(result.agents.size());
    double cost = 0;
    for (const double rows : excess) {
      cost += std::pow(std::max(rows, 0.0), 2) / present;
    }
    CHECK(result.objective.value_or(-1) == doctest::Approx(cost).epsilon(2e-5));
    for (const AgentResult& agent : result.agents) {
      last_[number(agent.name)] = agent.point.variables.front().values;
    }
    return true;
  }

  std::mt19937 dice_;
  int count_;
  int network_;
  int shift_;
  std::vector<Blow> blows_;
  std::vector<Rows> wishes_;
  std::pair<int, int> link_down_;
  std::vector<Rows> last_ = std::vector<Rows>(count_, Rows(kSlots));
};

TEST_CASE("every cycle that has its required member is optimal for those present and the stand-ins") {
  const auto [first, end] = seeds_to_try(100);
  const int schedules = end - first;
  int optimal = 0;
  for (int seed = first; seed < end; ++seed) {
    CAPTURE(seed);
    optimal += Regrouping(seed).run();
  }
  MESSAGE(optimal, " optimal cycles of ", schedules * kCycles);
  CHECK(optimal > 0.9 * schedules * kCycles);
}

}  // namespace
}  // namespace saddlenet
