#include "coordinator/problem/problem.hpp"

#include <cmath>
#include <numbers>

#include "coordinator/problem/description.hpp"
#include "tests/unit/problem/refusal.hpp"

namespace saddlenet {
namespace {

/// A problem with the model "m", whose x has the size n, and these further members.
Problem problem_with(const std::string& members) {
  const std::string start = R"x({"version": 1, "data": {"n": 2},
    "models": {"m": {"variables": {"x": {"size": "n"}}, "objective": "sum_squares(x)"}},
    )x";
  return parse_problem(start + members + "}", "p.json");
}

TEST_CASE("an agent's key replaces its model's, and agents keep their order") {
  const Problem problem =
      problem_with(R"x("agents": {"z": {"model": "m", "objective": "sum(x)"}, "a": {"model": "m"}})x");
  CHECK(problem.agents[0].name == "z");
  CHECK(problem.agents[0].source->objective == "sum(x)");
  CHECK(problem.agents[0].source->variables.size() == 1);
  CHECK(problem.agents[1].source->objective == "sum_squares(x)");
  CHECK(problem_with(R"("agents": {"alone": {"model": "m"}})").network.schedule.at(0).empty());
}

TEST_CASE("a private agent may have any name that a table may hold") {
  CHECK(problem_with(R"("agents": {"Zoë's van 1": {"private": true}})").agents[0].name == "Zoë's van 1");
}

TEST_CASE("a coupling takes its size and player from its contributions if need be") {
  const Problem problem = problem_with(R"(
    "coupling": {"open": {"sense": "<=", "rhs": 3}, "one": {"sense": "=="}, "sized": {"sense": ">=", "rhs": "[n, 1]"}},
    "agents": {"a": {"model": "m", "contributes": {"open": 1, "sized": "x[0]"}},
               "b": {"model": "m", "contributes": {"open": "x"}},
               "c": {"variables": {"y": {"player": "max"}}, "contributes": {"one": "y"}},
               "d": {"private": true, "contributes": ["sized"]}, "e": {"private": true}})");
  const std::vector<Coupling>& couplings = problem.public_data->couplings;
  CHECK(couplings[0].rhs == std::vector{3.0, 3.0});
  CHECK_FALSE(couplings[0].scalar);
  CHECK(couplings[1].scalar);
  CHECK(couplings[1].player == Player::kMax);
  CHECK(couplings[2].rhs == std::vector{2.0, 1.0});
  CHECK(problem.agents[0].couplings == std::vector{0, 2});
  CHECK(problem.agents[3].couplings == std::vector{2});
  CHECK(problem.agents[4].couplings == std::vector{0, 1, 2});
}

TEST_CASE("a faulty problem is refused with the line, the agent and the field") {
  const std::string two = R"("agents": {"a": {"model": "m"}, "b": {"model": "m"}}, )";
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"("agents": {"a": {"model": "m", "objectiv": "0"}})",
       R"(p.json:3: agent "a": unknown key "objectiv"; did you mean "objective"?)"},
      {R"("agents": {"a": {"variables": {"x": {"uper": 1}}}})",
       R"(agent "a", variables.x: unknown key "uper")"},
      {R"("agents": {"a": {"model": "mm"}})", R"(agent "a", model: unknown model "mm")"},
      {R"("agents": {"a": {"model": "m", "data": {"n": 0.5}}, "b": {"model": "m", "data": {"n": 0.5}}})",
       R"(p.json:2: agent "a" and 1 more, variables.x.size: a size is a whole number)"},
      {R"("agents": {"a": {"variables": {"x": {"size": 3, "lower": [1, 2]}}}})",
       "size 2, but the variable has size 3"},
      {R"("agents": {"a": {"variables": {"n": {}}}})", "also given to data"},
      {R"("agents": {"a": {"variables": {"x": {"ball": -1}}}})",
       "variables.x.ball: this must be one number, 0 or more"},
      {R"("agents": {"a": {"data": {"A": [[1, 2], [3]]}}})", "data.A[1]: sizes do not match"},
      {R"("agents": {"a": {"data": {"v": [1, "2"]}}})",
       R"(data.v[1]: expected a number, found the text "2")"},
      {R"("agents": {"a": {"data": {"A": {"shape": [2, 2], "rows": [2], "columns": [0], "values": [1]}}}})",
       "outside a 2 x 2"},
      {R"("agents": {"a": {"data": {"A": {"shape": [2, 2], "rows": [1, 1], "columns": [0, 0], "values": [1, 1]}}}})",
       "duplicate entry"},
      {R"("agents": {"a": {"data": {"v": {"file": "absent.csv"}}}})", "data.v.file: cannot read absent.csv"},
      {R"("agents": {"a/b": {}})", "letters, digits"},
      {R"("agents": {"a": {"private": true, "data": {}}})", "its own --model file"},
      {R"("agents": {})", "there are no agents"},
      {R"("agents": {"a": {"model": "m", "contributes": {"c": "x"}}})",
       R"(contributes.c: unknown coupling "c")"},
      {two + R"("coupling": {"c": {"sense": "<="}})", "no agent contributes"},
      {two + R"("coupling": {"c": {"sense": "<"}})", R"(coupling "c", sense: unknown value "<")"},
      {two + R"("coupling": {"c": {"sense": "<=", "size": 3, "rhs": [1, 2]}})",
       "size 2, but the coupling has size 3"},
      {R"("coupling": {"c": {"sense": "<="}}, "agents": {"a": {"model": "m", "contributes": {"c": "x"}},
          "b": {"model": "m", "data": {"n": 3}, "contributes": {"c": "x"}}})",
       R"(has size 3, but coupling "c" has size 2, as agent "a" contributes)"},
      {R"("coupling": {"c": {"sense": "<="}}, "agents": {"a": {"model": "m", "contributes": {"c": "x"}},
          "b": {"variables": {"y": {"player": "max"}}, "contributes": {"c": "y"}}})",
       "may not mix"},
      {two + R"("shared": {"x": {}})", "a shared variable has the same name"},
      {two + R"("shared": {"s": {"upper": "top"}})", R"(shared.s.upper: unknown name "top")"},
      {two + R"("network": {"edges": [["a", "B"]]})",
       R"(network.edges[0][1]: unknown agent "B"; did you mean "b"?)"},
      {two + R"("network": {"edges": [["a", "b", 0]]})", "a positive weight"},
      {two + R"("network": {"edges": [["a", "a"]]})", "to itself"},
      {two + R"("network": {"edges": []})", "network.edges: the network is not connected"},
      {two + R"("network": {"topology": "small-world"})", R"(did you mean "small_world"?)"},
      {two + R"("network": {"topology": "ring", "edges": []})", "only one of"},
      {two + R"("solver": {"max_rounds": 1.5})", "solver.max_rounds: expected a whole number"},
      {two + R"("solver": {"tolerance": -1})", "solver.tolerance"}};
  for (const auto& entry : cases) {
    check_refused([&] { problem_with(entry.first); }, entry.second);
  }
  check_refused([] { parse_problem(R"({"version": 2})", "p.json"); }, "version 2 is unknown");
}

TEST_CASE("faults in different sections are reported together") {
  const auto read = [] {
    problem_with(R"("agents": {"a": {"model": "m", "objective": "u + v"}, "b": {"modle": "m"}},
                    "network": {"edges": []}, "solver": {"method": "spliting"}, "netwrok": {})");
  };
  for (const std::string part :
       {"\"u\"", "\"v\"", "\"modle\"", "not connected", "\"spliting\"", "\"netwrok\""}) {
    check_refused(read, part);
  }
}

TEST_CASE("a stray key or a faulty coupling hides no other fault, and a lost definition causes none") {
  const auto read = [] {
    problem_with(R"("solvr": {}, "coupling": {"c": {"sense": "<"}},
      "agents": {"a": {"variables": {"x": {"uper": 1}}, "objective": "y", "contributes": {"c": "x"}},
                 "b": {"varables": {"z": {}}, "objective": "z"}})");
  };
  CHECK_THROWS_WITH(read(), R"x(p.json:3: unknown key "solvr"; did you mean "solver"?
p.json:3: coupling "c", sense: unknown value "<": the choices are "<=", ">=" and "=="
p.json:4: agent "a", variables.x: unknown key "uper"; did you mean "upper"?
p.json:5: agent "b": unknown key "varables"; did you mean "variables"?
p.json:4: agent "a", objective: unknown name "y"; known here: "x" and "n"
    y
    ^)x");
}

TEST_CASE("the paper's bound follows its theorem") {
  const Problem problem = parse_problem(R"x({"coupling": {"q": {"sense": "<=", "rhs": -0.5}},
    "models": {"m": {"variables": {"w": {"lower": 0, "upper": 1}}, "objective": "3 * w", "contributes": {"q": "-2 * log(1 + w)"}}},
    "agents": {"a": {"model": "m"}, "b": {"model": "m"}}})x",
                                        "p.json");
  const double r = 5;
  const double root = std::numbers::sqrt2;
  // The one edge weighs 1/2, so sigma = 1.98, Lambda = 1 and C_u = (32 / 9) * 16 / 0.01.
  const double network = (3 + 1.98) * 32 / 9 * 1600;
  const double h_w = root * (3 + 2 * r);
  const double h_z = root * (2 * std::numbers::ln2 - 0.25);
  const double alphas =
      4 * 2 + 6 * h_w * h_w + 4 * 2 * r * r + 6 * h_z * h_z + h_z * network * (root * r + 2 * h_z);
  CHECK(describe_problem(problem, {}, r).bound_constant.value_or(0) ==
        doctest::Approx(root / (root - 1) * alphas / 2).epsilon(1e-9));
  CHECK_FALSE(describe_problem(problem, {}, std::nullopt).bound_constant);
  CHECK(describe_problem(problem_with(R"("agents": {"a": {"model": "m"}})"), {}, r).bound_obstacle ==
        R"(variable "x" of agent "a" lacks a bound)");
}

}  // namespace
}  // namespace saddlenet
