// Groups of agents, the messages between them, and their checkpoints.
#include <doctest/doctest.h>

#include <cmath>
#include <fstream>
#include <sstream>

#include "agent/daemon/sampler.hpp"
#include "agent/daemon/storage.hpp"
#include "tests/fuzz/message_target.hpp"
#include "tests/fuzz/mutation.hpp"

namespace saddlenet {
namespace {

const std::vector<std::string> kSampledMethods{"splitting", "subgradient", "dual_decomposition"};

std::string sample_path(const std::string& method, int process) {
  return SADDLENET_SOURCE_DIR "/tests/samples/" + method + "-" + std::to_string(process) + "-v1.checkpoint";
}

TEST_CASE("all letters between two processes make one batch a round") {
  TwoGroups pair(seeds_of(ring_problem(), 2));
  const Outcome outcome = pair.finish();
  CHECK(outcome.status == Status::kOptimal);
  CHECK(std::ssize(pair.frames) == 2 * (pair.groups[0].completed() + 1));
  CHECK(pair.groups[0].dropped() == 0);
}

TEST_CASE("measurements that nobody collects are thinned, and the newest is kept") {
  TwoGroups pair(
      seeds_of(ring_problem(R"({"method": "splitting", "tolerance": 0, "max_rounds": 40000})"), 2));
  const AgentGroup& root = pair.groups[pair.groups[0].root() != nullptr ? 0 : 1];
  Sampler sampler(false);
  while (!root.finished()) {
    pair.turn();
    pair.frames.clear();
    sampler.keep_up(root, static_cast<double>(root.completed()));
  }
  CHECK(sampler.is_full());
  wire::Progress progress;
  sampler.fill(root, true, 0, progress);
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
    fill_seed(decode(seed), place_agents(problem.network, 1), 0, again);
    CHECK(again.SerializeAsString() == seed.SerializeAsString());
  }
}

TEST_CASE("a number that is not finite is neither sent nor accepted") {
  wire::Batch batch;
  CHECK_THROWS(append_letter(0, 1, {}, {{NAN}, {}}, batch));
  append_letter(0, 1, {}, {{1}, {2}}, batch);
  std::vector<LetterView> letters;
  CHECK(split_letters(batch, letters));
  batch.set_numbers(1, INFINITY);
  CHECK_FALSE(split_letters(batch, letters));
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
  CHECK_THROWS_WITH(parse_checkpoint(bytes.substr(0, 8) + '\2' + bytes.substr(9)),
                    doctest::Contains("format version 2"));
}

TEST_CASE("checkpoints of format 1 resume, and reach the answer") {
  for (const std::string& method : kSampledMethods) {
    CAPTURE(method);
    std::vector<wire::Checkpoint> stored;
    for (int process = 0; process < 2; ++process) {
      std::ostringstream bytes;
      bytes << std::ifstream(sample_path(method, process), std::ios::binary).rdbuf();
      stored.push_back(parse_checkpoint(bytes.str()));
    }
    TwoGroups pair({stored[0].seed(), stored[1].seed()}, true);
    for (int process = 0; process < 2; ++process) {
      pair.groups[process].restore(stored[process]);
      CHECK(pair.groups[process].completed() > 0);
      pair.groups[process].ask();
    }
    const Outcome outcome = pair.finish();
    REQUIRE(outcome.measured);
    CHECK(outcome.measured->objective == doctest::Approx(4).epsilon(method == "splitting" ? 1e-5 : 0.1));
  }
}

// Run with --no-skip when the format changes, under new names: the old samples must stay.
TEST_CASE("write sample checkpoints" * doctest::skip()) {
  for (const std::string& method : kSampledMethods) {
    const char* rest = method == "splitting" ? "}" : R"(, "tolerance": 0, "max_rounds": 1000})";
    TwoGroups pair(seeds_of(ring_problem((R"({"method": ")" + method).append("\"").append(rest)), 2), true);
    while (pair.groups[0].completed() < 15) {
      pair.turn();
    }
    for (int process = 0; process < 2; ++process) {
      store_file(sample_path(method, process), checkpoint_bytes(pair.records[process]), false);
    }
  }
}

}  // namespace
}  // namespace saddlenet
