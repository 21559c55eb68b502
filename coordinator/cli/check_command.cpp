#include "agent/model/input_error.hpp"
#include "agent/result/output_file.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/cli/method_flag.hpp"
#include "coordinator/network/rewiring.hpp"
#include "coordinator/problem/description.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {
namespace {

void add_least_members(Problem& problem) {
  while (std::ssize(problem.agents) < problem.members.minimum) {
    problem.agents.push_back(problem.members.newcomer);
    problem.agents.back().name = "member " + std::to_string(problem.agents.size());
  }
  std::vector<Participant> everyone;
  everyone.reserve(problem.agents.size());
  for (const AgentEntry& agent : problem.agents) {
    everyone.push_back({static_cast<int>(everyone.size()), agent.name});
  }
  problem.network = rewire(problem.wiring, everyone, {}).network;
}

class CheckCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Validate a problem, and describe it and its network";
  }

  std::vector<Flag> flags() override {
    return {
        {"PROBLEM", "", &path_, "The problem file", true},
        {"--json", "", &json_, "Describe it as one JSON object"},
        {"--method", "NAME", [this](const std::string& text) { method_ = method_flag(text); },
         "Check it for this method"},
        {"--dual-radius", "R", &dual_radius_, "The bound on the prices to put into the paper's error bound"},
    };
  }

  int execute() override {
    if (dual_radius_ && *dual_radius_ <= 0) {
      throw InputError("--dual-radius must be above 0");
    }
    Problem problem = load_problem(path_);
    problem.solver.method = method_.value_or(problem.solver.method);
    problem.solver.averaging_options_given = problem.solver.averaging_options_given || dual_radius_;
    if (problem.members.open) {
      problem.notes.emplace_back("the membership is open; it is described with its least number of members");
      add_least_members(problem);
    }
    const ProblemDescription description = describe_problem(problem, resolve_options(problem), dual_radius_);
    write_output(
        "-", json_ ? description_json(problem, description) : description_text(path_, problem, description));
    return 0;
  }

 private:
  std::string path_;
  bool json_ = false;
  std::optional<const MethodSpec*> method_;
  std::optional<double> dual_radius_;
};

}  // namespace

std::unique_ptr<Command> make_check_command() { return std::make_unique<CheckCommand>(); }

}  // namespace saddlenet
