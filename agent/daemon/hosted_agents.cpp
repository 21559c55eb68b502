#include "agent/daemon/hosted_agents.hpp"

#include <algorithm>
#include <utility>

#include "agent/shared/io/revisions.hpp"
#include "agent/shared/result/text.hpp"
#include "proto/link.hpp"

namespace saddlenet {

std::unique_ptr<AgentGroup> open_group(wire::Checkpoint& record, const AgentGroup::Options& options) {
  wire::Seed& seed = *record.mutable_seed();
  auto group = std::make_unique<AgentGroup>(seed, options);
  if (record.snapshots().empty()) {
    return group;
  }
  if (revision_of(seed) == kMethodRevision) {
    group->restore(record);
    return group;
  }
  require_well_formed(record.snapshots_size() == seed.agents_size(), "the number of snapshots");
  for (int place = 0; place < seed.agents_size(); ++place) {
    const wire::Snapshot& snapshot = record.snapshots(place);
    const Iterate iterate = snapshot.has_iterate()
                                ? Iterate{snapshot.iterate().rounds(), decode(snapshot.iterate().point())}
                                : group->rounds(place).method().iterate_of_revision_1(snapshot.method());
    wire::AgentSetup& agent = *seed.mutable_agents(place);
    agent.clear_warm_start();
    encode(iterate.point, *agent.mutable_warm_start());
    agent.set_resumed_rounds(iterate.rounds);
  }
  seed.set_revision(kMethodRevision);
  record.clear_snapshots();
  group.reset();
  return std::make_unique<AgentGroup>(seed, options);
}

HostedAgents::HostedAgents(wire::Checkpoint record, const CheckpointStore* store)
    : record_(std::move(record)), store_(store) {
  seed().set_run(run_under_this_revision(seed()));
  if (record_.has_ending()) {
    seed().set_revision(kMethodRevision);
  }
}

void HostedAgents::open(const AgentGroup::MethodMaker& make, int threads) {
  group_ = open_group(record_, {make, store_ != nullptr, threads});
  if (store_ == nullptr) {
    seed().mutable_agents()->DeleteSubrange(0, seed().agents_size());
  }
  forget_snapshots();
  pacer_.start_from(monotonic_seconds(), group_->completed());
}

// Clearing them would keep their memory, which is as much as the agents' own.
void HostedAgents::forget_snapshots() {
  record_.mutable_snapshots()->DeleteSubrange(0, record_.snapshots_size());
}

double HostedAgents::start() {
  if (record_.started_unix_seconds() == 0) {
    record_.set_started_unix_seconds(unix_seconds());
  }
  pacer_.resume(monotonic_seconds());
  return std::max(record_.seconds(),
                  group_->finished() ? 0 : unix_seconds() - record_.started_unix_seconds());
}

std::string HostedAgents::save_checkpoint(std::optional<double> seconds) {
  const double began = monotonic_seconds();
  const std::int64_t exchange = group_->completed();
  record_.set_seconds(seconds.value_or(record_.seconds()));
  group_->checkpoint(pacer_.plan(began, exchange), record_);
  std::string fault;
  try {
    store_->save(record_);
  } catch (const std::runtime_error& error) {
    if (seed().attempt().cycle() == 0) {
      throw;
    }
    fault = error.what();
    store_->erase();
  }
  forget_snapshots();
  group_->checkpoint_stored();
  pacer_.stored(began, monotonic_seconds(), exchange);
  return fault;
}

void HostedAgents::save_ending(const wire::Ending& ending, const wire::Results& results) {
  if (store_ != nullptr) {
    record_.clear_snapshots();
    *record_.mutable_ending() = ending;
    *record_.mutable_results() = results;
    store_->save(record_);
  }
}

}  // namespace saddlenet
