// From an agent's body to its flat model.
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "agent/model/faults.hpp"
#include "agent/model/functions/function.hpp"
#include "agent/model/interpreter.hpp"
#include "agent/model/matrix.hpp"
#include "agent/model/parsed.hpp"
#include "agent/model/summary.hpp"

namespace saddlenet {
namespace language {
namespace {

using Path = std::vector<std::string>;

/// A field of the body that parsed.
struct Field {
  Path path;
  std::string_view text;
  std::shared_ptr<const Parsed> parsed;

  [[nodiscard]] const Comparison& tree() const { return parsed->tree; }
};

/// -1 if there is none. Names in long lists tend to differ at their ends, so those are compared first.
template <typename Named>
int place_of(std::string_view name, const std::vector<Named>& all) {
  const auto found = std::find_if(all.begin(), all.end(), [&](const Named& item) {
    return std::equal(name.rbegin(), name.rend(), item.name.rbegin(), item.name.rend());
  });
  return found == all.end() ? -1 : static_cast<int>(found - all.begin());
}

class Compiler {
 public:
  Compiler(const PublicData& public_data, const ModelSource& source)
      : public_data_(public_data), source_(source), scope_{.common = &public_data.data, .own = &source.data} {
    scope_.shared = &public_data.shared;
  }

  ModelSummary run(std::span<const int> extra_shared) {
    parse_fields();
    if (check_data()) {
      declare_variables(extra_shared);
      compile_definitions();
      for (const Field& field : fields_) {
        compile_field(field);
      }
    }
    std::sort(summary_.contributions.begin(), summary_.contributions.end(),
              [](const auto& a, const auto& b) { return a.coupling < b.coupling; });
    std::sort(model_.contributions.begin(), model_.contributions.end(),
              [](const auto& a, const auto& b) { return a.coupling < b.coupling; });
    graph_.finish(model_);
    summary_.model = std::move(model_);
    summary_.work += graph_.spent();
    return std::move(summary_);
  }

 private:
  void report(Path path, std::string message) {
    summary_.faults.push_back({std::move(path), std::move(message)});
  }

  void report(const Field& field, const ExpressionError& error) {
    report(field.path, error.what() + underline(field.text, error.place().begin, error.place().end));
  }

  void parse_field(Path path, std::string_view text) {
    Field field{std::move(path), text, {}};
    summary_.work += std::ssize(text);
    try {
      field.parsed = parse_once(text, field.path.front() == "subject_to");
      field.text = field.parsed->text;
      (field.path.front() == "define" ? definitions_ : fields_).push_back(std::move(field));
    } catch (const ExpressionError& error) {
      report(field, error);
    }
  }

  void parse_fields() {
    if (!source_.objective.empty()) {
      parse_field({"objective"}, source_.objective);
    }
    for (std::size_t i = 0; i < source_.subject_to.size(); ++i) {
      parse_field({"subject_to", std::to_string(i)}, source_.subject_to[i]);
    }
    for (const auto& [name, text] : source_.contributes) {
      parse_field({"contributes", name}, text);
    }
    for (const auto& [name, text] : source_.define) {
      parse_field({"define", name}, text);
    }
  }

  bool check_data() {
    const std::size_t before = summary_.faults.size();
    for (const auto& [name, array] : source_.data) {
      if (!well_formed(array)) {
        report({"data", name}, "the numbers are not finite, or do not fit their stated shape");
      }
    }
    return summary_.faults.size() == before;
  }

  void declare_variables(std::span<const int> extra_shared) {
    for (const VariableSource& declared : source_.variables) {
      declare(declared, -1);
    }
    if (public_data_.shared.empty()) {
      return;
    }
    std::set<std::string_view> mentioned;
    const auto mention = [&](const Syntax& use) {
      if (use.kind == Syntax::Kind::kName) {
        mentioned.insert(use.text);
      }
    };
    for (const auto* group : {&fields_, &definitions_}) {
      for (const Field& field : *group) {
        for_each_name(field.tree().left, mention);
        for_each_name(field.tree().right, mention);
      }
    }
    std::set<int> needed(extra_shared.begin(), extra_shared.end());
    for (const std::string_view name : mentioned) {
      if (const int place = place_of(name, public_data_.shared); place >= 0) {
        needed.insert(place);
      }
    }
    const auto refuse_clash = [&](const char* group, const std::string& name) {
      if (const int place = place_of(name, public_data_.shared); place >= 0) {
        report({group, name}, "a shared variable has the same name; rename one of them");
        broken_.insert(name);
        needed.erase(place);
      }
    };
    for (const VariableSource& declared : source_.variables) {
      refuse_clash("variables", declared.name);
    }
    for (const auto& [name, array] : source_.data) {
      refuse_clash("data", name);
    }
    for (const int place : needed) {
      declare(public_data_.shared.at(place), place);
    }
  }

  void declare(const VariableSource& declared, int shared_index) {
    const std::string group = shared_index < 0 ? "variables" : "shared";
    const Data* own = shared_index < 0 ? &source_.data : nullptr;
    const KeyReporter report_key = [&](const std::string& key, const std::string& message) {
      report(key.empty() ? Path{group, declared.name} : Path{group, declared.name, key}, message);
    };
    const std::size_t faults_before = summary_.faults.size();
    Variable variable;
    try {
      variable = outline_of(declared, public_data_.data, own);
      spend_entries(graph_, variable.size);
      if (declared.symmetry == Symmetry::kSemidefinite) {
        spend_on_semidefinite(graph_, variable.columns);
      }
    } catch (const InputError& error) {
      report_key("size", error.what());
    } catch (const ExpressionError& error) {
      report_key("", error.what());
    }
    if (scope_.find_data(declared.name) != nullptr || scope_.variables.contains(declared.name)) {
      report_key("", "this name is also given to data or another variable; rename one of them");
    }
    if (summary_.faults.size() > faults_before) {
      broken_.insert(declared.name);
      scope_.variables.emplace(declared.name, variable);
      return;
    }
    variable.shared_index = shared_index;
    add_variable(model_, std::move(variable), declared, public_data_.data, own, report_key);
    const Variable& added = model_.variables.back();
    for (int column = added.offset; column < added.offset + added.size; ++column) {
      graph_.add_variable(added.player, interval_of(model_, added, column));
    }
    scope_.variables.emplace(declared.name, added);
    if (added.player == Player::kMax && public_data_.maximise) {
      report_key("player", R"(with "sense": "maximize" there is one player; leave one of them out)");
    }
  }

  /// Each after those that it uses.
  void compile_definitions() {
    std::map<std::string_view, std::vector<std::size_t>> users;
    for (const auto& [name, text] : source_.define) {
      const bool taken = scope_.find_data(name) != nullptr || scope_.variables.contains(name) ||
                         place_of(name, public_data_.shared) >= 0;
      if (taken) {
        report({"define", name}, "this name is also given to data or a variable; rename one of them");
      }
      // It counts as broken until it is compiled.
      broken_.insert(name);
      scope_.defined.emplace(name, Value(Form{}));
    }
    std::vector<int> awaited(definitions_.size());
    std::vector<std::size_t> ready;
    for (const Field& field : definitions_) {
      users[field.path.back()];
    }
    for (std::size_t k = 0; k < definitions_.size(); ++k) {
      for_each_name(definitions_[k].tree().left, [&](const Syntax& use) {
        if (const auto used = users.find(use.text); use.kind == Syntax::Kind::kName && used != users.end()) {
          used->second.push_back(k);
          ++awaited[k];
        }
      });
      if (awaited[k] == 0) {
        ready.push_back(k);
      }
    }
    for (std::size_t next = 0; next < ready.size(); ++next) {
      compile_field(definitions_[ready[next]]);
      for (const std::size_t user : users[definitions_[ready[next]].path.back()]) {
        if (--awaited[user] == 0) {
          ready.push_back(user);
        }
      }
    }
    for (std::size_t k = 0; k < definitions_.size(); ++k) {
      if (awaited[k] > 0) {
        report(definitions_[k].path, "its definition goes round in a circle");
      }
    }
  }

  void compile_definition(const Field& field) {
    Value value = interpret(field.tree().left, scope_, graph_);
    NamedExpressions::Item item{variable_of(value.shape()), value.borrowed().forms(graph_)};
    item.shape.name = field.path.back();
    model_.named.items.push_back(std::move(item));
    scope_.defined.at(field.path.back()) = std::move(value);
    broken_.erase(field.path.back());
  }

  void compile_field(const Field& field) {
    bool usable = true;
    for (const Syntax* side : {&field.tree().left, &field.tree().right}) {
      for (const ExpressionError& error : unknown_names(*side, scope_)) {
        report(field, error);
        usable = false;
      }
      for_each_name(*side, [&](const Syntax& use) {
        usable = usable && (use.kind == Syntax::Kind::kCall || !broken_.contains(use.text));
      });
    }
    const int coupling = field.path.front() == "contributes" ? find_coupling(field) : 0;
    if (!usable || coupling < 0 || graph_.exhausted()) {
      return;
    }
    try {
      graph_.read(field.text);
      if (field.path.front() == "objective") {
        compile_objective(field);
      } else if (field.path.front() == "define") {
        compile_definition(field);
      } else if (field.path.front() == "subject_to" && field.tree().right.kind == Syntax::Kind::kOmitted) {
        compile_cones(field);
      } else if (field.path.front() == "subject_to") {
        compile_constraint(field);
      } else {
        compile_contribution(field, coupling);
      }
    } catch (const ExpressionError& error) {
      report(field, error);
    }
  }

  int find_coupling(const Field& field) {
    const std::vector<Coupling>& couplings = public_data_.couplings;
    const std::string& name = field.path.back();
    if (const int place = place_of(name, couplings); place >= 0) {
      return place;
    }
    std::vector<std::string_view> names;
    names.reserve(couplings.size());
    for (const Coupling& coupling : couplings) {
      names.emplace_back(coupling.name);
    }
    report(field.path, "unknown coupling " + in_quotes(name) + hint_among(name, names));
    return -1;
  }

  void compile_objective(const Field& field) {
    Value value = interpret(field.tree().left, scope_, graph_);
    if (value.shape().size() != 1) {
      graph_.refuse(
          fmt::format("an objective is one number, but this is {}; sum(...) adds it up, and a @ b is a "
                      "dot product",
                      describe(value.shape())));
    }
    Entry entry = std::move(std::move(value).entries(graph_).front());
    for (const Term& term : entry.form.terms) {
      if (public_data_.maximise) {
        graph_.require(term, Curvature::kConcave, "an objective that is maximised must be concave");
      } else if (graph_.player(term.column) == Player::kMin) {
        graph_.require(term, Curvature::kConvex, "an objective must be convex in the min variables");
      } else {
        graph_.require(term, Curvature::kConcave, "an objective must be concave in the max variables");
      }
    }
    model_.objective = public_data_.maximise ? Form{} - entry.form : std::move(entry.form);
    model_.products = std::move(entry.products);
  }

  /// Checks the curvature of rows that stand to the left of `sense`, and notes their player.
  void require_side(const std::vector<Form>& rows, Sense sense, std::string_view rule,
                    std::optional<Player>& player) {
    for (const Form& row : rows) {
      if (sense != Sense::kAtLeast) {
        graph_.require(row, Curvature::kConvex, rule);
      }
      if (sense != Sense::kAtMost) {
        graph_.require(row, Curvature::kConcave, rule);
      }
      for (const Term& term : row.terms) {
        if (player.value_or(graph_.player(term.column)) != graph_.player(term.column)) {
          graph_.refuse("a constraint or coupling may not mix min and max variables");
        }
        player = graph_.player(term.column);
      }
    }
  }

  void compile_constraint(const Field& field) {
    Value left = interpret(field.tree().left, scope_, graph_);
    Value right = interpret(field.tree().right, scope_, graph_);
    graph_.look_at({field.tree().left.span.begin, field.tree().right.span.end});
    const Shape shape = common_shape(graph_, left.shape(), right.shape());
    Constraint constraint{std::stoi(field.path.back()),
                          field.tree().sense == Sense::kEqual,
                          std::move(left).forms(graph_, shape),
                          std::move(right).forms(graph_, shape),
                          shape.rank == 0,
                          variable_of(shape).columns};
    if (field.tree().sense == Sense::kAtLeast) {
      constraint.left.swap(constraint.right);
    }
    std::optional<Player> player;
    if (constraint.equality) {
      for (const auto* side : {&constraint.left, &constraint.right}) {
        require_side(*side, Sense::kEqual, "both sides of == must be affine for a convex set", player);
      }
    } else {
      require_side(constraint.left, Sense::kAtMost, "the smaller side of an inequality must be convex",
                   player);
      require_side(constraint.right, Sense::kAtLeast, "the larger side of an inequality must be concave",
                   player);
    }
    model_.constraints.push_back(std::move(constraint));
  }

  void compile_cones(const Field& field) {
    std::optional<Player> player;
    for (ConeConstraint& cone : interpret_cones(field.tree().left, scope_, graph_)) {
      require_side(cone.rows, Sense::kEqual, "what lies in a cone must be affine", player);
      cone.field = std::stoi(field.path.back());
      model_.cones.push_back(std::move(cone));
    }
  }

  void compile_contribution(const Field& field, int coupling) {
    Value value = interpret(field.tree().left, scope_, graph_);
    const Shape shape = value.shape();
    if (shape.size() == 0) {
      graph_.refuse("a contribution must have entries, but this is " + describe(shape));
    }
    std::vector<Form> rows = std::move(value).forms(graph_);
    ContributionFacts facts{coupling, static_cast<int>(rows.size()), shape.rank == 0,
                            variable_of(shape).columns, std::nullopt};
    const Sense sense = public_data_.couplings[coupling].sense;
    std::string_view rule = "a contribution to a == coupling must be affine";
    if (sense != Sense::kEqual) {
      rule = sense == Sense::kAtMost ? "a contribution to a <= coupling must be convex"
                                     : "a contribution to a >= coupling must be concave";
    }
    require_side(rows, sense, rule, facts.player);
    summary_.contributions.push_back(facts);
    model_.contributions.push_back({coupling, std::move(rows)});
  }

  const PublicData& public_data_;
  const ModelSource& source_;
  Scope scope_;
  Graph graph_;
  std::vector<Field> fields_;
  std::vector<Field> definitions_;
  std::set<std::string_view> broken_;  ///< Names already reported; fields that use them are skipped.
  Model model_;
  ModelSummary summary_;
};

}  // namespace
}  // namespace language

std::vector<Player> column_players(const Model& model) {
  std::vector<Player> players(model.lower.size());
  for (const Variable& variable : model.variables) {
    std::fill_n(players.begin() + variable.offset, variable.size, variable.player);
  }
  for (const Node& node : model.nodes) {
    players.push_back(node.player);
  }
  return players;
}

ModelSummary summarise_model(const PublicData& public_data, const ModelSource& source,
                             std::span<const int> extra_shared) {
  return language::Compiler(public_data, source).run(extra_shared);
}

}  // namespace saddlenet
