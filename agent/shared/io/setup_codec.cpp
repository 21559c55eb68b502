#include <algorithm>
#include <cmath>
#include <functional>

#include "agent/method/table.hpp"
#include "agent/model/matrix.hpp"
#include "agent/shared/io/link_codec.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

using WireData = google::protobuf::RepeatedPtrField<wire::Datum>;
using WireVariables = google::protobuf::RepeatedPtrField<wire::Variable>;

template <typename Enum>
Enum as_enum(std::uint32_t number, Enum last) {
  require_well_formed(number <= static_cast<std::uint32_t>(last), "an unknown option");
  return static_cast<Enum>(number);
}

Player as_player(bool maximised) { return maximised ? Player::kMax : Player::kMin; }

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
    entry.set_symmetry(static_cast<std::uint32_t>(variable.symmetry));
    entry.set_integrality(static_cast<std::uint32_t>(variable.integrality));
    encode(variable.labels, *entry.mutable_labels());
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
                         .initial = decode_quantity(entry.initial()),
                         .symmetry = as_enum(entry.symmetry(), Symmetry::kSemidefinite),
                         .labels = decode(entry.labels()),
                         .integrality = as_enum(entry.integrality(), Integrality::kBoolean)});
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
    source.contributes.emplace_back(contribution.name(), contribution.expression());
  }
  for (const auto& definition : in.define()) {
    source.define.emplace_back(definition.name(), definition.expression());
    if (!definition.labels().empty()) {
      source.define_labels[definition.name()] = decode(definition.labels());
    }
  }
  for (const auto& priced : in.priced()) {
    source.priced.push_back({priced.name(), priced.place(), decode(priced.labels())});
  }
  return source;
}

}  // namespace

PublicData decode_public_data(const wire::PublicData& in) {
  PublicData public_data;
  public_data.data = decode_data(in.data());
  public_data.shared = decode_variables(in.shared());
  public_data.maximise = in.maximise();
  for (const wire::Coupling& coupling : in.couplings()) {
    require_well_formed(fits_columns(coupling.rhs_size(), coupling.columns()), "a coupling");
    public_data.couplings.push_back({.name = coupling.name(),
                                     .sense = as_enum(coupling.sense(), Sense::kEqual),
                                     .scalar = coupling.scalar(),
                                     .rhs = as_vector(coupling.rhs()),
                                     .player = as_player(coupling.maximised()),
                                     .columns = coupling.columns(),
                                     .labels = decode(coupling.labels())});
  }
  return public_data;
}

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
    entry.set_columns(coupling.columns);
    encode(coupling.labels, *entry.mutable_labels());
  }
  out.set_maximise(public_data.maximise);
}

void encode(const ModelSource& source, wire::ModelSource& out) {
  encode_data(source.data, *out.mutable_data());
  encode_variables(source.variables, *out.mutable_variables());
  out.set_objective(source.objective);
  out.mutable_subject_to()->Add(source.subject_to.begin(), source.subject_to.end());
  for (const auto& [texts, entries] : {std::pair(&source.contributes, out.mutable_contributes()),
                                       std::pair(&source.define, out.mutable_define())}) {
    for (const auto& [name, expression] : *texts) {
      auto& entry = *entries->Add();
      entry.set_name(name);
      entry.set_expression(expression);
    }
  }
  for (auto& entry : *out.mutable_define()) {
    if (const auto found = source.define_labels.find(entry.name()); found != source.define_labels.end()) {
      encode(found->second, *entry.mutable_labels());
    }
  }
  for (const PricedConstraint& priced : source.priced) {
    auto& entry = *out.add_priced();
    entry.set_name(priced.name);
    entry.set_place(priced.place);
    encode(priced.labels, *entry.mutable_labels());
  }
}

void encode(const SolverOptions& options, wire::SolverOptions& out) {
  out.set_method(method_number(options.method));
  out.set_successor(method_number(options.successor));
  if (options.work_limit) {
    out.set_work_limit(*options.work_limit);
  }
  if (options.tolerance) {
    out.set_tolerance(*options.tolerance);
  }
  if (options.gap) {
    out.set_gap(*options.gap);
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
  out.set_multipliers(options.multipliers);
}

void encode(const AgentSetup& setup, wire::AgentSetup& out) {
  out.set_name(setup.name);
  out.set_index(setup.index);
  if (setup.source) {
    encode(*setup.source, *out.mutable_source());
  }
  encode_links(setup, out);
  out.set_choice(valid_utf8(setup.choice));
  out.set_reports_contributions(setup.reports_contributions);
  for (const Pin& pin : setup.pins) {
    auto& added = *out.add_pins();
    added.set_variable(pin.variable);
    added.set_entry(pin.entry);
    added.set_value(pin.value);
  }
  if (setup.held) {
    encode(*setup.held, *out.mutable_held()->mutable_contributions());
  }
  encode(setup.warm_start, *out.mutable_warm_start());
  if (setup.resumed_rounds) {
    out.set_resumed_rounds(*setup.resumed_rounds);
  }
}

SolverOptions decode(const wire::SolverOptions& in) {
  const auto maybe = [](bool present, auto value) { return present ? std::optional(value) : std::nullopt; };
  return {.method = decode_method(in.method()),
          .successor = decode_method(in.successor()),
          .work_limit = maybe(in.has_work_limit(), in.work_limit()),
          .tolerance = maybe(in.has_tolerance(), in.tolerance()),
          .max_rounds = maybe(in.has_max_rounds(), in.max_rounds()),
          .time_limit_seconds = maybe(in.has_time_limit_seconds(), in.time_limit_seconds()),
          .consensus_step = maybe(in.has_consensus_step(), in.consensus_step()),
          .rate_schedule = as_enum(in.rate_schedule(), RateSchedule::kHarmonic),
          .rate_scale = in.rate_scale(),
          .radius_rule = as_enum(in.radius_rule(), RadiusRule::kNone),
          .dual_radius = in.dual_radius(),
          .mixing_exchanges = in.mixing_exchanges(),
          .multipliers = in.multipliers(),
          .gap = maybe(in.has_gap(), in.gap())};
}

SeedReader::SeedReader(const wire::Seed& seed)
    : seed_(seed),
      public_data_(std::make_shared<const PublicData>(decode_public_data(seed.public_data()))),
      solver_(decode(seed.solver())) {
  require_well_formed(!seed.agents().empty(), "no agents");
}

AgentSetup SeedReader::read(int place) const {
  const wire::AgentSetup& in = seed_.agents(place);
  require_well_formed(in.index() >= 0 && in.index() < seed_.agent_count() &&
                          (place == 0 || in.index() > seed_.agents(place - 1).index()),
                      "an agent's index");
  AgentSetup setup;
  setup.name = in.name();
  setup.index = in.index();
  setup.agent_count = seed_.agent_count();
  setup.public_data = public_data_;
  setup.solver = solver_;
  if (in.has_source()) {
    setup.source = std::make_shared<const ModelSource>(decode_source(in.source()));
  }
  setup.choice = in.choice();
  setup.reports_contributions = in.reports_contributions();
  for (const auto& pin : in.pins()) {
    require_well_formed(pin.entry() >= 0 && std::isfinite(pin.value()), "a pinned entry");
    setup.pins.push_back({pin.variable(), pin.entry(), pin.value()});
  }
  if (in.has_held()) {
    setup.held = decode(in.held().contributions());
  }
  decode_links(in, setup);
  setup.warm_start = decode(in.warm_start());
  if (in.has_resumed_rounds()) {
    require_well_formed(in.resumed_rounds() >= 0, "a count of rounds");
    setup.resumed_rounds = in.resumed_rounds();
  }
  return setup;
}

}  // namespace saddlenet
