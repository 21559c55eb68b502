#include <set>

#include "agent/model/interpreter.hpp"
#include "agent/model/summary.hpp"

namespace saddlenet {

std::vector<std::string> data_names_used(const PublicData& public_data, const ModelSource& source) {
  std::set<std::string_view> names;
  const auto gather = [&](const language::Syntax& use) {
    if (use.kind == language::Syntax::Kind::kName) {
      names.insert(use.text);
    }
  };
  const auto scan = [&](const std::string& text, bool constraint) {
    try {
      const language::Comparison tree = constraint ? language::parse_comparison(text)
                                                   : language::Comparison{language::parse_expression(text)};
      language::for_each_name(tree.left, gather);
      language::for_each_name(tree.right, gather);
    } catch (const language::ExpressionError&) {
      // Compiling reports it, with the agent and the field.
    }
  };
  scan(source.objective, false);
  for (const std::string& text : source.subject_to) {
    scan(text, true);
  }
  for (const auto* texts : {&source.contributes, &source.define}) {
    for (const auto& [name, text] : *texts) {
      scan(text, false);
    }
  }
  for (const VariableSource& variable : source.variables) {
    for (const auto* quantity : {&variable.size, &variable.lower, &variable.upper, &variable.ball,
                                 &variable.simplex, &variable.initial}) {
      if (*quantity && std::holds_alternative<std::string>(**quantity)) {
        scan(std::get<std::string>(**quantity), false);
      }
    }
  }
  for (const auto* variables : {&source.variables, &public_data.shared}) {
    for (const VariableSource& variable : *variables) {
      names.erase(variable.name);
    }
  }
  for (const auto& [name, text] : source.define) {
    names.erase(name);
  }
  return {names.begin(), names.end()};
}

}  // namespace saddlenet
