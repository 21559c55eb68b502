// Groups of agents, the messages between them, and their checkpoints.
#include <doctest/doctest.h>

#include <cmath>
#include <fstream>
#include <sstream>

#include "agent/daemon/checkpoint_store.hpp"
#include "agent/daemon/sampler.hpp"
#include "agent/method/table.hpp"
#include "agent/shared/io/durable_file.hpp"
#include "tests/fuzz/message_target.hpp"
#include "tests/fuzz/mutation.hpp"

namespace saddlenet {
namespace {

const std::vector<std::string> kSampledMethods{"splitting", "subgradient", "dual_decomposition"};

constexpr int kNewestFormat = 2;

std::string sample_path(const std::string& method, int process, int format) {
  return SADDLENET_SOURCE_DIR "/tests/samples/" + method + "-" + std::to_string(process) + "-v" +
         std::to_string(format) + ".checkpoint";
}

std::vector<wire::Checkpoint> samples(const std::string& method, int format) {
  std::vector<wire::Checkpoint> stored;
  for (int process = 0; process < 2; ++process) {
    std::ostringstream bytes;
    bytes << std::ifstream(sample_path(method, process, format), std::ios::binary).rdbuf();
    stored.push_back(parse_checkpoint(bytes.str()));
  }
  return stored;
}

double final_objective(std::vector<wire::Checkpoint> stored) {
  return TwoGroups(std::move(stored)).finish().measured.value().objective;
}

TEST_CASE("all messages between two processes make one batch a round") {
  TwoGroups pair(seeds_of(ring_problem(), 2));
  const Outcome outcome = pair.finish();
  CHECK(outcome.status == Status::kOptimal);
  CHECK(std::ssize(pair.frames) == 2 * (pair.groups[0]->completed() + 1));
  CHECK(pair.groups[0]->dropped() == 0);
}

TEST_CASE("a group's numbers do not depend on its threads") {
  for (const std::string method : {"splitting", "interior"}) {
    Problem problem = load_problem(SADDLENET_SOURCE_DIR "/examples/fleet.json");
    problem.solver.method = find_method(method);
    const auto states = [&](int threads) {
      TwoGroups pair(seeds_of(problem, 2), true, threads);
      REQUIRE(pair.finish().status == Status::kOptimal);
      return pair.records[0].SerializeAsString() + pair.records[1].SerializeAsString();
    };
    CHECK(states(1) == states(3));
  }
}

TEST_CASE("measurements that nobody collects are thinned, and the newest is kept") {
  TwoGroups pair(
      seeds_of(ring_problem(R"({"method": "splitting", "tolerance": 0, "max_rounds": 40000})"), 2));
  const AgentGroup& root = *pair.groups[pair.groups[0]->root() != nullptr ? 0 : 1];
  Sampler sampler(false);
  while (!root.finished()) {
    pair.turn();
    pair.frames.clear();
    sampler.keep_up(root, static_cast<double>(root.completed()));
  }
  CHECK(sampler.is_full());
  wire::Progress progress;
  sampler.fill(root, {}, 0, progress);
  CHECK(progress.measurements_size() <= 2048);
  const Measurement newest = decode(*progress.measurements().rbegin());
  CHECK(newest.round == root.root()->outcome().measured.value().round);
  CHECK(newest.seconds.value() >= static_cast<double>(newest.round));
}

TEST_CASE("a seed decodes to what was encoded") {
  for (const char* example : {"fleet", "game", "switching", "robust"}) {
    const Problem problem = load_problem(SADDLENET_SOURCE_DIR "/examples/" + std::string(example) + ".json");
    wire::Seed seed = seeds_of(problem, 1)[0];
    wire::Seed again;
    std::vector<AgentSetup> setups(seed.agents_size());
    for (int place = 0; place < seed.agents_size(); ++place) {
      setups[place] = SeedReader(seed).read(place);
    }
    fill_seed(setups, place_agents(problem.network, 1), 0, again);
    CHECK(again.SerializeAsString() == seed.SerializeAsString());
  }
}

TEST_CASE("a number that is not finite is neither sent nor accepted") {
  wire::Batch batch;
  CHECK_THROWS(append_message(0, 1, {}, {{NAN}, {}}, batch));
  append_message(0, 1, {}, {{1}, {2}}, batch);
  std::vector<MessageView> messages;
  CHECK(split_messages(batch, messages));
  batch.set_numbers(1, INFINITY);
  CHECK_FALSE(split_messages(batch, messages));
}

TEST_CASE("mutated messages are refused or used, and do no harm") {
  const std::vector<std::string> seeds = fuzz::sample_messages();
  for (const std::string& seed : seeds) {
    REQUIRE(fuzz::try_message(seed));
  }
  std::mt19937 engine(1);
  int used = 0;
  constexpr int kTrials = 6000;
  for (int trial = 0; trial < kTrials; ++trial) {
    std::string bytes = seeds[trial % seeds.size()];
    // A change of length breaks the framing at once, so most trials change bytes in place.
    for (int edits = 1 + trial % 4; edits > 0; --edits) {
      bytes[engine() % bytes.size()] = static_cast<char>(engine());
    }
    if (trial % 5 == 1) {
      bytes = fuzz::with_another_count(seeds[trial % seeds.size()], trial);
    }
    used += fuzz::try_message(trial % 5 == 0 ? fuzz::mutated(seeds, engine) : bytes) ? 1 : 0;
  }
  CHECK(used > kTrials / 20);
  CHECK(used < kTrials);
}

TEST_CASE("any damage to a checkpoint is noticed") {
  TwoGroups pair(seeds_of(ring_problem(), 2), true);
  pair.turn();
  const std::string bytes = checkpoint_bytes(pair.records[0]);
  CHECK(parse_checkpoint(bytes).SerializeAsString() == pair.records[0].SerializeAsString());
  for (std::size_t place = 0; place < bytes.size(); place += place < 50 ? 1 : 37) {
    std::string flipped = bytes;
    flipped[place] ^= 4;
    CHECK_THROWS(parse_checkpoint(flipped));
    CHECK_THROWS(parse_checkpoint(bytes.substr(0, place)));
  }
  CHECK_THROWS_WITH(parse_checkpoint(bytes.substr(0, 8) + '\3' + bytes.substr(9)),
                    doctest::Contains("format version 3"));
}

TEST_CASE("checkpoints of every format resume, and reach the answer") {
  for (int format = 1; format <= kNewestFormat; ++format) {
    for (const std::string& method : kSampledMethods) {
      CAPTURE(format);
      CAPTURE(method);
      CHECK(final_objective(samples(method, format)) ==
            doctest::Approx(4).epsilon(method == "splitting" ? 1e-5 : 0.1));
    }
  }
}

TEST_CASE("checkpoints of `interior`, which came with format 2, resume and reach the answer") {
  CHECK(final_objective(samples("interior", 2)) == doctest::Approx(4).epsilon(1e-5));
}

TEST_CASE("a run of revision 1 goes on from its point, and counts its earlier rounds") {
  for (const std::string& method : kSampledMethods) {
    CAPTURE(method);
    const TwoGroups pair(samples(method, 1));
    const wire::AgentSetup& agent = pair.records[0].seed().agents(0);
    CHECK(agent.resumed_rounds() > 0);
    CHECK(decode(agent.warm_start()).prices.at(0).values.at(0) > 0);
  }
}

TEST_CASE("under another revision the iterate carries the run on, and the replay state is not read") {
  TwoGroups first(seeds_of(ring_problem(), 2), true);
  const Outcome uninterrupted = first.finish();
  std::vector<wire::Checkpoint> stored = first.records;
  for (wire::Checkpoint& record : stored) {
    record.mutable_seed()->set_revision(kMethodRevision + 1);
    for (wire::Snapshot& snapshot : *record.mutable_snapshots()) {
      snapshot.set_method("of a later release");
    }
  }
  const std::int64_t earlier = stored[0].snapshots(0).iterate().rounds();
  const Outcome resumed = TwoGroups(stored).finish();
  CHECK(resumed.status == Status::kOptimal);
  CHECK(resumed.measured.value().objective == doctest::Approx(4).epsilon(1e-5));
  CHECK(resumed.rounds > earlier);
  CHECK(resumed.rounds - earlier < uninterrupted.rounds / 2 + 10);
}

TEST_CASE("replay state that does not fit is refused wherever it is read") {
  TwoGroups present(seeds_of(ring_problem(), 2), true);
  present.turn();
  for (wire::Checkpoint record : {samples("splitting", 1)[0], present.records[0]}) {
    record.mutable_snapshots(0)->mutable_method()->resize(40);
    CHECK_THROWS(open_group(record, {real_method, true}));
  }
}

TEST_CASE("a process of another release is told who must upgrade") {
  wire::Report ours;
  ours.set_name("a");
  describe_this_release(ours);
  const auto complaint = [&](auto change) {
    wire::Report report = ours;
    change(report);
    return doctest::String(release_mismatch(report, {"splitting"}).c_str());
  };
  CHECK(complaint([](wire::Report&) {}) == "");
  CHECK(complaint([](wire::Report& r) { r.set_protocol(1); }) ==
        doctest::Contains("agent a must be upgraded"));
  CHECK(complaint([](wire::Report& r) { r.set_revision(99); }) ==
        doctest::Contains("the coordinator must be upgraded"));
  CHECK(complaint([](wire::Report& r) { r.clear_features(); }) == doctest::Contains("needs `splitting`"));

  wire::Seed seed = seeds_of(ring_problem(), 1)[0];
  CHECK(unmet_by_this_release(seed).empty());
  seed.add_required_features("teleport");
  CHECK(unmet_by_this_release(seed).ends_with("this agent must be upgraded"));
}

// Run with --no-skip once kNewestFormat is raised. The old samples must stay.
TEST_CASE("write sample checkpoints" * doctest::skip()) {
  std::vector<std::string> methods(kSampledMethods.begin(), kSampledMethods.end());
  methods.emplace_back("interior");
  for (const std::string& method : methods) {
    const char* rest =
        method == "splitting" || method == "interior" ? "}" : R"(, "tolerance": 0, "max_rounds": 1000})";
    TwoGroups pair(seeds_of(ring_problem((R"({"method": ")" + method).append("\"").append(rest)), 2), true);
    while (pair.groups[0]->completed() < 15) {
      pair.turn();
    }
    for (int process = 0; process < 2; ++process) {
      store_file(sample_path(method, process, kNewestFormat), checkpoint_bytes(pair.records[process]), false);
    }
  }
}

}  // namespace
}  // namespace saddlenet
