#include <algorithm>
#include <cmath>
#include <functional>

#include "agent/io/codec.hpp"
#include "agent/method/table.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet {
namespace {

using WireData = google::protobuf::RepeatedPtrField<wire::Datum>;
using WireVariables = google::protobuf::RepeatedPtrField<wire::Variable>;

template <typename T>
void copy_list(const std::vector<T>& list, google::protobuf::RepeatedField<T>* out) {
  out->Add(list.begin(), list.end());
}

template <typename T>
std::vector<T> as_vector(const google::protobuf::RepeatedField<T>& list) {
  return {list.begin(), list.end()};
}

template <typename Enum>
Enum as_enum(std::uint32_t number, Enum last) {
  require_well_formed(number <= static_cast<std::uint32_t>(last), "an unknown option");
  return static_cast<Enum>(number);
}

Player as_player(bool maximised) { return maximised ? Player::kMax : Player::kMin; }

bool all_below(const std::vector<int>& list, int limit) {
  return std::ranges::all_of(list, [&](int entry) { return entry >= 0 && entry < limit; });
}

void encode_array(const Array& array, wire::Array& out) {
  out.set_rank(array.rank);
  out.set_rows(array.rows);
  out.set_columns(array.columns);
  copy_list(array.values, out.mutable_values());
  copy_list(array.row_starts, out.mutable_row_starts());
  copy_list(array.column_indices, out.mutable_column_indices());
}

Array decode_array(const wire::Array& in) {
  Array array{in.rank(),
              in.rows(),
              in.columns(),
              as_vector(in.values()),
              as_vector(in.row_starts()),
              as_vector(in.column_indices())};
  require_well_formed(well_formed(array), "an array");
  return array;
}

void encode_data(const Data& data, WireData& out) {
  for (const auto& [name, array] : data) {
    wire::Datum& datum = *out.Add();
    datum.set_name(name);
    encode_array(array, *datum.mutable_array());
  }
}

Data decode_data(const WireData& in) {
  Data data;
  for (const wire::Datum& datum : in) {
    data.emplace(datum.name(), decode_array(datum.array()));
  }
  return data;
}

std::optional<Quantity> decode_quantity(const wire::Quantity& in) {
  if (in.has_literal()) {
    return decode_array(in.literal());
  }
  return in.has_expression() ? std::optional<Quantity>(in.expression()) : std::nullopt;
}

void encode_variables(const std::vector<VariableSource>& variables, WireVariables& out) {
  for (const VariableSource& variable : variables) {
    wire::Variable& entry = *out.Add();
    entry.set_name(variable.name);
    entry.set_maximised(variable.player == Player::kMax);
    const auto put = [&](const std::optional<Quantity>& quantity, auto field) {
      if (quantity && std::holds_alternative<Array>(*quantity)) {
        encode_array(std::get<Array>(*quantity), *std::invoke(field, entry)->mutable_literal());
      } else if (quantity) {
        std::invoke(field, entry)->set_expression(std::get<std::string>(*quantity));
      }
    };
    put(variable.size, &wire::Variable::mutable_size);
    put(variable.lower, &wire::Variable::mutable_lower);
    put(variable.upper, &wire::Variable::mutable_upper);
    put(variable.ball, &wire::Variable::mutable_ball);
    put(variable.simplex, &wire::Variable::mutable_simplex);
    put(variable.initial, &wire::Variable::mutable_initial);
  }
}

std::vector<VariableSource> decode_variables(const WireVariables& in) {
  std::vector<VariableSource> variables;
  for (const wire::Variable& entry : in) {
    variables.push_back({.name = entry.name(),
                         .size = decode_quantity(entry.size()),
                         .player = as_player(entry.maximised()),
                         .lower = decode_quantity(entry.lower()),
                         .upper = decode_quantity(entry.upper()),
                         .ball = decode_quantity(entry.ball()),
                         .simplex = decode_quantity(entry.simplex()),
                         .initial = decode_quantity(entry.initial())});
  }
  return variables;
}

ModelSource decode_source(const wire::ModelSource& in) {
  ModelSource source;
  source.data = decode_data(in.data());
  source.variables = decode_variables(in.variables());
  source.objective = in.objective();
  source.subject_to.assign(in.subject_to().begin(), in.subject_to().end());
  for (const auto& contribution : in.contributes()) {
    source.contributes.emplace_back(contribution.coupling(), contribution.expression());
  }
  return source;
}

PublicData decode_public_data(const wire::PublicData& in) {
  PublicData public_data;
  public_data.data = decode_data(in.data());
  public_data.shared = decode_variables(in.shared());
  for (const wire::Coupling& coupling : in.couplings()) {
    public_data.couplings.push_back({.name = coupling.name(),
                                     .sense = as_enum(coupling.sense(), Sense::kEqual),
                                     .scalar = coupling.scalar(),
                                     .rhs = as_vector(coupling.rhs()),
                                     .player = as_player(coupling.maximised())});
  }
  return public_data;
}

void decode_links(const wire::AgentSetup& in, AgentSetup& setup) {
  int previous = -1;
  for (const auto& neighbour : in.neighbours()) {
    require_well_formed(neighbour.index() > previous && neighbour.index() < setup.agent_count &&
                            neighbour.index() != setup.index,
                        "a neighbour's index");
    previous = neighbour.index();
    setup.neighbours.push_back({neighbour.index(), neighbour.name()});
  }
  const int slots = in.neighbours_size();
  const auto any_slots = [&](const google::protobuf::RepeatedField<int>& field) {
    std::vector<int> list = as_vector(field);
    require_well_formed(all_below(list, slots), "a slot");
    return list;
  };
  const auto rising_slots = [&](const google::protobuf::RepeatedField<int>& field) {
    std::vector<int> list = any_slots(field);
    require_well_formed(std::ranges::adjacent_find(list, std::greater_equal{}) == list.end(), "slots' order");
    return list;
  };
  for (const auto& phase : in.phases()) {
    require_well_formed(phase.weights_size() == phase.incoming_size(), "a phase's weights");
    setup.phases.push_back(
        {rising_slots(phase.incoming()), as_vector(phase.weights()), rising_slots(phase.outgoing())});
  }
  const auto& tree = in.tree();
  require_well_formed(
      !setup.phases.empty() && tree.up_parent() >= -1 && tree.up_parent() < slots && tree.delay_rounds() >= 0,
      "the place in the network");
  setup.tree = {.up_parent = tree.up_parent(),
                .up_children = any_slots(tree.up_children()),
                .down_children = any_slots(tree.down_children()),
                .delay_rounds = tree.delay_rounds()};
  const auto blocks =
      static_cast<int>(setup.public_data->couplings.size() + setup.public_data->shared.size());
  for (const auto& route : in.routes()) {
    require_well_formed(route.block() >= 0 && route.block() < blocks && route.members() > 0, "a route");
    setup.routes.push_back(
        {.block = route.block(), .members = route.members(), .slots = rising_slots(route.slots())});
  }
}

}  // namespace

void encode(const PublicData& public_data, wire::PublicData& out) {
  encode_data(public_data.data, *out.mutable_data());
  encode_variables(public_data.shared, *out.mutable_shared());
  for (const Coupling& coupling : public_data.couplings) {
    wire::Coupling& entry = *out.add_couplings();
    entry.set_name(coupling.name);
    entry.set_sense(static_cast<std::uint32_t>(coupling.sense));
    entry.set_scalar(coupling.scalar);
    copy_list(coupling.rhs, entry.mutable_rhs());
    entry.set_maximised(coupling.player == Player::kMax);
  }
}

void encode(const ModelSource& source, wire::ModelSource& out) {
  encode_data(source.data, *out.mutable_data());
  encode_variables(source.variables, *out.mutable_variables());
  out.set_objective(source.objective);
  out.mutable_subject_to()->Add(source.subject_to.begin(), source.subject_to.end());
  for (const auto& [coupling, expression] : source.contributes) {
    auto& entry = *out.add_contributes();
    entry.set_coupling(coupling);
    entry.set_expression(expression);
  }
}

void encode(const SolverOptions& options, wire::SolverOptions& out) {
  out.set_method(method_number(options.method));
  if (options.tolerance) {
    out.set_tolerance(*options.tolerance);
  }
  if (options.max_rounds) {
    out.set_max_rounds(*options.max_rounds);
  }
  if (options.time_limit_seconds) {
    out.set_time_limit_seconds(*options.time_limit_seconds);
  }
  if (options.consensus_step) {
    out.set_consensus_step(*options.consensus_step);
  }
  out.set_rate_schedule(static_cast<std::uint32_t>(options.rate_schedule));
  out.set_rate_scale(options.rate_scale);
  out.set_radius_rule(static_cast<std::uint32_t>(options.radius_rule));
  out.set_dual_radius(options.dual_radius);
  out.set_mixing_exchanges(options.mixing_exchanges);
}

void encode(const AgentSetup& setup, wire::AgentSetup& out) {
  out.set_name(setup.name);
  out.set_index(setup.index);
  if (setup.source) {
    encode(*setup.source, *out.mutable_source());
  }
  for (const Neighbour& neighbour : setup.neighbours) {
    auto& entry = *out.add_neighbours();
    entry.set_index(neighbour.index);
    entry.set_name(neighbour.name);
  }
  for (const Phase& phase : setup.phases) {
    auto& entry = *out.add_phases();
    copy_list(phase.incoming, entry.mutable_incoming());
    copy_list(phase.weights, entry.mutable_weights());
    copy_list(phase.outgoing, entry.mutable_outgoing());
  }
  auto& tree = *out.mutable_tree();
  tree.set_up_parent(setup.tree.up_parent);
  copy_list(setup.tree.up_children, tree.mutable_up_children());
  copy_list(setup.tree.down_children, tree.mutable_down_children());
  tree.set_delay_rounds(setup.tree.delay_rounds);
  for (const Route& route : setup.routes) {
    auto& entry = *out.add_routes();
    entry.set_block(route.block);
    entry.set_members(route.members);
    copy_list(route.slots, entry.mutable_slots());
  }
  encode(setup.warm_start, *out.mutable_warm_start());
  if (setup.resumed_rounds) {
    out.set_resumed_rounds(*setup.resumed_rounds);
  }
}

SolverOptions decode(const wire::SolverOptions& in) {
  const auto maybe = [](bool present, auto value) { return present ? std::optional(value) : std::nullopt; };
  require_well_formed(in.method() <= all_methods().size(), "an unknown option");
  return {.method = method_numbered(in.method()),
          .tolerance = maybe(in.has_tolerance(), in.tolerance()),
          .max_rounds = maybe(in.has_max_rounds(), in.max_rounds()),
          .time_limit_seconds = maybe(in.has_time_limit_seconds(), in.time_limit_seconds()),
          .consensus_step = maybe(in.has_consensus_step(), in.consensus_step()),
          .rate_schedule = as_enum(in.rate_schedule(), RateSchedule::kHarmonic),
          .rate_scale = in.rate_scale(),
          .radius_rule = as_enum(in.radius_rule(), RadiusRule::kNone),
          .dual_radius = in.dual_radius(),
          .mixing_exchanges = in.mixing_exchanges()};
}

std::vector<AgentSetup> decode(const wire::Seed& seed) {
  require_well_formed(!seed.agents().empty(), "no agents");
  const auto public_data = std::make_shared<const PublicData>(decode_public_data(seed.public_data()));
  const SolverOptions solver = decode(seed.solver());
  std::vector<AgentSetup> setups;
  setups.reserve(seed.agents_size());
  for (const wire::AgentSetup& in : seed.agents()) {
    require_well_formed(
        in.index() > (setups.empty() ? -1 : setups.back().index) && in.index() < seed.agent_count(),
        "an agent's index");
    AgentSetup& setup = setups.emplace_back();
    setup.name = in.name();
    setup.index = in.index();
    setup.agent_count = seed.agent_count();
    setup.public_data = public_data;
    setup.solver = solver;
    if (in.has_source()) {
      setup.source = std::make_shared<const ModelSource>(decode_source(in.source()));
    }
    decode_links(in, setup);
    setup.warm_start = decode(in.warm_start());
    if (in.has_resumed_rounds()) {
      require_well_formed(in.resumed_rounds() >= 0, "a count of rounds");
      setup.resumed_rounds = in.resumed_rounds();
    }
  }
  return setups;
}

}  // namespace saddlenet
