#include <doctest/doctest.h>

#include <cmath>
#include <random>

#include "agent/model/evaluate.hpp"
#include "agent/network/search/narrowing.hpp"
#include "tests/unit/method/hand_stepped.hpp"

namespace saddlenet {
namespace {

/// Four boilers must give 11 and then 6. Each is off, or burns at half of its size or more.
std::vector<AgentSetup> boilers(const std::string& solver,
                                const std::string& links = R"({"topology": "path"})") {
  const std::string text = R"json({
    "version": 1,
    "coupling": {"heat": {"size": 2, "sense": "==", "rhs": [11, 6]}},
    "models": {"boiler": {"variables": {"on": {"size": 2, "boolean": true}, "kw": {"size": 2, "lower": 0}},
                          "objective": "idle * sum(on) + fuel * sum(kw)",
                          "subject_to": ["kw <= size * on", "kw >= size * on / 2"], "contributes": {"heat": "kw"}}},
    "agents": {"a": {"model": "boiler", "data": {"size": 8, "idle": 5, "fuel": 1}},
               "b": {"model": "boiler", "data": {"size": 7, "idle": 4, "fuel": 1.5}},
               "c": {"model": "boiler", "data": {"size": 2, "idle": 1, "fuel": 2}},
               "d": {"model": "boiler", "data": {"size": 14, "idle": 9, "fuel": 1.25}}},
    "network": )json" + links +
                           R"(, "solver": )" + solver + "}";
  return seed_agents(parse_problem(text, "boilers.json"));
}

// First `a` and `b` with 7.5 and 3.5, and then `a` alone.
constexpr double kLeastCost = (5 + 7.5 + 4 + 1.5 * 3.5) + (5 + 6);

TEST_CASE("a search that is restored again and again, also within an exchange, ends bit for bit alike") {
  for (const auto& [setups, period] : {std::pair(boilers("{}"), 47), std::pair(boilers("{}", kOneWay), 211),
                                       std::pair(boilers(R"({"method": "splitting"})"), 131)}) {
    HandStepped plain(setups);
    const Outcome expected = plain.finish();
    CHECK(expected.status == Status::kOptimal);
    CHECK(expected.measured.value_or(Measurement{}).objective == doctest::Approx(kLeastCost));

    HandStepped restored(setups);
    const auto restore = [&, &own = setups](std::size_t agent) {
      const std::string bytes = restored.agents[agent]->save();
      restored.agents[agent] = make_method(own[agent]);
      restored.agents[agent]->load(bytes);
    };
    for (int exchange = 0; !restored.agents[0]->finished(); ++exchange) {
      restored.send();
      if (exchange % period == 1) {
        restore(exchange / period % setups.size());
      }
      restored.receive();
      if (exchange % period == 2) {
        restore(exchange / period % setups.size());
      }
    }
    for (std::size_t agent = 0; agent < setups.size(); ++agent) {
      restore(agent);
      CHECK((plain.agents[agent]->save() == restored.agents[agent]->save()));
      CHECK(plain.agents[agent]->outcome().point.variables.at(1).values ==
            restored.agents[agent]->outcome().point.variables.at(1).values);
    }
  }
}

TEST_CASE("whenever a search is stopped, its bound is true and its plan is no worse than before") {
  const std::vector<AgentSetup> setups = boilers("{}");
  const std::int64_t rounds = HandStepped(setups).finish().rounds;
  double best = HUGE_VAL;
  int plans = 0;
  for (std::int64_t moment = 0; moment < rounds; moment += 1 + moment / 4) {
    CAPTURE(moment);
    HandStepped network(setups);
    for (std::int64_t exchange = 0; exchange < moment; ++exchange) {
      network.send();
      network.receive();
    }
    network.agents[3]->request_stop(Status::kTimeLimit);
    const Outcome outcome = network.finish();
    CHECK(outcome.rounds <= moment + 100);
    CHECK(outcome.search.value_or(SearchRecord{HUGE_VAL}).bound.value_or(0) <= kLeastCost + 1e-6);
    if (const std::optional<Measurement>& plan = outcome.measured) {
      CHECK((outcome.status == Status::kFeasible || outcome.status == Status::kOptimal));
      CHECK(plan->objective <= best);
      CHECK(plan->objective >= kLeastCost - 1e-4);
      best = plan->objective;
      ++plans;
    } else {
      CHECK(outcome.status == Status::kTimeLimit);
      CHECK(plans == 0);
    }
  }
  CHECK(plans > 1);
}

TEST_CASE("a search keeps to its round limit") {
  for (const char* links : {R"({"topology": "path"})", kOneWay}) {
    for (const int limit : {1, 2, 9, 100}) {
      const Outcome outcome =
          HandStepped(boilers(R"({"max_rounds": )" + std::to_string(limit) + "}", links)).finish();
      CHECK(outcome.status == Status::kRoundLimit);
      CHECK(outcome.rounds == limit);
    }
  }
}

TEST_CASE("a narrowed model has exactly the points of the full one within its box") {
  constexpr int kColumns = 4;
  constexpr int kValues = 4;
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  const auto draw = [&](unsigned count) { return static_cast<double>(random() % count); };
  int kept_points = 0;
  for (int trial = 0; trial < 400; ++trial) {
    CAPTURE(trial);
    Model model{.variables = {{.name = "x", .size = kColumns, .scalar = false}},
                .lower = std::vector<double>(kColumns, 0),
                .upper = {kValues - 1, kValues - 1, kValues - 1, HUGE_VAL},
                .initial = std::vector<double>(kColumns)};
    const auto form = [&](int columns) {
      Form sum = constant_form(draw(9) - 5);
      for (int column = 0; column < columns; ++column) {
        sum = sum + (draw(2) * (draw(5) - 2)) * column_form(column);
      }
      return sum;
    };
    model.nodes.push_back({.arguments = {form(kColumns) + 3 * column_form(0)}});
    model.nodes.push_back({.atom = &atoms::kAbs, .arguments = {form(kColumns) + 3 * column_form(1)}});
    model.objective = form(kColumns) + column_form(kColumns + 1);
    for (int row = 0; row < 3; ++row) {
      model.constraints.push_back({-1, draw(6) == 0, {form(kColumns + 1)}, {Form{}}});
    }
    model.constraints.push_back({-1, false, {column_form(kColumns + 1)}, {constant_form(6)}});
    search::Box box{model.lower, model.upper};
    box.lower[trial % 2] = box.upper[trial % 2] = draw(kValues);
    const std::vector whole{0, 1};
    const std::optional<search::Narrowed> narrowed = search::Narrower(model, whole).narrow(box);

    std::vector<double> columns;
    for (int code = 0; code < kValues * kValues * kValues * kValues; ++code) {
      std::vector<double> point;
      for (int rest = code; std::ssize(point) < kColumns; rest /= kValues) {
        point.push_back(rest % kValues);
      }
      fill_columns(model, point, columns);
      const double cost = cost_at(model, columns);
      const bool is_feasible =
          violation_at(model, columns) < 1e-12 && point[trial % 2] == box.lower[trial % 2];
      bool is_kept = narrowed && narrowed->full_point(narrowed->own_point(point)) == point;
      if (narrowed && is_kept) {
        fill_columns(narrowed->model, narrowed->own_point(point), columns);
        is_kept = violation_at(narrowed->model, columns) < 1e-12;
        REQUIRE(cost_at(narrowed->model, columns) == doctest::Approx(cost));
      }
      REQUIRE(is_kept == is_feasible);
      kept_points += is_kept ? 1 : 0;
    }
  }
  CHECK(kept_points > 400);
}

}  // namespace
}  // namespace saddlenet
