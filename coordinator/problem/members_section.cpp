#include <algorithm>
#include <numeric>

#include "agent/model/limits.hpp"
#include "agent/model/summary.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

int coupling_place(const JsonField& field, const std::string& name, const PublicData& public_data) {
  const auto found = std::ranges::find(public_data.couplings, name, &Coupling::name);
  if (found == public_data.couplings.end()) {
    std::vector<std::string_view> known;
    known.reserve(public_data.couplings.size());
    for (const Coupling& coupling : public_data.couplings) {
      known.emplace_back(coupling.name);
    }
    field.refuse("unknown coupling " + in_quotes(name) + hint_among(name, known));
  }
  return static_cast<int>(found - public_data.couplings.begin());
}

StandIn read_stand_in(const JsonField& field, const PublicData& public_data, const Data* own,
                      BodyReader& reader) {
  if (field.is(JsonValue::Kind::kText)) {
    return {.is_last = field.choice({"zero", "last"}) == 1};
  }
  if (!field.is(JsonValue::Kind::kObject)) {
    field.refuse_kind(R"("zero", "last", or an object of contributions by coupling)");
  }
  StandIn stand_in;
  for (const JsonField& member : field.members()) {
    const Coupling& coupling = public_data.couplings[coupling_place(member, member.key(), public_data)];
    const Quantity quantity = reader.quantity(member);
    const Variable shape{.size = static_cast<int>(coupling.rhs.size()),
                         .scalar = coupling.scalar,
                         .columns = coupling.columns};
    try {
      stand_in.given.push_back(
          {coupling.name, coupling.scalar,
           spread_to(evaluate_quantity(quantity, public_data.data, own), shape, "the coupling"),
           coupling.columns});
    } catch (const InputError& error) {
      member.refuse(error.what());
    }
  }
  return stand_in;
}

void describe_newcomer(const JsonField& field, const PublicData& public_data, BodyReader& reader,
                       AgentEntry& newcomer) {
  const std::optional<JsonField> absent = field.find("absent");
  newcomer.stand_in = absent ? read_stand_in(*absent, public_data, nullptr, reader) : StandIn();
  newcomer.is_listed = false;
  newcomer.shared.resize(public_data.shared.size());
  std::iota(newcomer.shared.begin(), newcomer.shared.end(), 0);
  newcomer.couplings.resize(public_data.couplings.size());
  std::iota(newcomer.couplings.begin(), newcomer.couplings.end(), 0);
  if (const auto listed = field.find("contributes")) {
    newcomer.couplings = read_coupling_places(*listed, public_data);
  }
}

}  // namespace

std::vector<int> read_coupling_places(const JsonField& list, const PublicData& public_data) {
  std::vector<int> places;
  for (const JsonField& name : list.items("a list of couplings' names")) {
    places.push_back(coupling_place(name, name.text(), public_data));
  }
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  return places;
}

Membership read_members(const JsonField& document, FaultList& faults) {
  Membership members;
  if (const auto field = document.find("members")) {
    field->check_keys({"open", "contributes", "absent", "minimum"}, faults);
    members.open = field->find("open") && field->at("open").boolean();
    if (const auto minimum = field->find("minimum")) {
      members.minimum = static_cast<int>(minimum->whole(1, limits::kAgents));
    }
  }
  return members;
}

void read_stand_ins(const JsonField& document, const PublicData& public_data, BodyReader& reader,
                    std::vector<AgentDraft>& agents, Membership& members, FaultList& faults) {
  if (const auto field = document.find("members")) {
    faults.attempt([&] { describe_newcomer(*field, public_data, reader, members.newcomer); });
    if (!members.open && std::ssize(agents) < members.minimum && !agents.empty()) {
      faults.add(field->at("minimum").message("the problem has fewer agents, and is not open to others"));
    }
  }
  for (AgentDraft& agent : agents) {
    const std::optional<JsonField> absent =
        agent.field.is(JsonValue::Kind::kObject) ? agent.field.find("absent") : std::nullopt;
    if (absent && (agent.sound || !agent.entry.fault.empty())) {
      const Data* own = agent.entry.source ? &agent.entry.source->data : nullptr;
      faults.attempt([&] { agent.entry.stand_in = read_stand_in(*absent, public_data, own, reader); });
    }
  }
}

}  // namespace saddlenet
