#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <unordered_map>

#include "agent/model/limits.hpp"
#include "coordinator/problem/agent_table.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

class AgentsReader {
 public:
  AgentsReader(const PublicData& public_data, Latitude latitude, BodyReader& reader,
               std::vector<std::string>& notes, FaultList& faults)
      : public_data_(public_data), latitude_(latitude), reader_(reader), notes_(notes), faults_(faults) {}

  std::vector<AgentDraft> read(const JsonField& document) {
    if (const auto models = document.find("models")) {
      for (const JsonField& member : models->members()) {
        models_.emplace(member.key(), NamedModel{member, mentions_agent(member.value())});
      }
    }
    for (const JsonField& section : document.members()) {
      if (section.key() == "agents") {
        require_room(section.value().items.size(), section);
        for (const JsonField& member : section.members()) {
          add_listed(member.titled("agent " + in_quotes(member.key())));
        }
      } else if (section.key() == "agents_from") {
        const bool several = section.is(JsonValue::Kind::kList);
        for (const JsonField& table : several ? section.items("a list of tables") : std::vector{section}) {
          add_table(table);
        }
      }
    }
    if (agents_.empty() && !latitude_.others_may_join) {
      document.refuse(
          R"(there are no agents; list them under "agents", or name a table under "agents_from")");
    }
    reader_.data_reader().read_for("");
    for (auto& [name, model] : models_) {
      if (!model.source) {
        read_model(model, "model " + in_quotes(name));
        notes_.push_back("no agent uses model " + in_quotes(name));
      }
    }
    reader_.data_reader().read_for(std::nullopt);
    return std::move(agents_);
  }

 private:
  struct NamedModel {
    JsonField field;
    bool differs_by_agent = false;
    std::shared_ptr<const ModelSource> source;  ///< Null until first used.
    bool sound = true;
  };

  void require_room(std::size_t more, const JsonField& field) const {
    if (agents_.size() + more > limits::kAgents) {
      field.refuse(
          fmt::format("there are {} agents, above the limit of {}", agents_.size() + more, limits::kAgents));
    }
  }

  void read_model(NamedModel& model, std::string title) {
    const std::size_t before = faults_.count();
    const JsonField field = model.field.titled(std::move(title));
    ModelSource source;
    faults_.attempt([&] {
      check_body_keys(field, {}, faults_);
      source = reader_.body(field, {});
    });
    model.source = std::make_shared<const ModelSource>(std::move(source));
    model.sound = faults_.count() == before;
  }

  /// The body of the draft's model, if it has one, with the draft's own keys in place of the model's.
  std::shared_ptr<const ModelSource> read_body(AgentDraft& draft, const std::string& user) {
    const std::optional<JsonField> name = draft.field.find("model");
    if (!name) {
      return std::make_shared<const ModelSource>(reader_.body(draft.field, {}));
    }
    const auto found = models_.find(name->text());
    if (found == models_.end()) {
      std::vector<std::string_view> known;
      for (const auto& [key, model] : models_) {
        known.emplace_back(key);
      }
      name->refuse("unknown model " + in_quotes(name->text()) + hint_among(name->text(), known));
    }
    NamedModel& model = found->second;
    if (!model.source || model.differs_by_agent) {
      read_model(model, fmt::format("model {} of {}", in_quotes(found->first), user));
    }
    draft.model = model.field;
    draft.sound = model.sound;
    if (draft.field.value().items.size() == (draft.field.find("absent") ? 2U : 1U)) {
      return model.source;
    }
    // What was read for this agent alone has been counted already.
    return std::make_shared<const ModelSource>(reader_.body(
        draft.field, model.differs_by_agent ? *model.source : reader_.copy(*model.source, draft.field)));
  }

  static void spare(AgentDraft& draft, const std::string& fault) {
    draft.sound = draft.sound && fault.empty();
    if (!draft.sound) {
      draft.entry.fault = fault.empty() ? "its model is faulty" : fault;
    }
  }

  void read_listed(AgentDraft& draft) {
    const JsonField& field = draft.field;
    const auto allowed = [](unsigned char c) {
      return std::isalnum(c) != 0 || c >= 0x80 || c == '_' || c == '-' || c == '.';
    };
    const std::string& key = declared_name(field);
    check_body_keys(field, {"model", "name", "private", "model_size", "absent"}, faults_);
    draft.is_private = field.find("private") && field.at("private").boolean();
    // A private agent may stand for a table's row, as in what `compose` writes.
    const bool plain = std::all_of(key.begin(), key.end(), allowed) && key != "." && key != "..";
    if (draft.is_private ? key.find('\n') != std::string::npos : !plain) {
      field.refuse(
          "an agent's name here is made of letters, digits, _, - and . (names in a table, or under \"name\", "
          "may hold more)");
    }
    if (const auto own = field.find("name")) {
      if (own->text().empty() || own->text().size() > limits::kNameBytes ||
          own->text().find('\n') != std::string::npos) {
        own->refuse(fmt::format("a name is one line of 1 to {} bytes", limits::kNameBytes));
      }
      draft.entry.name = own->text();
    }
    const std::string& name = draft.entry.name;
    if (const auto size = field.find("model_size")) {
      if (!draft.is_private) {
        size->refuse("only a private agent needs this");
      }
      draft.entry.model_size = size->whole(0, limits::kProblemTerms * 2);
    }
    if (!draft.is_private) {
      reader_.data_reader().read_for(name);
      const auto read = [&] { draft.entry.source = read_body(draft, "agent " + in_quotes(name)); };
      if (latitude_.spares(field)) {
        spare(draft, faults_.set_aside(read));
      } else {
        read();
      }
      return;
    }
    require_no_body(field);
  }

  static void require_no_body(const JsonField& field) {
    for (const std::string_view key : {"model", "data", "variables", "objective", "subject_to", "define"}) {
      if (const auto part = field.find(key)) {
        part->refuse("a private agent keeps this in its own --model file");
      }
    }
  }

  void add_listed(const JsonField& field) {
    AgentDraft draft{.entry = {.name = field.key()}, .field = field};
    const std::size_t before = faults_.count();
    faults_.attempt([&] { read_listed(draft); });
    draft.sound = draft.sound && faults_.count() == before;
    add(std::move(draft));
  }

  void add_table(const JsonField& field) {
    const std::size_t before = faults_.count();
    check_body_keys(field, with_table_keys({"table", "model", "name", "absent", "private"}), faults_);
    const std::string& table = field.at("table").text();
    if (mentions_agent(field.at("table").value())) {
      field.at("table").refuse("this table names the agents, so its own name cannot hold {agent}");
    }
    AgentDraft pattern{.field = field, .is_private = field.find("private") && field.at("private").boolean()};
    std::shared_ptr<const ModelSource> body = std::make_shared<const ModelSource>();
    reader_.data_reader().read_for("");
    if (pattern.is_private) {
      require_no_body(field);
    } else {
      body = read_body(pattern, "table " + in_quotes(table));
    }
    if (!pattern.is_private && !pattern.model && !field.find("variables") && !field.find("objective")) {
      field.refuse(R"("model" is missing)");
    }
    pattern.sound = pattern.sound && faults_.count() == before;
    std::vector<TableAgent> rows;
    const auto read = [&] {
      rows = read_agent_table(field, *body, public_data_, pattern.model ? pattern.model->key() : "agent",
                              reader_.data_reader(), notes_, faults_);
    };
    std::string row_faults;
    if (latitude_.spares(field) && pattern.sound) {
      row_faults = faults_.set_aside(read);
    } else {
      read();
    }
    // A fault that marks no row is the table's.
    if (!row_faults.empty() &&
        (std::ranges::all_of(rows, &TableAgent::sound) || std::ranges::none_of(rows, &TableAgent::sound))) {
      throw InputError(row_faults);
    }
    require_room(rows.size(), field);
    const bool differs =
        mentions_agent(field.value()) || (pattern.model && mentions_agent(pattern.model->value()));
    for (TableAgent& row : rows) {
      AgentDraft draft = pattern;
      draft.entry = {.name = row.name, .fault = row.sound ? "" : row_faults};
      draft.row = std::move(row.place);
      if (!pattern.is_private) {
        ModelSource source =
            differs && pattern.sound && row.sound ? *read_own_body(draft) : reader_.copy(*body, field);
        row.data.merge(source.data);
        source.data = std::move(row.data);
        draft.entry.source = std::make_shared<const ModelSource>(std::move(source));
      }
      draft.sound = draft.sound && row.sound;
      add(std::move(draft));
    }
  }

  /// For a table's row whose body depends on its name.
  std::shared_ptr<const ModelSource> read_own_body(AgentDraft& draft) {
    auto body = std::make_shared<const ModelSource>();
    reader_.data_reader().read_for(draft.entry.name);
    const std::string fault =
        faults_.set_aside([&] { body = read_body(draft, "agent " + in_quotes(draft.entry.name)); });
    if (latitude_.spares(draft.field)) {
      spare(draft, fault);
    } else if (!fault.empty()) {
      faults_.add(fault);
      draft.sound = false;
    }
    return body;
  }

  void add(AgentDraft draft) {
    const auto place = [](const AgentDraft& agent) {
      return agent.row.empty() ? fmt::format("{}:{}", one_line(agent.field.path()), agent.field.value().line)
                               : agent.row;
    };
    const auto [first, fresh] = places_.emplace(draft.entry.name, agents_.size());
    if (fresh) {
      agents_.push_back(std::move(draft));
    } else {
      faults_.add(fmt::format("{}: duplicate agent name {}; it is also at {}", place(draft),
                              in_quotes(first->first), place(agents_[first->second])));
    }
  }

  const PublicData& public_data_;
  Latitude latitude_;
  BodyReader& reader_;
  std::vector<std::string>& notes_;
  FaultList& faults_;
  std::map<std::string, NamedModel> models_;
  std::vector<AgentDraft> agents_;
  std::unordered_map<std::string, std::size_t> places_;
};

}  // namespace

std::vector<AgentDraft> read_agents(const JsonField& document, const PublicData& public_data,
                                    Latitude latitude, BodyReader& reader, std::vector<std::string>& notes,
                                    FaultList& faults) {
  return AgentsReader(public_data, latitude, reader, notes, faults).read(document);
}

}  // namespace saddlenet
