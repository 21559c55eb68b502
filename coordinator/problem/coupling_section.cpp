#include <fmt/core.h>

#include <array>

#include "agent/model/limits.hpp"
#include "agent/model/summary.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

/// Runs `step`, whose refusal names no field, as a reading of `field`.
template <typename Step>
auto as_reading_of(const JsonField& field, const Step& step) {
  try {
    return step();
  } catch (const InputError& error) {
    field.refuse(error.what());
  }
}

Coupling read_coupling(CouplingDraft& draft, BodyReader& reader, const Data& data) {
  constexpr std::array kSenses{Sense::kAtMost, Sense::kAtLeast, Sense::kEqual};
  const JsonField& field = draft.field;
  Coupling coupling{.name = declared_name(field),
                    .sense = kSenses.at(field.at("sense").choice({"<=", ">=", "=="}))};
  const std::optional<JsonField> given_rhs = field.find("rhs");
  Array rhs{.values = {0}};
  if (given_rhs) {
    const Quantity quantity = reader.quantity(*given_rhs);
    rhs = as_reading_of(*given_rhs, [&] { return evaluate_quantity(quantity, data); });
    if (const std::int64_t count = std::int64_t{rhs.rows} * rhs.columns;
        count == 0 || (rhs.rank == 2 && count > limits::kVectorSize)) {
      given_rhs->refuse(
          fmt::format("a right-hand side is a number, or a vector or matrix with entries, at most {}",
                      limits::kVectorSize));
    }
  }
  Variable shape{.size = rhs.rows * rhs.columns, .scalar = false, .columns = rhs.rank == 2 ? rhs.columns : 0};
  const std::optional<JsonField> given_size = field.find("size");
  if (given_size) {
    const Quantity quantity = reader.size(*given_size);
    shape = as_reading_of(*given_size, [&] { return evaluate_size(quantity, data); });
  }
  coupling.labels = reader.labels_of(field);
  if (coupling.labels && !coupling.labels->empty() && !given_size && rhs.rank == 0) {
    shape.size = static_cast<int>(coupling.labels->size());
  }
  if (coupling.labels && std::ssize(*coupling.labels) != shape.rows()) {
    field.at("labels").refuse(
        fmt::format("sizes do not match: there are {} labels, but the coupling has {} rows",
                    coupling.labels->size(), shape.rows()));
  }
  coupling.rhs =
      as_reading_of(given_rhs.value_or(field), [&] { return spread_to(rhs, shape, "the coupling"); });
  coupling.columns = shape.columns;
  coupling.scalar = !given_size && rhs.rank == 0 && !coupling.labels;
  draft.size_open = coupling.scalar;
  const std::optional<JsonField> player = field.find("player");
  coupling.player = player ? read_player(*player) : Player::kMin;
  draft.player_open = !player;
  return coupling;
}

}  // namespace

CouplingDrafts read_couplings(const JsonField& section, BodyReader& reader, PublicData& public_data,
                              FaultList& faults) {
  CouplingDrafts drafts;
  std::int64_t rows = 0;
  for (const JsonField& member : section.members()) {
    const bool read = faults.attempt([&] {
      CouplingDraft draft{member.titled("coupling " + in_quotes(member.key()))};
      draft.field.check_keys({"sense", "rhs", "size", "player", "labels", "description"}, faults);
      public_data.couplings.push_back(read_coupling(draft, reader, public_data.data));
      rows += std::ssize(public_data.couplings.back().rhs);
      drafts.read.push_back(std::move(draft));
    });
    if (!read) {
      drafts.refused.insert(member.key());
    }
    if (rows > limits::kProblemVariables) {
      faults.stop(member.message(
          fmt::format("the couplings have more rows than the limit of {}", limits::kProblemVariables)));
    }
  }
  return drafts;
}

}  // namespace saddlenet
