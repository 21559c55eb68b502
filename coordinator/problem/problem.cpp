#include "coordinator/problem/problem.hpp"

#include <new>

#include "agent/input/text_file.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

constexpr int kProblemVersion = 1;

/// An unused column, whose heading may be misspelt, often explains a name that is missing.
void raise_with_notes(FaultList& faults, const std::vector<std::string>& notes) {
  try {
    faults.raise();
  } catch (const InputError& error) {
    std::string message = error.what();
    for (const std::string& note : notes) {
      if (message.find("unknown name") != std::string::npos &&
          note.find("does not use") != std::string::npos) {
        message += "\nnote: " + note;
      }
    }
    throw InputError(message);
  }
}

Problem read_problem(const JsonValue& root, const std::string& path) {
  const JsonField document(root, path);
  check_version(document, kProblemVersion);
  if (document.find("status") && document.find("rounds")) {
    document.refuse("this is a result, not a problem");
  }
  if (!document.find("agents") && !document.find("agents_from") &&
      (document.find("variables") || document.find("objective"))) {
    document.refuse("this is one agent's model, not a problem; give it to `saddlenet-agent --model`");
  }
  FaultList faults;
  document.check_keys({"version", "description", "data", "shared", "coupling", "models", "agents",
                       "agents_from", "network", "solver", "$schema"},
                      faults, {"version", "description", "network", "solver", "$schema"});
  Problem problem;
  Commons commons;
  BodyReader reader(faults);
  if (const auto data = document.find("data")) {
    commons.data = reader.data(*data);
  }
  if (const auto shared = document.find("shared")) {
    commons.shared = reader.variables(*shared);
  }
  // Whatever uses a name that could not be read would only repeat that fault.
  bool commons_sound = faults.count() == 0;
  CouplingDrafts couplings;
  if (const auto section = document.find("coupling"); section && commons_sound) {
    commons_sound = faults.attempt([&] { couplings = read_couplings(*section, reader, commons, faults); });
  }

  std::vector<AgentDraft> agents;
  const bool all_named =
      faults.attempt([&] { agents = read_agents(document, commons, reader, problem.notes, faults); });
  if (commons_sound) {
    faults.attempt([&] { check_agents(document, commons, couplings, agents, faults); });
  }
  std::vector<std::string> names;
  for (AgentDraft& draft : agents) {
    names.push_back(draft.entry.name);
    problem.agents.push_back(std::move(draft.entry));
  }
  if (all_named) {
    faults.attempt([&] { problem.network = read_network(document, names, faults); });
  }
  if (const auto solver = document.find("solver")) {
    faults.attempt([&] { problem.solver = read_solver(*solver, faults); });
  }
  raise_with_notes(faults, problem.notes);
  const std::set<std::string>& files = reader.data_reader().files_read();
  problem.files.assign(files.begin(), files.end());
  problem.commons = std::make_shared<const Commons>(std::move(commons));
  return problem;
}

}  // namespace

Problem load_problem(const std::string& path) {
  if (path.ends_with(".m")) {
    throw InputError(one_line(path) +
                     " looks like a MATPOWER case; `saddlenet import matpower` makes a problem of it");
  }
  try {
    return read_problem(read_json_file(path), path);
  } catch (const std::bad_alloc&) {
    throw InputError(one_line(path) + " is too large to read within this process's limit on memory");
  }
}

Problem parse_problem(const std::string& text, const std::string& path) {
  return read_problem(parse_json(decode_text(text, path), path), path);
}

}  // namespace saddlenet
