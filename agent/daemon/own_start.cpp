#include "agent/daemon/own_start.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "agent/shared/common/edge_names.hpp"
#include "agent/shared/common/horizon.hpp"
#include "agent/shared/io/durable_file.hpp"
#include "agent/shared/io/keys.hpp"
#include "agent/shared/io/sealed_file.hpp"

namespace saddlenet {

OwnStart::OwnStart(const DaemonOptions& options, const Log& log)
    : log_(log), is_private_(is_private(options)) {
  if (options.state_dir.empty() || !is_private_) {
    return;
  }
  file_ = std::filesystem::path(options.state_dir) / (file_stem(options.id) + ".warm");
  try {
    const std::optional<std::string> bytes = stored_bytes(file_);
    if (const wire::Seed saved = bytes ? parse_checkpoint(*bytes).seed() : wire::Seed();
        saved.agents_size() == 1) {
      point_ = decode(saved.agents(0).warm_start());
      cycle_ = saved.attempt().cycle();
    }
  } catch (const std::runtime_error& error) {
    log_.error(fmt::format("starting cold, since {} cannot be used: {}", file_.string(), error.what()));
  }
}

void OwnStart::keep(const Outcome& outcome, const wire::Seed& seed) {
  if (!(is_private_ || seed.keeps_flows()) || !is_worth_resuming(outcome.status) || outcome.rounds == 0) {
    return;
  }
  point_ = warm_start_from(outcome.point, 0);
  cycle_ = seed.attempt().cycle();
  if (file_.empty()) {
    return;
  }
  wire::Checkpoint saved;
  saved.mutable_seed()->mutable_attempt()->set_cycle(cycle_);
  encode(*point_, *saved.mutable_seed()->add_agents()->mutable_warm_start());
  try {
    store_file(file_, checkpoint_bytes(saved), true);
  } catch (const std::runtime_error& error) {
    log_.error(error.what());
  }
}

void OwnStart::add_to(wire::Seed& seed) const {
  wire::Point& start = *seed.mutable_agents(0)->mutable_warm_start();
  if (!point_ || !(is_private_ || seed.keeps_flows()) || (start.prices().empty() && start.shared().empty())) {
    return;
  }
  const Point own =
      warm_start_from(*point_, rows_moved(cycle_, seed.attempt().cycle(), seed.attempt().shift()));
  if (start.variables().empty()) {
    encode(own.variables, *start.mutable_variables());
  }
  if (seed.solver().has_gap()) {
    if (start.links().empty()) {
      encode(own.links, *start.mutable_links());
    }
    return;
  }
  // The penalties come first, and must stay the network's. The flows that the coordinator lacks are 0.
  const auto flows = std::find_if(start.mutable_links()->begin(), start.mutable_links()->end(),
                                  [](const wire::NamedValues& item) { return item.name() == kWarmMark; });
  std::for_each(flows, start.mutable_links()->end(), [&](wire::NamedValues& flow) {
    const auto kept = std::ranges::find(own.links, flow.name(), &NamedValues::name);
    if (kept != own.links.end() && std::ssize(kept->values) == flow.values_size() &&
        all_finite(kept->values)) {
      std::ranges::copy(kept->values, flow.mutable_values()->begin());
    }
  });
  for (const NamedValues& kept : own.links) {
    if (is_conic_iterate(kept.name)) {
      wire::NamedValues& added = *start.add_links();
      added.set_name(kept.name);
      added.mutable_values()->Add(kept.values.begin(), kept.values.end());
    }
  }
}

}  // namespace saddlenet
