#include "coordinator/problem/problem.hpp"

#include <new>

#include "agent/input/text_file.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

constexpr int kProblemVersion = 1;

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
  document.check_keys({"version", "description", "sense", "data", "shared", "coupling", "models", "agents",
                       "agents_from", "network", "solver", "$schema"},
                      faults, {"version", "description", "network", "solver", "$schema"});
  Problem problem;
  PublicData public_data;
  BodyReader reader(faults);
  if (const auto sense = document.find("sense")) {
    faults.attempt([&] { public_data.maximise = sense->choice({"minimize", "maximize"}) == 1; });
  }
  if (const auto data = document.find("data")) {
    public_data.data = reader.data(*data);
  }
  if (const auto shared = document.find("shared")) {
    public_data.shared = reader.variables(*shared);
  }
  // Whatever uses a name that could not be read would only repeat that fault.
  bool public_data_sound = faults.count() == 0;
  CouplingDrafts couplings;
  if (const auto section = document.find("coupling"); section && public_data_sound) {
    public_data_sound =
        faults.attempt([&] { couplings = read_couplings(*section, reader, public_data, faults); });
  }

  std::vector<AgentDraft> agents;
  const bool all_named =
      faults.attempt([&] { agents = read_agents(document, public_data, reader, problem.notes, faults); });
  if (public_data_sound) {
    faults.attempt([&] { check_agents(document, public_data, couplings, agents, faults); });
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
  faults.raise();
  const std::set<std::string>& files = reader.data_reader().files_read();
  problem.files.assign(files.begin(), files.end());
  problem.public_data = std::make_shared<const PublicData>(std::move(public_data));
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
