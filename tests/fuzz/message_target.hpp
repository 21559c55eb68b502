// Takes bytes as each kind of message in turn, as far into the program as they get. They may be refused,
// but must do no other harm.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "coordinator/cycle/collector.hpp"
#include "proto/address.hpp"
#include "tests/unit/rounds/toy_method.hpp"
#include "tests/unit/serve/two_groups.hpp"

namespace saddlenet::fuzz {

struct Unwatched final : RunObserver {
  void on_joined(int /*agent*/) override {}
  void on_started() override {}
  void on_sample(const AgentSample& /*sample*/) override {}
  void on_measurement(const Measurement& /*measurement*/) override {}
  void on_notice(const std::string& /*text*/) override {}
};

inline void work(AgentGroup& group) {
  while (group.can_advance()) {
    group.advance();
  }
}

/// The two processes' seeds for one of the methods. A batch's run id picks the method.
inline const std::vector<wire::Seed>& seeds_of_run(std::uint64_t run) {
  static const auto runs = [] {
    std::vector<std::vector<wire::Seed>> all;
    for (const std::string method : {"splitting", "subgradient", "dual_decomposition"}) {
      all.push_back(seeds_of(ring_problem(R"({"max_rounds": 30, "method": ")" + method + "\"}"), 2));
      for (wire::Seed& seed : all.back()) {
        seed.set_run(all.size() - 1);
      }
    }
    return all;
  }();
  return runs[run % runs.size()];
}

/// A batch's sender picks the process that hears it: one holds the root of the tree, and one does not.
inline bool try_batch(const wire::Batch& batch) {
  if (batch.headers().empty()) {
    return false;
  }
  AgentGroup group(seeds_of_run(batch.run())[batch.sender() == 0 ? 1 : 0], {real_method});
  group.receive(0, batch);
  work(group);
  if (!batch.address().empty()) {
    announced_address(batch.address(), "127.0.0.1");
  }
  return group.completed() > 0;
}

inline bool try_report(const wire::Report& report) {
  static const Problem problem = ring_problem();
  static const Placement placement = place_agents(problem.network, 2);
  Unwatched observer;
  Collector collector(placement, observer);
  collector.take(0, report.progress());
  collector.take(0, report.results());
  AgentEntry entry{.name = "a"};
  return accept_own_model(report, *problem.public_data, entry).empty();
}

/// With a toy method, since a seed may honestly ask for any amount of work.
inline bool try_checkpoint(const wire::Checkpoint& checkpoint) {
  AgentGroup group(checkpoint.seed(),
                   {[](const AgentSetup& setup) { return std::make_unique<ToyMethod>(setup, 100); }, true});
  if (!checkpoint.snapshots().empty()) {
    group.restore(checkpoint);
  }
  group.ask();
  return true;
}

/// Returns whether the bytes were of use as some message.
inline bool try_message(std::string_view bytes) {
  const auto attempt = [&]<typename Message>(bool (*use)(const Message&)) {
    try {
      Message message;
      return parse_message(bytes, message) && use(message);
    } catch (const std::runtime_error&) {
      return false;
    } catch (const std::invalid_argument&) {
      return false;
    }
  };
  const bool as_batch = attempt(try_batch);
  const bool as_report = attempt(try_report);
  return attempt(try_checkpoint) || as_batch || as_report;
}

/// Sums and verdicts hold their counts and kinds as doubles, which changes of bytes seldom leave whole. This
/// rewrites one such number of a batch, and returns other messages as they are.
inline std::string with_another_count(std::string_view bytes, unsigned seed) {
  wire::Batch batch;
  if (!parse_message(bytes, batch) || batch.numbers().empty()) {
    return std::string(bytes);
  }
  std::mt19937 engine(seed);
  for (int tries = 0; tries < 20; ++tries) {
    double& number = (*batch.mutable_numbers())[static_cast<int>(engine() % batch.numbers_size())];
    if (number == std::floor(number)) {
      const std::array choices{number - 1, number + 1, static_cast<double>(engine() % 12),
                               1e9,        -1e300,     1e300};
      number = choices.at(engine() % choices.size());
      break;
    }
  }
  return batch.SerializeAsString();
}

/// Real messages of each kind, to start mutating from.
inline std::vector<std::string> sample_messages() {
  std::vector<std::string> samples;
  for (std::uint64_t run = 0; run < 3; ++run) {
    TwoGroups pair(seeds_of_run(run), true);
    const Outcome outcome = pair.finish();
    // Joined batches parse as one, so that a single message reaches sums, verdicts and the end too.
    std::array<std::string, 2> all_said;
    for (const std::string& frame : pair.frames) {
      wire::Batch batch;
      parse_message(frame, batch);
      all_said.at(batch.sender()) += frame;
    }
    wire::Report report;
    encode(outcome, *report.mutable_results()->add_outcomes());
    encode(outcome.measured.value(), *report.mutable_progress()->add_measurements());
    report.mutable_progress()->add_samples()->set_agent(1);
    report.mutable_own_model()->add_couplings("supply");
    for (wire::Snapshot& snapshot : *pair.records[0].mutable_snapshots()) {
      snapshot.set_method(ToyMethod({}, 1).save());
    }
    samples.insert(samples.end(), {all_said[0], all_said[1], report.SerializeAsString(),
                                   pair.records[0].SerializeAsString()});
  }
  return samples;
}

}  // namespace saddlenet::fuzz
