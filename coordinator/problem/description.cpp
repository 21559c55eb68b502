#include "coordinator/problem/description.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/model/faults.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/result.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/problem/error_bound.hpp"
#include "coordinator/problem/model_check.hpp"

namespace saddlenet {
namespace {

std::string_view sense_symbol(Sense sense) {
  constexpr std::array<std::string_view, 3> kSymbols{"<=", ">=", "=="};
  return kSymbols.at(static_cast<std::size_t>(sense));
}

void require_open_bounds(const Model& model, const std::string& owner) {
  if (const std::optional<std::string> crossed = crossed_bounds(model)) {
    throw InputError(owner + ", " + *crossed);
  }
}

void describe_network(const Network& network, ProblemDescription& description) {
  std::vector<int> heard(network.agent_count);
  for (const std::vector<Arc>& arcs : network.schedule) {
    description.edges += std::ssize(arcs) / (network.directed ? 1 : 2);
    for (const Arc& arc : arcs) {
      description.most_neighbours = std::max(description.most_neighbours, ++heard[arc.to]);
    }
    for (const Arc& arc : arcs) {
      heard[arc.to] = 0;
    }
  }
  description.constants = network_constants(network);
  description.consensus_step = description.options.consensus_step.value_or(default_consensus_step(network));
  description.disagreement_gain = disagreement_gain(description.constants, description.consensus_step);
}

void describe_bound(const Problem& problem, ErrorBound& bound, ProblemDescription& description) {
  if (!std::isfinite(description.disagreement_gain)) {
    bound.give_up("consensus_step is not below 1 / d_max");
  }
  const std::vector<Coupling>& couplings = problem.public_data->couplings;
  if (!couplings.empty() && !description.dual_radius &&
      description.options.radius_rule == RadiusRule::kNone) {
    bound.give_up("the prices have no bound; give a dual_radius");
  }
  description.bound_obstacle = bound.obstacle();
  if (!bound.obstacle().empty()) {
    return;
  }
  const auto c = description.bound_coefficients =
      bound.coefficients((3 + description.consensus_step * description.constants.largest_singular_value) *
                         description.disagreement_gain);
  if (description.dual_radius || couplings.empty()) {
    const double r = description.dual_radius.value_or(0);
    description.bound_constant = c[0] + r * (c[1] + r * c[2]);
  }
}

std::string described_line(std::string_view label, std::string_view text) {
  return fmt::format("  {:<24}{}\n", label, text);
}

std::string problem_lines(const Problem& problem, const ProblemDescription& description) {
  constexpr std::size_t kMostCouplings = 8;
  std::string text = "\nProblem\n";
  text += described_line("agents", with_commas(std::ssize(problem.agents)) +
                                       (description.private_agents > 0
                                            ? fmt::format(", of which {} private and not checked here",
                                                          description.private_agents)
                                            : ""));
  text += described_line(
      "variables", fmt::format("{} own, {} shared{}", with_commas(description.own_variables),
                               with_commas(description.shared_variables),
                               description.max_variables > 0
                                   ? fmt::format("; {} maximise", with_commas(description.max_variables))
                                   : ""));
  text += described_line("local constraints", counted(description.local_rows, "row"));
  const std::vector<Coupling>& couplings = problem.public_data->couplings;
  for (std::size_t k = 0; k < std::min(couplings.size(), kMostCouplings); ++k) {
    text += described_line(
        k == 0 ? "coupling" : "",
        fmt::format("{}: {} of {}, from {}", printable(couplings[k].name),
                    counted(std::ssize(couplings[k].rhs), "row"), sense_symbol(couplings[k].sense),
                    counted(description.contributors[k], "agent")));
  }
  if (couplings.size() > kMostCouplings) {
    text += described_line("", fmt::format("and {} more", couplings.size() - kMostCouplings));
  }
  text += described_line("method", fmt::format("{}, to a tolerance of {:g}", method_name(description.options),
                                               description.options.tolerance.value_or(0)));
  return text + (description.options.choice.empty()
                     ? ""
                     : described_line("auto picks", printable(description.options.choice)));
}

std::string network_lines(const Network& network, const ProblemDescription& description) {
  if (description.edges == 0) {
    return described_line("links", "none: the one agent works alone");
  }
  const std::string schedule = network.schedule.size() == 1
                                   ? "fixed"
                                   : fmt::format("over a schedule of {} rounds", network.schedule.size());
  return described_line(
      "links", fmt::format("{}, {}; at most {}",
                           counted(description.edges, network.directed ? "directed edge" : "undirected edge"),
                           schedule, counted(description.most_neighbours, "neighbour")));
}

std::string constant_lines(const Network& network, const ProblemDescription& description) {
  if (description.edges == 0) {
    return "";
  }
  const NetworkConstants& constants = description.constants;
  const bool fixed = network.schedule.size() == 1;
  const StepInterval interval = consensus_step_interval(constants);
  const double step = description.consensus_step;
  return "\nThe paper's constants of the network\n" +
         described_line("balance",
                        fixed ? "weight-balanced and connected" : "weight-balanced and jointly connected") +
         described_line("B", fmt::format("{} (rounds that together connect all agents)", constants.window)) +
         described_line("delta", fmt::format("{:.6g} (smallest weight)", constants.smallest_weight)) +
         described_line("d_max", fmt::format("{:.6g} (largest weighted degree)", constants.largest_degree)) +
         described_line("largest singular value",
                        fmt::format("{:.5g} (of the Laplacian)", constants.largest_singular_value)) +
         described_line("interval for sigma", fmt::format("[{:.6g}, {:.6g}] (with delta' = {})",
                                                          interval.lowest, interval.highest, kDeltaPrime)) +
         described_line("sigma", fmt::format("{:.6g}{}", step,
                                             step < interval.lowest || step > interval.highest
                                                 ? " (outside the interval)"
                                                 : "")) +
         described_line("C_u", fmt::format("{:.3g}", description.disagreement_gain));
}

std::string bound_lines(const ProblemDescription& description) {
  const std::array<double, 3>& c = description.bound_coefficients;
  std::string text = "none: " + description.bound_obstacle;
  if (description.bound_constant) {
    text = fmt::format("at most {:.3g} / sqrt(t - 1) after t rounds", *description.bound_constant);
  } else if (description.bound_obstacle.empty()) {
    text = fmt::format("at most ({:.3g} + {:.3g} r + {:.3g} r^2) / sqrt(t - 1) after t rounds", c[0], c[1],
                       c[2]);
  }
  text = "\nThe paper's bound, for subgradient with the doubling trick\n" +
         described_line(description.bound_obstacle.empty() ? "saddle-point error" : "bound", text);
  if (description.bound_obstacle.empty() && c[2] > 0) {
    text += described_line("r", description.dual_radius
                                    ? fmt::format("{:g} (the bound on the prices)", *description.dual_radius)
                                    : "the bound on the prices, which a run reports as dual_radius");
  }
  return text;
}

}  // namespace

ProblemDescription describe_problem(const Problem& problem, const SolverOptions& options,
                                    std::optional<double> dual_radius) {
  const PublicData& public_data = *problem.public_data;
  ProblemDescription description{
      .options = options, .dual_radius = dual_radius, .radius_given = dual_radius.has_value()};
  if (!dual_radius && options.radius_rule == RadiusRule::kGiven) {
    description.dual_radius = options.dual_radius;
  }
  const auto count_variables = [&](const Model& model, bool shared) {
    for (const Variable& variable : model.variables) {
      if ((variable.shared_index >= 0) == shared) {
        (shared ? description.shared_variables : description.own_variables) += variable.size;
        description.max_variables += variable.player == Player::kMax ? variable.size : 0;
      }
    }
  };
  std::vector<int> every_shared(public_data.shared.size());
  std::iota(every_shared.begin(), every_shared.end(), 0);
  const Model shared = compile_model(public_data, {}, "", every_shared);
  require_open_bounds(shared, "shared");
  count_variables(shared, true);
  ErrorBound bound(public_data, shared, static_cast<int>(problem.agents.size()));
  description.contributors.resize(public_data.couplings.size());
  for (const AgentEntry& agent : problem.agents) {
    for (const int coupling : agent.couplings) {
      ++description.contributors[coupling];
    }
    if (!agent.source) {
      ++description.private_agents;
      bound.give_up(fmt::format("agent {} is private", in_quotes(agent.name)));
      continue;
    }
    const Model model = compile_model(public_data, *agent.source, agent.name);
    require_open_bounds(model, "agent " + in_quotes(agent.name));
    count_variables(model, false);
    for (const Constraint& constraint : model.constraints) {
      description.local_rows += std::ssize(constraint.left);
    }
    description.local_rows += std::ssize(model.cones);
    bound.add_agent(agent.name, model);
  }
  describe_network(problem.network, description);
  describe_bound(problem, bound, description);
  return description;
}

std::string description_text(const std::string& path, const Problem& problem,
                             const ProblemDescription& description) {
  std::string text = printable(path) + " is valid.\n" + problem_lines(problem, description) +
                     network_lines(problem.network, description);
  text += problem.notes.empty() ? "" : "\nNotes\n";
  for (const std::string& note : problem.notes) {
    text += "  " + printable(note) + "\n";
  }
  // A radius is given only to see the bound.
  const bool with_bound = description.options.method->has_error_bound || description.radius_given;
  if (with_bound || description.options.method->traits.averaging) {
    text += constant_lines(problem.network, description) + (with_bound ? bound_lines(description) : "");
  }
  return text;
}

std::string description_json(const Problem& problem, const ProblemDescription& description) {
  JsonWriter json(2);
  json.begin_object().field("version", 1).field("agents", problem.agents.size());
  json.field("private_agents", description.private_agents).field("own_variables", description.own_variables);
  json.field("shared_variables", description.shared_variables)
      .field("max_variables", description.max_variables);
  json.field("local_rows", description.local_rows).key("coupling").begin_object();
  for (std::size_t k = 0; k < description.contributors.size(); ++k) {
    const Coupling& coupling = problem.public_data->couplings[k];
    json.key(coupling.name)
        .begin_object()
        .field("size", coupling.rhs.size())
        .field("sense", sense_symbol(coupling.sense));
    json.field("contributors", description.contributors[k]).end_object();
  }
  json.end_object()
      .field("method", method_name(description.options))
      .field("choice", description.options.choice)
      .field("tolerance", description.options.tolerance);

  const NetworkConstants& constants = description.constants;
  const StepInterval interval = consensus_step_interval(constants);
  json.key("network").begin_object().field("directed", problem.network.directed);
  json.field("schedule_length", problem.network.schedule.size()).field("edges", description.edges);
  json.field("most_neighbours", description.most_neighbours)
      .field("balanced", true)
      .field("B", constants.window);
  json.field("delta", constants.smallest_weight).field("d_max", constants.largest_degree);
  json.field("largest_singular_value", constants.largest_singular_value).field("delta_prime", kDeltaPrime);
  json.field("sigma_interval", std::array{interval.lowest, interval.highest})
      .field("sigma", description.consensus_step);
  json.field("C_u", description.disagreement_gain).end_object();

  json.key("bound").begin_object();
  if (description.bound_obstacle.empty()) {
    json.field("coefficients", description.bound_coefficients).field("dual_radius", description.dual_radius);
  } else {
    json.field("obstacle", description.bound_obstacle);
  }
  json.field("constant", description.bound_constant).end_object().key("notes").begin_array();
  for (const std::string& note : problem.notes) {
    json.value(note);
  }
  return json.end_array().end_object().take() + "\n";
}

}  // namespace saddlenet
