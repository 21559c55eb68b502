#include "agent/shared/io/link_codec.hpp"

#include <algorithm>
#include <functional>

#include "agent/shared/common/work.hpp"

namespace saddlenet {
namespace {

using WireNeighbours = google::protobuf::RepeatedPtrField<wire::AgentSetup::Neighbour>;
using WireNumbers = google::protobuf::RepeatedField<int>;

constexpr int kNumbersPerHop = 4;

void encode_neighbours(const std::vector<Neighbour>& neighbours, WireNeighbours& out) {
  for (const Neighbour& neighbour : neighbours) {
    auto& entry = *out.Add();
    entry.set_index(neighbour.index);
    entry.set_name(neighbour.name);
  }
}

std::vector<Neighbour> decode_neighbours(const WireNeighbours& in, const AgentSetup& setup) {
  std::vector<Neighbour> neighbours;
  for (const auto& neighbour : in) {
    require_well_formed(neighbour.index() > (neighbours.empty() ? -1 : neighbours.back().index) &&
                            neighbour.index() < setup.agent_count && neighbour.index() != setup.index,
                        "a neighbour's index");
    neighbours.push_back({neighbour.index(), neighbour.name()});
  }
  return neighbours;
}

std::vector<int> rising_places(const WireNumbers& field, std::size_t count) {
  std::vector<int> places = as_vector(field);
  require_well_formed(std::ranges::adjacent_find(places, std::greater_equal{}) == places.end(),
                      "slots' order");
  require_well_formed(
      places.empty() || (places.front() >= 0 && static_cast<std::size_t>(places.back()) < count), "a slot");
  return places;
}

void encode_tree(const TreePlace& tree, wire::AgentSetup::Tree& out) {
  out.set_up_parent(tree.up_parent);
  copy_list(tree.up_children, out.mutable_up_children());
  copy_list(tree.down_children, out.mutable_down_children());
  out.set_delay_rounds(tree.delay_rounds);
}

TreePlace decode_tree(const wire::AgentSetup::Tree& in, std::size_t slots) {
  require_well_formed(
      in.up_parent() >= -1 && in.up_parent() < static_cast<int>(slots) && in.delay_rounds() >= 0,
      "the place in the network");
  return {in.up_parent(), rising_places(in.up_children(), slots), rising_places(in.down_children(), slots),
          in.delay_rounds()};
}

void encode_elimination(const EliminationPlace& place, wire::AgentSetup::Elimination& out) {
  encode_tree(place.tree, *out.mutable_tree());
  out.set_depth(place.depth);
  for (const FrontBlock& block : place.front) {
    out.add_blocks(block.block);
    out.add_sizes(block.size);
    out.set_eliminated(out.eliminated() + (block.eliminated ? 1 : 0));
  }
  for (const std::vector<int>& blocks : place.child_blocks) {
    copy_list(blocks, out.add_children()->mutable_blocks());
  }
}

EliminationPlace decode_elimination(const wire::AgentSetup::Elimination& in, std::size_t slots, int blocks) {
  EliminationPlace place{.tree = decode_tree(in.tree(), slots), .depth = in.depth()};
  const int delay = place.tree.delay_rounds;
  const bool is_root = place.tree.up_parent < 0;
  require_well_formed(
      (delay == 1 || (delay > 0 && delay % 2 == 0)) && in.depth() >= 0 && in.depth() <= delay / 2 &&
          is_root == (in.depth() == 0) && (in.depth() < delay / 2 || in.children().empty()) &&
          in.children_size() == in.tree().up_children_size() && in.blocks_size() == in.sizes_size() &&
          (!is_root || in.eliminated() == in.blocks_size()),
      "the place in the elimination tree");
  std::int64_t width = 0;
  for (int k = 0; k < in.blocks_size(); ++k) {
    width += in.sizes(k);
    require_well_formed(
        in.blocks(k) >= 0 && in.blocks(k) < blocks && in.sizes(k) >= 0 && width <= kWork.widest_front,
        "a front");
    place.front.push_back({in.blocks(k), in.sizes(k), k < in.eliminated()});
  }
  for (const auto& child : in.children()) {
    place.child_blocks.push_back(rising_places(child.blocks(), place.front.size()));
  }
  return place;
}

Overlay decode_overlay(const wire::AgentSetup::Overlay& in, const AgentSetup& setup) {
  require_well_formed(in.period() > 0 && in.hops_size() % kNumbersPerHop == 0, "an overlay");
  Overlay overlay{in.period(), decode_neighbours(in.neighbours(), setup), {}};
  for (int first = 0; first < in.hops_size(); first += kNumbersPerHop) {
    const Hop hop{in.hops(first), in.hops(first + 1), in.hops(first + 2), in.hops(first + 3)};
    require_well_formed(
        hop.step >= (overlay.hops.empty() ? 0 : overlay.hops.back().step) &&
            std::ranges::binary_search(setup.phases[hop.step % setup.phases.size()].outgoing, hop.slot),
        "a relay's hop");
    overlay.hops.push_back(hop);
  }
  return overlay;
}

}  // namespace

void encode_links(const AgentSetup& setup, wire::AgentSetup& out) {
  encode_neighbours(setup.neighbours, *out.mutable_neighbours());
  for (const Phase& phase : setup.phases) {
    auto& entry = *out.add_phases();
    copy_list(phase.incoming, entry.mutable_incoming());
    copy_list(phase.weights, entry.mutable_weights());
    copy_list(phase.outgoing, entry.mutable_outgoing());
  }
  encode_tree(setup.tree, *out.mutable_tree());
  for (const Route& route : setup.routes) {
    auto& entry = *out.add_routes();
    entry.set_block(route.block);
    entry.set_members(route.members);
    copy_list(route.slots, entry.mutable_slots());
  }
  if (setup.elimination.tree.delay_rounds > 0) {
    encode_elimination(setup.elimination, *out.mutable_elimination());
  }
  if (setup.overlay) {
    auto& overlay = *out.mutable_overlay();
    overlay.set_period(setup.overlay->period);
    encode_neighbours(setup.overlay->neighbours, *overlay.mutable_neighbours());
    for (const Hop& hop : setup.overlay->hops) {
      copy_list(std::vector{hop.step, hop.slot, hop.from, hop.to}, overlay.mutable_hops());
    }
  }
}

void decode_links(const wire::AgentSetup& in, AgentSetup& setup) {
  setup.neighbours = decode_neighbours(in.neighbours(), setup);
  std::size_t slots = setup.neighbours.size();
  require_well_formed(!in.phases().empty(), "the place in the network");
  for (const auto& phase : in.phases()) {
    require_well_formed(phase.weights_size() == phase.incoming_size(), "a phase's weights");
    setup.phases.push_back({rising_places(phase.incoming(), slots), as_vector(phase.weights()),
                            rising_places(phase.outgoing(), slots)});
  }
  if (in.has_overlay()) {
    require_well_formed(setup.solver.method != nullptr && setup.solver.method->needs.two_way_links,
                        "an overlay");
    setup.overlay = decode_overlay(in.overlay(), setup);
    slots = setup.overlay->neighbours.size();
  }
  setup.tree = decode_tree(in.tree(), slots);
  const auto blocks =
      static_cast<int>(setup.public_data->couplings.size() + setup.public_data->shared.size());
  for (const auto& route : in.routes()) {
    require_well_formed(route.block() >= 0 && route.block() < blocks && route.members() > 0, "a route");
    setup.routes.push_back({route.block(), route.members(), rising_places(route.slots(), slots)});
  }
  for (const MethodSpec* method : {setup.solver.method, setup.solver.successor}) {
    if (method != nullptr && method->needs.curvature) {
      setup.elimination = decode_elimination(in.elimination(), slots, blocks);
    }
  }
}

}  // namespace saddlenet
