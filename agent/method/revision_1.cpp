// The types here spell out revision 1's layout, and must not follow changes to today's.
#include "agent/method/revision_1.hpp"

#include <algorithm>

#include "agent/method/run.hpp"
#include "agent/shared/common/edge_names.hpp"

namespace saddlenet {
namespace revision_1 {
namespace {

using Numbers = std::vector<double>;

/// Fields that are read and dropped.
template <class... Fields>
struct Skipped {
  void archive(Archive& archive) { (skip<Fields>(archive), ...); }

  template <class Field>
  static void skip(Archive& archive) {
    Field field{};
    archive(field);
  }
};

using Operands = Skipped<Numbers, Numbers>;
using ReductionBuffer = Skipped<Operands, std::vector<Skipped<int, Operands>>>;
using Reductions = std::vector<Skipped<std::uint8_t, std::int64_t, ReductionBuffer, int>>;
using Fault = std::optional<Skipped<std::uint8_t, std::string>>;
using AllReduce = Skipped<Reductions, Reductions, int, std::vector<Numbers>, std::vector<std::vector<int>>>;
using LocalSolver = Skipped<Numbers, Numbers, Numbers, Numbers, Numbers, Numbers, double, double, int,
                            std::optional<bool>, Numbers>;
using SlaterSearch = Skipped<std::vector<Numbers>, Numbers, Numbers, double, double>;
using PriceBound = Skipped<std::uint8_t, std::optional<double>, std::string, std::vector<Numbers>, Numbers,
                           double, double, SlaterSearch, double, int>;
using AdaptiveRates = Skipped<double, double, std::int64_t, double, double, double, double>;

template <class... Fields>
void skip(Archive& archive) {
  Skipped<Fields...>().archive(archive);
}

struct State {
  std::int64_t rounds = 0;
  Numbers point;
  Numbers consensus;
  Numbers edges;
};

void read_splitting(Archive& archive, State& state) {
  bool has_step = false;
  skip<std::int64_t, std::optional<double>>(archive);
  archive(has_step);
  skip<Numbers>(archive);
  archive(state.edges);
  skip<Numbers, Numbers>(archive);
  if (has_step) {
    skip<Numbers>(archive);
  }
  skip<Numbers, std::int64_t, std::int64_t>(archive);
  archive.fixed(state.point, state.consensus);
}

void read_averaging(Archive& archive, bool adaptive, State& state) {
  double weight = 0;
  skip<PriceBound, bool>(archive);
  archive(state.rounds);
  skip<double, std::int64_t>(archive);
  archive(weight);
  if (adaptive) {
    skip<AdaptiveRates>(archive);
  }
  archive.fixed(state.point, state.consensus);
  if (weight > 0) {
    archive.fixed(state.point, state.consensus);
    for (Numbers* sums : {&state.point, &state.consensus}) {
      std::ranges::transform(*sums, sums->begin(), [&](double sum) { return sum / weight; });
    }
  }
}

/// The edges hold a flow and a consensus variable for each entry, by neighbour and then by block.
std::vector<NamedValues> named_flows(const Context& context, std::span<const double> edges) {
  std::vector<NamedValues> flows;
  for (int slot = 0; slot < std::ssize(context.setup.neighbours); ++slot) {
    for (std::size_t index = 0; index < context.setup.routes.size(); ++index) {
      const Block& block = context.layout().blocks[index];
      if (std::ranges::binary_search(context.setup.routes[index].slots, slot)) {
        Archive::expect(std::ssize(edges) >= 2 * block.size);
        flows.push_back(
            {flow_name(block_name(context.public_data(), block.id), context.setup.neighbours[slot].name)});
        for (int i = 0; i < block.size; ++i, edges = edges.subspan(2)) {
          flows.back().values.push_back(edges.front());
        }
      }
    }
  }
  return flows;
}

Iterate read(const Context& context, std::string_view bytes) {
  Archive archive(bytes);
  std::uint32_t version = 0;
  State state{.point = context.subproblem->initial(), .consensus = Numbers(context.layout().size())};
  archive(version, state.rounds);
  Archive::expect(version == 1);
  skip<Fault, int, AllReduce>(archive);
  if (context.model != nullptr) {
    skip<LocalSolver, std::optional<LocalSolver>>(archive);
  }
  const bool has_edges = context.method().traits.edge_state;
  if (has_edges) {
    read_splitting(archive, state);
  } else {
    read_averaging(archive, context.setup.solver.rate_scale == 0, state);
  }
  Archive::expect(state.rounds >= 0);
  Iterate iterate{state.rounds, name_point(context, state.point, state.consensus)};
  if (has_edges) {
    iterate.point.links = named_flows(context, state.edges);
  }
  return iterate;
}

}  // namespace
}  // namespace revision_1

Iterate read_revision_1(const Context& context, std::string_view bytes) {
  return revision_1::read(context, bytes);
}

}  // namespace saddlenet
