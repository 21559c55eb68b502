#include <doctest/doctest.h>

#include <unistd.h>
#include <algorithm>
#include <filesystem>
#include <fstream>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/threads/cores.hpp"
#include "agent/base/threads/team.hpp"
#include "agent/base/threads/thread_choice.hpp"
#include "agent/base/threads/work_pool.hpp"
#include "coordinator/run/assemble.hpp"
#include "coordinator/seeding/seeding.hpp"
#include "coordinator/simulator/lockstep.hpp"
#include "coordinator/simulator/networked.hpp"

namespace saddlenet {
namespace {

class RoundRecorder : public RunObserver {
 public:
  void on_joined(int /*agent*/) override {}
  void on_started() override {}
  void on_sample(const AgentSample& /*sample*/) override {}
  void on_measurement(const Measurement& measurement) override { rounds.push_back(measurement.round); }
  void on_notice(const std::string& /*text*/) override {}

  std::vector<std::int64_t> rounds;
};

std::string answer_of(const Problem& problem, RunReport report) {
  report.seconds = 0;
  Result result = assemble_result(problem, plan_run(problem).options, std::move(report));
  result.run_id.clear();
  return result_json(result);
}

TEST_CASE("each piece of work is done once in every pass") {
  std::vector<int> done(13);
  WorkPool pool(4, done.size());
  bool in_step = true;
  for (int pass = 1; pass <= 3000; ++pass) {
    pool.run([&done](std::size_t piece) { ++done[piece]; });
    in_step = in_step && std::ranges::count(done, pass) == std::ssize(done);
  }
  CHECK(in_step);
}

TEST_CASE("a team does every turn, throws the first one's fault, and shares its caller's cancellation") {
  Team team(4);
  std::vector<int> done(1000);
  const auto faulty = [&](std::size_t turn) {
    ++done[turn];
    if (turn % 100 == 37) {
      throw std::runtime_error(std::to_string(turn));
    }
  };
  CHECK_THROWS_WITH(team.for_each(done.size(), faulty), "37");
  CHECK(std::ranges::count(done, 1) == 1000);

  const CancellationScope::Test always = [] { return true; };
  const CancellationScope scope(always);
  std::atomic<int> uncancelled = 0;
  const auto cancellable = [&](std::size_t /*turn*/) {
    CancellationScope::poll();
    ++uncancelled;
  };
  CHECK_THROWS_AS(team.for_each(done.size(), cancellable), Cancelled);
  CHECK(uncancelled == 0);
}

TEST_CASE("a container's quota limits the cores, in both versions of the control groups") {
  const auto folder =
      std::filesystem::temp_directory_path() / ("saddlenet-groups-" + std::to_string(getpid()));
  std::filesystem::create_directories(folder / "cpu");
  const int all = usable_cores(folder);
  std::ofstream(folder / "cpu" / "cpu.cfs_period_us") << "100000\n";
  std::ofstream(folder / "cpu" / "cpu.cfs_quota_us") << "50000\n";
  CHECK(usable_cores(folder) == 1);
  std::ofstream(folder / "cpu" / "cpu.cfs_quota_us") << "-1\n";
  std::ofstream(folder / "cpu.max") << "max 100000\n";
  CHECK(usable_cores(folder) == all);
  std::ofstream(folder / "cpu.max") << "100000 100000\n";
  CHECK(usable_cores(folder) == 1);
  std::filesystem::remove_all(folder);
}

TEST_CASE("nearly all the time goes to whichever of one thread and many is quicker") {
  for (const bool many_are_quicker : {false, true}) {
    ThreadChoice choice;
    double wasted = 0;
    double total = 0;
    while (total < 2) {
      const bool right = choice.parallel() == many_are_quicker;
      const double seconds = right ? 1e-5 : 3e-5;
      wasted += right ? 0 : seconds;
      total += seconds;
      choice.record_round(seconds);
    }
    CHECK(wasted < 0.06 * total);
  }
}

TEST_CASE("faults change neither the answer nor the rounds that are measured") {
  Problem problem = load_problem(SADDLENET_SOURCE_DIR "/examples/fleet.json");
  problem.solver.max_rounds = 40;
  const std::vector<AgentSetup> setups = seed_agents(problem);
  RoundRecorder calm;
  const std::string undisturbed = answer_of(problem, simulate_lockstep(setups, {.threads = 3}, calm));
  REQUIRE_FALSE(calm.rounds.empty());
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    CAPTURE(seed);
    RoundRecorder troubled;
    const Conditions conditions{.seed = seed, .faults = draw_faults(seed)};
    CHECK(answer_of(problem, simulate_networked(setups, conditions, nullptr, troubled).report) ==
          undisturbed);
    CHECK(troubled.rounds == calm.rounds);
  }
}

}  // namespace
}  // namespace saddlenet
