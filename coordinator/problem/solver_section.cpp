#include <array>

#include "agent/method/table.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

double positive_number(const JsonField& field) {
  if (field.number() <= 0) {
    field.refuse_kind("a number above 0");
  }
  return field.number();
}

RateSchedule read_rate_schedule(const JsonField& field) {
  constexpr std::array kSchedules{RateSchedule::kDoubling,    RateSchedule::kConstant,
                                  RateSchedule::kInverseSqrt, RateSchedule::kInverseSqrt,
                                  RateSchedule::kHarmonic,    RateSchedule::kHarmonic};
  return kSchedules.at(
      field.choice({"doubling", "constant", "inverse_sqrt", "1/sqrt(t)", "harmonic", "1/t"}));
}

void read_learning_rate(const JsonField& field, SolverOptions& options, FaultList& faults) {
  if (field.is(JsonValue::Kind::kNumber)) {
    options.rate_schedule = RateSchedule::kConstant;
    options.rate_scale = positive_number(field);
  } else if (field.is(JsonValue::Kind::kText)) {
    options.rate_schedule = read_rate_schedule(field);
  } else {
    field.check_keys({"schedule", "scale"}, faults);
    if (const auto schedule = field.find("schedule")) {
      options.rate_schedule = read_rate_schedule(*schedule);
    }
    if (const auto scale = field.find("scale")) {
      options.rate_scale = positive_number(*scale);
    }
  }
}

void read_option(const JsonField& field, SolverOptions& options, FaultList& faults) {
  const std::string& key = field.key();
  options.averaging_options_given = options.averaging_options_given || key == "consensus_step" ||
                                    key == "learning_rate" || key == "dual_radius";
  if (key == "method") {
    options.method = method_numbered(field.choice(method_choices()));
  } else if (key == "tolerance" || key == "gap") {
    if (field.number() < 0) {
      field.refuse_kind("a number, 0 or more");
    }
    (key == "gap" ? options.gap : options.tolerance) = field.number();
  } else if (key == "max_rounds") {
    options.max_rounds = field.whole(1, 1'000'000'000'000'000);
  } else if (key == "time_limit") {
    options.time_limit_seconds = positive_number(field);
  } else if (key == "consensus_step") {
    options.consensus_step = positive_number(field);
  } else if (key == "learning_rate") {
    read_learning_rate(field, options, faults);
  } else if (key == "dual_radius" && field.is(JsonValue::Kind::kText)) {
    options.radius_rule = field.choice({"auto", "none"}) == 0 ? RadiusRule::kAuto : RadiusRule::kNone;
  } else if (key == "dual_radius") {
    options.radius_rule = RadiusRule::kGiven;
    options.dual_radius = positive_number(field);
  } else if (key == "mixing_exchanges") {
    options.mixing_exchanges = static_cast<int>(field.whole(1, 10'000));
  } else if (key == "multipliers") {
    options.multipliers = field.boolean();
  }
}

}  // namespace

SolverOptions read_solver(const JsonField& field, FaultList& faults) {
  field.check_keys({"method", "tolerance", "gap", "max_rounds", "time_limit", "consensus_step",
                    "learning_rate", "dual_radius", "mixing_exchanges", "multipliers"},
                   faults);
  SolverOptions options;
  for (const JsonField& member : field.members()) {
    faults.attempt([&] { read_option(member, options, faults); });
  }
  return options;
}

}  // namespace saddlenet
