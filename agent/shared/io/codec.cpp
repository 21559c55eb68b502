#include "agent/shared/io/codec.hpp"

#include <sodium.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "agent/method/table.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kLongestEndingMessage = 4000;

double checked_finite(double number) {
  require_well_formed(std::isfinite(number), "a number that is not finite");
  return number;
}

double finite_or_zero(double number) { return std::isfinite(number) ? number : 0; }

void encode_conflict(const OwnConflict& conflict, wire::Conflict& out) {
  for (const Clash& clash : conflict.clashes) {
    wire::Conflict::Clash& entry = *out.add_clashes();
    entry.set_name(clash.name);
    entry.set_text(valid_utf8(clash.text));
    entry.mutable_entries()->Add(clash.entries.begin(), clash.entries.end());
  }
  if (conflict.weight) {
    out.set_weight(*conflict.weight);
  }
  out.set_is_joint(conflict.is_joint);
  out.set_too_large(conflict.too_large);
  out.set_gives_room(conflict.gives_room);
}

OwnConflict decode_conflict(const wire::Conflict& in) {
  OwnConflict conflict{.is_joint = in.is_joint(),
                       .weight = in.has_weight() ? std::optional(checked_finite(in.weight())) : std::nullopt,
                       .too_large = in.too_large(),
                       .gives_room = in.gives_room()};
  for (const wire::Conflict::Clash& clash : in.clashes()) {
    conflict.clashes.push_back(
        {clash.name(), clash.text(), {clash.entries().begin(), clash.entries().end()}});
  }
  return conflict;
}

void encode_search(const SearchRecord& search, wire::Search& out) {
  if (search.bound) {
    out.set_bound(*search.bound);
  }
  encode(search.hull_prices, *out.mutable_hull_prices());
  out.set_joint_solves(search.joint_solves);
  out.set_local_solves(search.local_solves);
  out.set_nodes(search.nodes);
}

SearchRecord decode_search(const wire::Search& in) {
  return {in.has_bound() ? std::optional(checked_finite(in.bound())) : std::nullopt, decode(in.hull_prices()),
          in.joint_solves(), in.local_solves(), in.nodes()};
}

}  // namespace

bool parse_message(std::string_view bytes, google::protobuf::MessageLite& message) {
  // Otherwise protobuf prints a line for each message with bad UTF-8.
  [[maybe_unused]] static const bool silenced = (google::protobuf::SetLogHandler(nullptr), true);
  return bytes.size() <= std::numeric_limits<int>::max() &&
         message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
}

const MethodSpec* decode_method(std::uint32_t number) {
  require_well_formed(number <= all_methods().size(), "an unknown method");
  return method_numbered(number);
}

wire::Status encode(Status status) { return static_cast<wire::Status>(status); }

Status decode(wire::Status status) {
  static_assert(static_cast<int>(Status::kFeasible) == wire::STATUS_FEASIBLE);
  require_well_formed(wire::Status_IsValid(status), "an unknown status");
  return static_cast<Status>(status);
}

wire::Ending make_ending(Status status, std::string_view message) {
  wire::Ending ending;
  ending.set_status(encode(status));
  ending.set_message(valid_utf8(message.substr(0, kLongestEndingMessage)));
  return ending;
}

bool is_valid(const wire::Ending& ending) {
  return ending.status() >= wire::STATUS_TIME_LIMIT && ending.status() <= wire::STATUS_FAILED &&
         ending.message().size() <= 3 * kLongestEndingMessage;
}

void encode(const Labels& labels, WireTexts& out) {
  if (labels) {
    out.Add(labels->begin(), labels->end());
  }
}

Labels decode(const WireTexts& labels) {
  thread_local Labels last;
  if (!labels.empty() && !(last && std::equal(labels.begin(), labels.end(), last->begin(), last->end()))) {
    last = std::make_shared<const std::vector<std::string>>(labels.begin(), labels.end());
  }
  return labels.empty() ? nullptr : last;
}

void encode(const std::vector<NamedValues>& lists, WireValues& out) {
  for (const NamedValues& list : lists) {
    if (all_finite(list.values)) {
      wire::NamedValues& entry = *out.Add();
      entry.set_name(list.name);
      entry.set_scalar(list.scalar);
      entry.set_columns(list.columns);
      encode(list.labels, *entry.mutable_labels());
      entry.mutable_values()->Add(list.values.begin(), list.values.end());
    }
  }
}

std::vector<NamedValues> decode(const WireValues& lists) {
  std::vector<NamedValues> decoded;
  for (const wire::NamedValues& list : lists) {
    require_well_formed(all_finite(list.values()) && (!list.scalar() || list.values_size() == 1) &&
                            fits_columns(list.values_size(), list.columns()),
                        "a list");
    decoded.push_back({list.name(),
                       list.scalar(),
                       {list.values().begin(), list.values().end()},
                       list.columns(),
                       decode(list.labels())});
    require_well_formed(list.labels().empty() || decoded.back().labels->size() == decoded.back().rows(),
                        "labels");
  }
  return decoded;
}

void encode(const Point& point, wire::Point& out) {
  encode(point.variables, *out.mutable_variables());
  encode(point.shared, *out.mutable_shared());
  encode(point.prices, *out.mutable_prices());
  encode(point.links, *out.mutable_links());
  encode(point.expressions, *out.mutable_expressions());
  encode(point.multipliers, *out.mutable_multipliers());
  encode(point.contributions, *out.mutable_contributions());
}

Point decode(const wire::Point& point) {
  return {.variables = decode(point.variables()),
          .shared = decode(point.shared()),
          .prices = decode(point.prices()),
          .links = decode(point.links()),
          .expressions = decode(point.expressions()),
          .multipliers = decode(point.multipliers()),
          .contributions = decode(point.contributions())};
}

void encode(const Measurement& measurement, wire::Measurement& out) {
  out.set_round(measurement.round);
  out.set_objective(measurement.objective);
  out.set_lagrangian(measurement.lagrangian);
  out.set_largest_excess(measurement.largest_excess);
  out.set_coupling(measurement.residuals.coupling);
  out.set_agreement(measurement.residuals.agreement);
  out.set_gap(measurement.residuals.gap);
  encode(measurement.prices, *out.mutable_prices());
  out.set_method(method_number(measurement.method));
  if (measurement.bound) {
    out.set_bound(*measurement.bound);
  }
  if (measurement.seconds) {
    out.set_seconds(*measurement.seconds);
  }
}

Measurement decode(const wire::Measurement& measurement) {
  return {
      .round = measurement.round(),
      .objective = checked_finite(measurement.objective()),
      .lagrangian = checked_finite(measurement.lagrangian()),
      .largest_excess = checked_finite(measurement.largest_excess()),
      .residuals = {checked_finite(measurement.coupling()), checked_finite(measurement.agreement()),
                    checked_finite(measurement.gap())},
      .prices = decode(measurement.prices()),
      .method = decode_method(measurement.method()),
      .seconds =
          measurement.has_seconds() ? std::optional(checked_finite(measurement.seconds())) : std::nullopt,
      .bound = measurement.has_bound() ? std::optional(checked_finite(measurement.bound())) : std::nullopt};
}

void encode(const Outcome& outcome, wire::Outcome& out) {
  out.set_status(encode(outcome.status));
  out.set_message(valid_utf8(outcome.message));
  out.set_first_hand(outcome.first_hand);
  out.set_method(method_number(outcome.method));
  out.set_tolerance(outcome.tolerance);
  out.set_choice(valid_utf8(outcome.choice));
  out.set_rounds(outcome.rounds);
  out.set_setup_rounds(outcome.setup_rounds);
  if (outcome.measured) {
    encode(*outcome.measured, *out.mutable_measured());
  }
  out.set_objective(finite_or_zero(outcome.objective));
  encode(outcome.point, *out.mutable_point());
  encode(outcome.agreed_shared, *out.mutable_agreed_shared());
  encode(outcome.totals, *out.mutable_totals());
  encode(outcome.shortfall, *out.mutable_shortfall());
  if (outcome.dual_radius && std::isfinite(*outcome.dual_radius)) {
    out.set_dual_radius(*outcome.dual_radius);
  }
  out.set_note(valid_utf8(outcome.note));
  out.set_own_fault(valid_utf8(outcome.own_fault));
  out.set_held(outcome.held);
  out.set_outsized(outcome.outsized);
  if (outcome.search) {
    encode_search(*outcome.search, *out.mutable_search());
  }
  if (outcome.conflict) {
    encode_conflict(*outcome.conflict, *out.mutable_conflict());
  }
}

Outcome decode(const wire::Outcome& outcome) {
  Outcome decoded;
  decoded.status = decode(outcome.status());
  decoded.message = outcome.message();
  decoded.first_hand = outcome.first_hand();
  decoded.method = decode_method(outcome.method());
  decoded.tolerance = checked_finite(outcome.tolerance());
  decoded.choice = outcome.choice();
  decoded.rounds = outcome.rounds();
  decoded.setup_rounds = outcome.setup_rounds();
  if (outcome.has_measured()) {
    decoded.measured = decode(outcome.measured());
  }
  decoded.objective = checked_finite(outcome.objective());
  decoded.point = decode(outcome.point());
  decoded.agreed_shared = decode(outcome.agreed_shared());
  decoded.totals = decode(outcome.totals());
  decoded.shortfall = decode(outcome.shortfall());
  if (outcome.has_dual_radius()) {
    decoded.dual_radius = checked_finite(outcome.dual_radius());
  }
  decoded.note = outcome.note();
  decoded.withheld = outcome.withheld();
  decoded.own_fault = outcome.own_fault();
  decoded.held = outcome.held();
  decoded.outsized = outcome.outsized();
  if (outcome.has_search()) {
    decoded.search = decode_search(outcome.search());
  }
  if (outcome.has_conflict()) {
    decoded.conflict = decode_conflict(outcome.conflict());
  }
  return decoded;
}

std::uint64_t random_id() {
  std::uint64_t id = 0;
  while (id == 0) {
    randombytes_buf(&id, sizeof id);
  }
  return id;
}

std::string digest(std::string_view bytes) {
  std::string hash(crypto_generichash_BYTES, '\0');
  crypto_generichash(reinterpret_cast<unsigned char*>(hash.data()), hash.size(),
                     reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), nullptr, 0);
  return hash;
}

}  // namespace saddlenet
