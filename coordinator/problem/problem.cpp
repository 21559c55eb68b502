#include "coordinator/problem/problem.hpp"

#include <algorithm>
#include <new>

#include "agent/model/limits.hpp"
#include "agent/shared/input/text_file.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

constexpr int kProblemVersion = 1;

Problem read_problem(std::string bytes, const std::string& path, Strictness strictness) {
  FaultList faults;
  const JsonValue root = decode_json(std::move(bytes), path, faults);
  const JsonField document(root, path);
  check_version(document, kProblemVersion);
  if (document.find("status") && document.find("rounds")) {
    document.refuse("this is a result, not a problem");
  }
  if (looks_like_model(document)) {
    document.refuse("this is one agent's model, not a problem; give it to `saddlenet-agent --model`");
  }
  document.check_keys({"version", "description", "sense", "data", "shared", "coupling", "models", "agents",
                       "agents_from", "members", "shift", "network", "solver", "$schema"},
                      faults, {"version", "description", "shift", "network", "solver", "$schema"});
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
    for (const VariableSource& variable : public_data.shared) {
      if (variable.integrality != Integrality::kContinuous) {
        faults.add(shared->at(variable.name)
                       .message("a shared variable cannot be integer or boolean; give it to one agent, and "
                                "tie the others to it by a coupling"));
      }
    }
  }
  // Whatever uses a name that could not be read would only repeat that fault.
  bool public_data_sound = faults.count() == 0;
  CouplingDrafts couplings;
  if (const auto section = document.find("coupling"); section && public_data_sound) {
    public_data_sound =
        faults.attempt([&] { couplings = read_couplings(*section, reader, public_data, faults); });
  }

  const bool members_read = faults.attempt([&] { problem.members = read_members(document, faults); });
  const Latitude latitude{problem.members.open || !members_read, strictness};
  std::vector<AgentDraft> agents;
  const bool all_named = faults.attempt(
      [&] { agents = read_agents(document, public_data, latitude, reader, problem.notes, faults); });
  if (public_data_sound) {
    faults.attempt([&] { check_agents(document, public_data, couplings, latitude, agents, faults); });
  }
  if (public_data_sound && members_read && couplings.refused.empty()) {
    read_stand_ins(document, public_data, reader, agents, problem.members, faults);
  }
  if (const auto shift = document.find("shift")) {
    faults.attempt([&] { problem.shift = static_cast<int>(shift->whole(0, limits::kVectorSize)); });
  }
  std::vector<std::string> names;
  for (AgentDraft& draft : agents) {
    names.push_back(draft.entry.name);
    problem.agents.push_back(std::move(draft.entry));
  }
  if (all_named) {
    faults.attempt([&] { read_network(document, names, problem, faults); });
  }
  if (const auto solver = document.find("solver")) {
    faults.attempt([&] { problem.solver = read_solver(*solver, faults); });
  }
  faults.raise();
  problem.warnings = faults.warnings();
  const std::set<std::string>& files = reader.data_reader().files_read();
  problem.files.assign(files.begin(), files.end());
  problem.public_data = std::make_shared<const PublicData>(std::move(public_data));
  return problem;
}

}  // namespace

bool Problem::has_optional_agents() const {
  return members.open ||
         std::ranges::any_of(agents, [](const AgentEntry& agent) { return agent.stand_in.has_value(); });
}

Problem load_problem(const std::string& path, Strictness strictness) {
  if (path.ends_with(".m")) {
    throw InputError(one_line(path) +
                     " looks like a MATPOWER case; `saddlenet import matpower` makes a problem of it");
  }
  try {
    return read_problem(read_file(path), path, strictness);
  } catch (const std::bad_alloc&) {
    throw InputError(one_line(path) + " is too large to read within this process's limit on memory");
  }
}

Problem parse_problem(const std::string& text, const std::string& path) {
  return read_problem(text, path, Strictness::kStrict);
}

}  // namespace saddlenet
