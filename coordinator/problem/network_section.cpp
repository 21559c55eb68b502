#include <fmt/core.h>

#include <unordered_map>

#include "agent/model/limits.hpp"
#include "coordinator/network/links.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

class EdgeReader {
 public:
  EdgeReader(const std::vector<std::string>& names, FaultList& faults) : names_(names), faults_(faults) {
    for (int i = 0; i < std::ssize(names); ++i) {
      places_.emplace(names[i], i);
    }
  }

  std::vector<Link> edges(const JsonField& list) {
    count_ += std::ssize(list.value().items);
    if (count_ > limits::kLinks) {
      list.refuse(fmt::format("the network has more edges than the limit of {}", limits::kLinks));
    }
    std::vector<Link> links;
    for (const JsonField& item : list.items("a list of edges")) {
      faults_.attempt([&] { links.push_back(edge(item)); });
    }
    return links;
  }

 private:
  [[nodiscard]] int agent(const JsonField& field) const {
    const auto found = places_.find(field.text());
    if (found == places_.end()) {
      field.refuse("unknown agent " + in_quotes(field.text()) +
                   hint_among(field.text(), {names_.begin(), names_.end()}));
    }
    return found->second;
  }

  [[nodiscard]] Link edge(const JsonField& field) const {
    const std::vector<JsonField> parts =
        field.items("an edge with names in quotes, [from, to] or [from, to, weight]");
    if (parts.size() != 2 && parts.size() != 3) {
      field.refuse("an edge is [from, to] or [from, to, weight]");
    }
    Link link{agent(parts[0]), agent(parts[1]), std::nullopt};
    if (link.from == link.to) {
      field.refuse(fmt::format("this edge joins {} to itself", in_quotes(names_[link.from])));
    }
    if (parts.size() == 3) {
      link.weight = parts[2].number();
      if (*link.weight < 1e-100 || *link.weight > 1e100) {
        parts[2].refuse_kind("a positive weight");
      }
    }
    return link;
  }

  const std::vector<std::string>& names_;
  FaultList& faults_;
  std::unordered_map<std::string_view, int> places_;
  std::int64_t count_ = 0;
};

TopologyOptions read_topology(const JsonField& field) {
  TopologyOptions options;
  if (const auto name = field.find("topology")) {
    options.topology = static_cast<Topology>(name->choice({kTopologyNames.begin(), kTopologyNames.end()}));
  }
  if (const auto degree = field.find("degree")) {
    options.degree = static_cast<int>(degree->whole(2, limits::kAgents));
  }
  if (const auto seed = field.find("seed")) {
    options.seed = static_cast<std::uint64_t>(seed->whole(0, std::int64_t{1} << 53U));
  }
  return options;
}

}  // namespace

void read_network(const JsonField& document, const std::vector<std::string>& names, Problem& problem,
                  FaultList& faults) {
  const int count = static_cast<int>(names.size());
  const std::optional<JsonField> field = document.find("network");
  if (!field) {
    problem.network = build_network({topology_links(count, {})}, false, names);
    return;
  }
  const std::size_t before = faults.count();
  field->check_keys({"topology", "degree", "seed", "edges", "schedule", "directed"}, faults);
  const std::optional<JsonField> edges = field->find("edges");
  const std::optional<JsonField> entries = field->find("schedule");
  if ((edges && entries) || ((edges || entries) && field->find("topology"))) {
    field->refuse(R"(give only one of "topology", "edges" and "schedule")");
  }
  if ((edges || entries) && problem.members.open) {
    field->refuse(R"(members that are not listed can have no edges; with open "members", name a "topology")");
  }
  const bool directed = field->find("directed") && field->at("directed").boolean();
  const TopologyOptions topology = read_topology(*field);
  std::vector<std::vector<Link>> schedule;
  if (edges) {
    schedule.push_back(EdgeReader(names, faults).edges(*edges));
  } else if (entries) {
    const std::size_t length = entries->value().items.size();
    if (entries->is(JsonValue::Kind::kList) && (length == 0 || length > limits::kScheduleLength)) {
      entries->refuse(
          fmt::format("a schedule has from 1 list of edges to the limit of {}", limits::kScheduleLength));
    }
    EdgeReader reader(names, faults);
    for (const JsonField& entry : entries->items("a list of lists of edges")) {
      schedule.push_back(reader.edges(entry));
    }
  } else if (directed && topology.topology != Topology::kRing) {
    field->refuse(R"(of the topologies, only a ring can be directed; list other digraphs under "edges")");
  }
  if (faults.count() > before) {
    return;
  }
  problem.wiring = {topology, schedule, directed};
  try {
    if (schedule.empty()) {
      schedule.push_back(topology_links(count, topology));
    }
    problem.network = build_network(schedule, directed, names);
  } catch (const InputError& error) {
    edges.value_or(entries.value_or(*field)).refuse(error.what());
  }
}

}  // namespace saddlenet
