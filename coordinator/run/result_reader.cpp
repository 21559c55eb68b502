#include "coordinator/run/result_reader.hpp"

#include <algorithm>
#include <limits>
#include <map>

#include "agent/method/table.hpp"
#include "agent/model/faults.hpp"
#include "agent/shared/input/json.hpp"

namespace saddlenet {
namespace {

constexpr std::int64_t kMostRounds = std::int64_t{1} << 53;

/// A member that is null counts as absent.
std::optional<JsonField> present(const JsonField& object, std::string_view key) {
  std::optional<JsonField> member = object.find(key);
  return member && !member->is(JsonValue::Kind::kNull) ? member : std::nullopt;
}

std::optional<double> optional_number(const JsonField& object, std::string_view key) {
  const auto member = present(object, key);
  return member ? std::optional(member->number()) : std::nullopt;
}

std::int64_t optional_count(const JsonField& object, std::string_view key) {
  const auto member = present(object, key);
  return member ? member->whole(0, kMostRounds) : 0;
}

std::string optional_text(const JsonField& object, std::string_view key) {
  const auto member = present(object, key);
  return member ? member->text() : "";
}

NamedValues read_named(const JsonField& entry) {
  if (entry.is(JsonValue::Kind::kNumber)) {
    return {entry.key(), true, {entry.number()}};
  }
  if (entry.value().items.empty() || entry.value().items.front().numbers.empty()) {
    return {entry.key(), false, entry.numbers()};
  }
  NamedValues matrix{.name = entry.key(),
                     .columns = static_cast<int>(entry.value().items.front().numbers.size())};
  for (const JsonField& row : entry.items("a list of rows")) {
    if (std::ssize(row.numbers()) != matrix.columns) {
      row.refuse("the rows of a matrix must be of one length");
    }
    matrix.values.insert(matrix.values.end(), row.numbers().begin(), row.numbers().end());
  }
  return matrix;
}

std::vector<NamedValues> named_values(const JsonField& object, std::string_view key) {
  std::vector<NamedValues> entries;
  if (const auto member = present(object, key)) {
    for (const JsonField& entry : member->members()) {
      entries.push_back(read_named(entry));
    }
  }
  return entries;
}

template <typename LookUp>
auto named_by(const JsonField& field, LookUp look_up) {
  const auto found = look_up(field.text());
  if (!found) {
    field.refuse(in_quotes(field.text()) + " is not one that a solve writes");
  }
  return *found;
}

AgentResult read_agent_result(const JsonField& field) {
  const auto hidden = present(field, "private");
  return {.name = field.key(),
          .is_private = hidden && hidden->boolean(),
          .objective = optional_number(field, "objective"),
          .point = {named_values(field, "variables"), named_values(field, "shared"),
                    named_values(field, "prices"), named_values(field, "links"),
                    named_values(field, "expressions"), named_values(field, "multipliers"),
                    named_values(field, "contributions")}};
}

/// Gives each list the labels that the object has under its name.
class LabelReader {
 public:
  LabelReader(const std::optional<JsonField>& object, std::string_view key) {
    const auto by_name = object ? present(*object, key) : std::nullopt;
    for (const JsonField& entry : by_name ? by_name->members() : std::vector<JsonField>()) {
      std::vector<std::string> texts;
      for (const JsonField& text : entry.items("a list of labels")) {
        texts.push_back(text.text());
      }
      labels_[entry.key()] = std::make_shared<const std::vector<std::string>>(std::move(texts));
    }
  }

  void label(NamedValues& list) const {
    if (const auto found = labels_.find(list.name);
        found != labels_.end() && found->second->size() == list.rows()) {
      list.labels = found->second;
    }
  }

  void label(std::initializer_list<std::vector<NamedValues>*> groups) const {
    for (std::vector<NamedValues>* lists : groups) {
      for (NamedValues& list : *lists) {
        label(list);
      }
    }
  }

 private:
  std::map<std::string, Labels> labels_;
};

void read_terms(const JsonField& root, Result& result) {
  const std::optional<JsonField> labels = present(root, "labels");
  const LabelReader of_couplings(labels, "couplings");
  result.totals = named_values(root, "totals");
  of_couplings.label({&result.prices, &result.totals, &result.shortfall});
  LabelReader(labels, "shared").label({&result.shared});
  const auto limits = present(root, "limits");
  for (const JsonField& field : limits ? limits->members() : std::vector<JsonField>()) {
    Limit& limit = result.limits.emplace_back();
    limit.sense = static_cast<Sense>(field.at("sense").choice({kSenseNames.begin(), kSenseNames.end()}));
    limit.rhs = read_named(field.at("rhs"));
    limit.rhs.name = field.key();
    of_couplings.label(limit.rhs);
  }
  const LabelReader of_variables(labels, "variables");
  for (const JsonField& field : root.at("agents").members()) {
    Point& point = result.agents.emplace_back(read_agent_result(field)).point;
    of_variables.label({&point.variables, &point.expressions});
    LabelReader(field, "labels").label({&point.variables, &point.expressions});
  }
}

std::vector<int> read_entries(const JsonField& list) {
  std::vector<int> entries;
  for (const double entry : list.numbers()) {
    if (!(entry >= 0 && entry <= std::numeric_limits<int>::max())) {
      list.refuse("entries count from 0");
    }
    entries.push_back(static_cast<int>(entry));
  }
  return entries;
}

Conflict read_conflict(const JsonField& field) {
  Conflict conflict;
  for (const JsonField& rows : field.at("couplings").members()) {
    conflict.couplings.push_back({rows.key(), "", read_entries(rows)});
  }
  for (const JsonField& agent : field.at("agents").members()) {
    std::vector<Clash>& clashes = conflict.agents.emplace_back(agent.key(), std::vector<Clash>()).second;
    for (const JsonField& clash : agent.members()) {
      clashes.push_back({clash.key(), optional_text(clash, "text"), read_entries(clash.at("entries"))});
    }
  }
  for (const JsonField& agent : field.at("heaviest").members()) {
    conflict.heaviest.emplace_back(agent.key(), agent.number());
  }
  return conflict;
}

std::string read_method(const JsonField& field) {
  return field.text() == "auto" ? field.text() : std::string(named_by(field, find_method).name);
}

}  // namespace

Result read_result(const std::string& path) {
  const JsonValue document = read_json_file(path);
  const JsonField root(document, path);
  if (!root.is(JsonValue::Kind::kObject) || !root.find("status")) {
    root.refuse("this is not a result file, for it has no \"status\"; a solve writes one with -o FILE");
  }
  check_version(root, kResultVersion);
  Result result{.status = named_by(root.at("status"), status_named),
                .message = optional_text(root, "message"),
                .method = read_method(root.at("method")),
                .choice = optional_text(root, "choice"),
                .tolerance = optional_number(root, "tolerance").value_or(0),
                .objective = optional_number(root, "objective"),
                .rounds = optional_count(root, "rounds"),
                .setup_rounds = optional_count(root, "setup_rounds"),
                .seconds = optional_number(root, "seconds").value_or(0),
                .dual_radius = optional_number(root, "dual_radius"),
                .note = optional_text(root, "note"),
                .prices = named_values(root, "prices"),
                .shared = named_values(root, "shared"),
                .shortfall = named_values(root, "shortfall"),
                .run_id = optional_text(root, "run_id"),
                .finished_at = optional_text(root, "finished_at"),
                .penalties = named_values(root, "penalties"),
                .cycle = optional_count(root, "cycle")};
  if (const auto absences = present(root, "absences")) {
    std::vector<Absence>& absent = result.absent.emplace();
    for (const JsonField& field : absences->members()) {
      absent.push_back({field.key(), optional_text(field, "reason"), named_values(field, "stand_in")});
      if (const auto* cause = std::ranges::find(kCauseNames, optional_text(field, "cause"));
          cause != kCauseNames.end()) {
        absent.back().cause = static_cast<Excuse::Cause>(cause - kCauseNames.begin());
      }
    }
  }
  if (const auto names = present(root, "unconfirmed")) {
    std::vector<std::string>& unconfirmed = result.unconfirmed.emplace();
    for (const JsonField& name : names->items("a list of names")) {
      unconfirmed.push_back(name.text());
    }
  }
  if (const auto conflict = present(root, "conflict")) {
    result.conflict = read_conflict(*conflict);
  }
  if (const auto search = present(root, "search")) {
    result.search = {optional_number(root, "bound"), named_values(root, "hull_prices"),
                     optional_count(*search, "joint_solves"), optional_count(*search, "local_solves"),
                     optional_count(*search, "nodes")};
  }
  if (present(root, "fallback")) {
    result.fallback = named_values(root, "fallback");
  }
  if (present(root, "measured_round")) {
    result.measured_round = optional_count(root, "measured_round");
  }
  if (const auto residuals = present(root, "residuals")) {
    result.residuals = {residuals->at("coupling").number(), residuals->at("agreement").number(),
                        residuals->at("gap").number()};
  }
  read_terms(root, result);
  if (result.agents.empty() && !result.absent) {
    root.at("agents").refuse("a result has at least one agent");
  }
  return result;
}

}  // namespace saddlenet
