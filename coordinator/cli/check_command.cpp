#include <fmt/core.h>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/cli/method_flag.hpp"
#include "coordinator/network/rewiring.hpp"
#include "coordinator/problem/description.hpp"
#include "coordinator/problem/model_check.hpp"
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
    return "Validate a problem or a private model, and describe it";
  }

  std::vector<Flag> flags() override {
    return {
        {"FILE", "", &path_, "A problem, or a private agent's model"},
        {"--model", "FILE", &model_path_, "Check this private model, against the problem if one is given"},
        {"--problem", "FILE", &problem_path_, "The public problem to check a model against"},
        {"--id", "NAME", &agent_, "That model's agent"},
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
    if (path_.empty() && model_path_.empty()) {
      throw InputError("name the problem or the model to check");
    }
    if (!model_path_.empty() || (!path_.ends_with(".m") && is_model_file(path_))) {
      return check_model();
    }
    if (!problem_path_.empty() || !agent_.empty()) {
      throw InputError(path_ + " is no model, and --problem and --id go with one");
    }
    Problem problem = load_problem(path_);
    problem.notes.insert(problem.notes.begin(), problem.warnings.begin(), problem.warnings.end());
    problem.solver.method = method_.value_or(problem.solver.method);
    problem.solver.averaging_options_given = problem.solver.averaging_options_given || dual_radius_;
    if (problem.members.open) {
      problem.notes.emplace_back("the membership is open; it is described with its least number of members");
      add_least_members(problem);
    }
    const ProblemDescription description = describe_problem(problem, plan_run(problem).options, dual_radius_);
    write_output(
        "-", json_ ? description_json(problem, description) : description_text(path_, problem, description));
    return 0;
  }

 private:
  [[nodiscard]] int check_model() const {
    const std::string& model = model_path_.empty() ? path_ : model_path_;
    const std::string& against = model_path_.empty() || path_.empty() ? problem_path_ : path_;
    const std::optional<Problem> problem =
        against.empty() ? std::nullopt : std::optional(load_problem(against));
    const ModelCheck check = check_model_file(model, agent_, problem ? &*problem : nullptr);
    JsonWriter json;
    json.begin_object().field("version", 1).field("variables", check.variables);
    std::string text = fmt::format("{} is a valid model{}, of {}.\n", model, problem ? " for " + against : "",
                                   counted(check.variables, "variable"));
    json.key("contributes").begin_array();
    for (const std::string& coupling : check.couplings) {
      json.value(coupling);
      text += "  it contributes to " + coupling + "\n";
    }
    json.end_array().key("notes").begin_array();
    for (const std::string& note : check.notes) {
      json.value(note);
      text += "  " + note + "\n";
    }
    write_output("-", json_ ? json.end_array().end_object().take() + "\n" : printable_lines(text));
    return 0;
  }

  std::string path_;
  std::string model_path_;
  std::string problem_path_;
  std::string agent_;
  bool json_ = false;
  std::optional<const MethodSpec*> method_;
  std::optional<double> dual_radius_;
};

}  // namespace

std::unique_ptr<Command> make_check_command() { return std::make_unique<CheckCommand>(); }

}  // namespace saddlenet
