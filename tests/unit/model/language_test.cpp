#include <doctest/doctest.h>

#include <cmath>
#include <fstream>

#include "agent/model/evaluate.hpp"
#include "agent/model/input_error.hpp"
#include "agent/model/matrix.hpp"
#include "tests/fuzz/expression_target.hpp"
#include "tests/fuzz/mutation.hpp"

namespace saddlenet {
namespace {

Array scalar(double value) { return {.values = {value}}; }

/// Variables x (3), t >= 0 and, for the max player, y (2).
ModelSource sample_body() {
  return {.data = {{"n", scalar(2)},
                   {"c", {1, 3, 1, {1, -2, 0}}},
                   {"w", {1, 3, 1, {1, 2, 0}}},
                   {"A", {2, 2, 3, {1, 2, 3, 4, 0, 6}}},
                   {"S", sparse_matrix(2, 3, {{0, 0, 1}, {0, 1, 2}, {0, 2, 3}, {1, 0, 4}, {1, 2, 6}})}},
          .variables = {{.name = "x", .size = scalar(3)},
                        {.name = "t", .lower = scalar(0)},
                        {.name = "y", .size = scalar(2), .player = Player::kMax}}};
}

/// At x = (1, -2, 3), t = 4, y = (5, -1).
double objective_value(const std::string& text) {
  ModelSource source = sample_body();
  source.objective = text;
  const Model model = compile_model({}, source, "a");
  std::vector<double> columns;
  fill_columns(model, std::vector<double>{1, -2, 3, 4, 5, -1}, columns);
  return cost_at(model, columns);
}

std::string compile_refusal(const ModelSource& source, const PublicData& public_data = {}) {
  try {
    compile_model(public_data, source, "van");
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

std::string expression_refusal(const std::string& text) {
  ModelSource source = sample_body();
  (text.find_first_of("<>") == std::string::npos && text.find("==") == std::string::npos
       ? source.objective
       : source.subject_to.emplace_back()) = text;
  return compile_refusal(source);
}

std::size_t stored_terms(const Model& model) {
  std::size_t count = model.objective.terms.size();
  const auto add = [&](const std::vector<Form>& forms) {
    for (const Form& form : forms) {
      count += form.terms.size();
    }
  };
  for (const Node& node : model.nodes) {
    add(node.arguments);
  }
  for (const Constraint& constraint : model.constraints) {
    add(constraint.left);
    add(constraint.right);
  }
  return count;
}

TEST_CASE("expressions have numpy's values") {
  const std::vector<std::pair<std::string, double>> cases{
      {"1 + 2 * 3 - 4 / 8", 6.5},
      {"-2**2", -4},
      {"2**-1", 0.5},
      {"2**3**2", 512},
      {"8 / 2 / 2", 2},
      {"1_000 + .5 + 5. + 1e-1", 1005.6},
      {"t**2 + t**1 + t**0 - t**0.5", 19},
      {"2**t", 16},
      {"x[1]**4 - (4 * t)**0.25 + t**-1.5", 14.125},
      {"x @ (A.T @ A) @ x", 520},
      {"n / 4 * x.T @ (A.T @ A) @ x * 3", 780},
      {"-y @ [[1, 0], [0, 2]] @ y", -27},
      {"sum(A, axis=0) @ x + sum(S, -1) @ y + sum(x, 0)", 50},
      {"sum(huber(x, M=2)) + sum(diff(x, k=2))", 21},
      {"n * c @ x", 10},
      {"x[-1] + x[n - 1]", 1},
      {"sum(x[1:])", 1},
      {"x[::-1] @ c", 7},
      {"sum(x[-9:9:2])", 4},
      {"sum(x[2:0:-1])", 1},
      {"sum(x[3:])", 0},
      {"x[[2, 0]] @ [1, 10]", 13},
      {"(x + c)[1]", -4},
      {"A[1] @ x", 22},
      {"A[1, 2] + A[0][1] + A.T[2, 0]", 11},
      {"A[:, 2] @ y", 9},
      {"sum(S[:, 1:] @ x[1:])", 23},
      {"y @ A @ x", 8},
      {"x @ S.T @ y", 8},
      {"sum(y * (A @ x))", 8},
      {"(t + 1) * (y[0] - 2) / 3", 5},
      {"sum((S.T @ A - 2 * A.T @ S) @ x)", -256},
      {"sum(A * x)", 28},
      {"S[1] @ x + x @ S[0, :] + S[1][2] + sum(S[-1] * w)", 38},
      {"sum((w * S - S / [1, 2, 3] + multiply(A, S)) @ x)", 129},
      {"sum(S * [[1], [2]]) + sum(abs(-S) @ x) + sum_squares(S)", 120},
      {"sum(S / 2)", 8},
      {"sum(x + [1])", 5},
      {"sum([[t, 1], [2, t]] @ [1, 10])", 56},
      {"cumsum(x) @ w", -1},
      {"diff(x) @ [1, 10]", 47},
      {"sum(diff(x, 2))", 8},
      {"sum(diff(A))", 4},
      {"hstack([t, x, [1]]) @ [1, 2, 3, 4, 5]", 17},
      {"hstack((A, S))[1, 3]", 4},
      {"sum_squares(x)", 14},
      {"norm1(x) + norm_inf(-x)", 9},
      {"norm2([x[2], t])", 5},
      {"sum(pos(x)) + 10 * sum(neg(x))", 24},
      {"max(x) - min(x)", 5},
      {"sum(maximum(x, c, 0.5))", 4.5},
      {"-sum(minimum(x, 0))", 2},
      {"sum(huber(x))", 9},
      {"sum(huber(x, 2))", 13},
      {"exp(x[0]) - log(t)", std::exp(1) - std::log(4)},
      {"-log1p(t) - sqrt(t)", -std::log(5) - 2},
      {"logistic(x[1]) + logistic(800)", std::log1p(std::exp(-2)) + 800},
      {"quad_form(x, A.T @ A)", 520},
      {"quad_form(y, -A @ S.T)", -182},
      {"quad_form(x[:2], [[2, 2], [0, 1]])", 2},
      {"quad_form([1, 2], [[1, 0], [0, -1]])", -3},
      {"sqrt(sum_squares([3, 4])) * log(exp(2)) * abs(-t)", 40},
      {"sum(x / [1, 2, 3])", 1}};
  for (const auto& entry : cases) {
    CAPTURE(entry.first);
    CHECK(objective_value(entry.first) == doctest::Approx(entry.second).epsilon(1e-12));
  }
}

TEST_CASE("the rules of convexity use the signs of the data, entry by entry") {
  for (const std::string text : {"w @ square(x)",
                                 "0 * -square(t) + 0 * log(t)",
                                 "square(pos(x[0]))",
                                 "square(minimum(x[0], 0))",
                                 "norm2(abs(x))",
                                 "square(norm_inf(x))",
                                 "square(square(x[0]) + t)",
                                 "neg(log(t))",
                                 "exp(max(x))",
                                 "-log(min(x))",
                                 "-sqrt(sqrt(t))",
                                 "(c * square(x))[0]",
                                 "c @ [square(t), log(t), -exp(t)]",
                                 "-sum_squares(y) + sum(log(y))",
                                 "sqrt(t) >= square(x)",
                                 "norm2(y) <= 1",
                                 "cumsum(x) == c",
                                 "n <= 1",
                                 "huber(t, 0)",
                                 "x[0]**-1",
                                 "square(kl_div(t, 1))",
                                 "square(norm(A * x))",
                                 "pos(abs(t) - 1)**3",
                                 "-geo_mean(sqrt(x))",
                                 "quad_over_lin(abs(x), log(t))",
                                 "diag(x) << eye(3)"}) {
    CAPTURE(text);
    CHECK(expression_refusal(text) == "accepted");
  }
}

TEST_CASE("a refusal says which rule is broken") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"c @ square(x)", "\"square(x)\" is convex and has a negative factor"},
      {"log(t)", "\"log(t)\" is concave, but an objective must be convex in the min variables"},
      {"min(x)", "\"min(x)\" is concave, but"},
      {"sum_squares(y)", "must be concave in the max variables"},
      {"square(t) - square(t)", "negative factor"},
      {"square(square(t) - 1)", "convex and never negative"},
      {"square(sqrt(t))", "concave and never positive"},
      {"square(square(t) + x[0])", "falls and then rises"},
      {"-log(exp(t))", "needs a concave argument"},
      {"exp(sqrt(t))", "needs a convex argument"},
      {"-minimum(abs(t), 1)", "needs concave arguments"},
      {"neg(abs(t))", "convex and decreasing"},
      {"x @ x", "write square(x)"},
      {"(t + y[0]) * y[1]", "one factor must be constant"},
      {"square(t) * y[0]", "must be affine"},
      {"abs(t * y[0])", "only be scaled and summed"},
      {"t * y[0] <= 1", "only in an objective"},
      {"square(t - y[0])", "may not mix min and max"},
      {"t <= y[0]", "may not mix min and max"},
      {"1 / t", "a divisor must not depend on variables"},
      {"t**1e6", "must be from 0.001 to 1000"},
      {"(square(t) - 1)**3", "write pos(...)"},
      {"exp(t)**-1", "a convex decreasing function needs a concave argument"},
      {"-entr(sqrt(t))", "needs an affine argument"},
      {"rel_entr(t, square(t))", "a convex decreasing function needs a concave argument"},
      {"kl_div(t, sqrt(t))", "needs affine arguments"},
      {"norm2(abs(A * x))", "norm(x, 'fro')"},
      {"norm(A * x, 3)", "pnorm(x, p)"},
      {"norm(x, 'nuc')", "or for a matrix"},
      {"norm(x, 'fro)", "never closed"},
      {"lambda_max(A * x)", "needs a square matrix"},
      {"lambda_max([[t, 1], [2, t]])", "entries [1, 0] and [0, 1] differ"},
      {"lambda_max(t * eye(101))", "above the limit of 100"},
      {"quad_over_lin(x, x)", "divides by one number"},
      {"quad_over_lin(x, 0)", "a divisor above 0"},
      {"sum_largest(x, t)", "one constant number"},
      {"-geo_mean(x, [1, 2])", "for each of its 3 entries"},
      {"sum(reshape(x, (2, 2)))", "cannot become a 2 x 2 matrix"},
      {"sum(reshape(x, (2, -1)))", "if the other divides"},
      {"sum(vstack([x, y]))", "sizes do not match for vstack"},
      {"len(t)", "has no len"},
      {"sum(SOC(t, x))", "stands alone in subject_to"},
      {"diag(square(x)) >> 0", "must be affine"},
      {"sum('x')", "made of numbers"},
      {"c * x @ (A.T @ A) @ x", "one factor must be constant"},
      {"x @ [[0, 1, 0], [1, 0, 0], [0, 0, 0]] @ x", "semidefinite"},
      {"huber(t, knee=2)", R"(no argument named "knee"; it is written huber(x, M=...))"},
      {"abs(t, t)", "too many arguments"},
      {"sum(x, 0, axis=0)", "axis twice"},
      {"power(t)", "too few arguments"},
      {"sum(x, 1)", "no such axis"},
      {"sum(x[i] for i in c)", "no loops"},
      {"t <= inf", "for no bound leave it out"},
      {"t <= np.inf", "for no bound leave it out"},
      {"quad_form(x[:2], [[1, 2], [2, 1]])", "semidefinite"},
      {"quad_form(x[:2], [[0, 1], [1, 0]])", "semidefinite"},
      {"quad_form(x[:2], [[1, 0], [0, -1e-6]])", "semidefinite"},
      {"square(t) == 1", "both sides of == must be affine"},
      {"abs(t) >= 1", "the larger side of an inequality must be concave"},
      {"x", "an objective is one number, but this is a vector of size 3"},
      {"sum(x + y)", "a vector of size 3 and a vector of size 2"},
      {"sum(A @ y)", "a 2 x 3 matrix and a vector of size 2"},
      {"t @ x", "use * with a number"},
      {"x[3]", "index 3 is out of range for size 3"},
      {"x[0.5]", "whole number"},
      {"x[t]", "an index must not depend on variables"},
      {"t[0]", "a number cannot take 1 index"},
      {"sum(x[::0])", "step must not be 0"},
      {"max(x[:0])", "empty"},
      {"max(t, 0)", "maximum(a, b)"},
      {"sum([x, t])", "hstack"},
      {"sum([1, 2] + [3, 4])", "ambiguous"},
      {"sum(2 * [1, 2])", "ambiguous"},
      {"sum(S / c)", "division by zero"},
      {"t / (n - 2)", "division by zero"},
      {"log(-n) * t", "not a finite number"},
      {"1e300 * t * 1e300", "not a finite number"},
      {"huber(t, -1)", "must not be negative"},
      {"sqare(t)", "did you mean \"square\"?"},
      {"x.sum()", "write sum(x) or cp.sum(x)"},
      {"cp.x[0]", "a prefix goes before a function"},
      {"x[n // 2]", "no // or %"},
      {"sqrt(sum_squares(x))", "write norm2"},
      {"Minimize(t)", "write only what is inside"},
      {"t +\u00A01", "no-break space"},
      {"t^2", "written **"},
      {"2t", "a product needs a *"},
      {"sum(x", "ends where \")\" should follow"},
      {"t < 1", "one of <=, >= and =="},
      {"0 <= t <= 1", "two constraints"},
      {std::string(200, '(') + "t" + std::string(200, ')'), "nested more than 100 deep"},
      {std::string(120, '\x84') + "><", "one of <=, >= and =="},
      {std::string(200, '-') + "t", "nested more than 100 deep"}};
  for (const auto& entry : cases) {
    const std::string message = expression_refusal(entry.first);
    CAPTURE(entry.first);
    CAPTURE(message);
    CHECK(message.find(entry.second) != std::string::npos);
  }
}

TEST_CASE("every faulty field is reported, with a caret") {
  const ModelSource source{.data = {{"price", scalar(1)}},
                           .variables = {{.name = "power"}},
                           .objective = "2 * prise * power",
                           .subject_to = {"power >= 0", "exp(power) >= 1"}};
  CHECK(compile_refusal(source) == R"x(agent "van", objective: unknown name "prise"; did you mean "price"?
    2 * prise * power
        ^^^^^
agent "van", subject_to[1]: "exp(power)" is convex, but the larger side of an inequality must be concave
    exp(power) >= 1
    ^^^^^^^^^^)x");
}

TEST_CASE("a model holds its own variables, then the shared ones that it needs") {
  const PublicData public_data{.data = {{"top", scalar(9)}, {"n", scalar(5)}},
                               .shared = {{.name = "a"}, {.name = "b", .upper = "top"}, {.name = "c"}},
                               .couplings = {{.name = "first", .rhs = {0, 0}},
                                             {.name = "second", .sense = Sense::kAtLeast, .rhs = {0}}}};
  ModelSource source{
      .data = {{"n", scalar(2)}, {"top", scalar(1)}},
      .variables = {{.name = "x", .size = "n", .lower = "[-1, 0.25]", .upper = "top", .simplex = scalar(1)}},
      .objective = "square(x)[1] + b",
      .contributes = {{"second", "x[0]"}, {"first", "b"}}};
  const Model model = compile_model(public_data, source, "a", std::vector{2});
  REQUIRE(model.variables.size() == 3);
  CHECK(model.variables[1].shared_index == 1);
  CHECK(model.variables[2].offset == 3);
  CHECK(model.lower[0] == 0);
  CHECK(model.lower[1] == 0.25);
  CHECK(model.upper[1] == 1);
  CHECK(model.upper[2] == 9);
  CHECK(model.nodes.size() == 1);
  CHECK(model.contributions[0].rows.size() == 2);
  CHECK(model.contributions[1].coupling == 1);

  source.contributes = {{"second", "x"}};
  CHECK(compile_refusal(source, public_data).find("has size 2, but coupling \"second\" has size 1") !=
        std::string::npos);
  source.contributes = {{"second", "abs(b)"}};
  CHECK(compile_refusal(source, public_data).find("a >= coupling must be concave") != std::string::npos);
}

TEST_CASE("ten thousand variables stay sparse, and keep their values") {
  constexpr int kSize = 10'000;
  std::vector<MatrixEntry> path;
  std::string long_sum = "0";
  for (int i = 0; i + 1 < kSize; ++i) {
    path.insert(path.end(), {{i, i, 1}, {i + 1, i + 1, 1}, {i, i + 1, -1}, {i + 1, i, -1}});
    long_sum += " + x[" + std::to_string(i) + "]";
  }
  ModelSource source{.data = {{"L", sparse_matrix(kSize, kSize, path)}},
                     .variables = {{.name = "x", .size = scalar(kSize)}},
                     .objective = "quad_form(x, L) + " + long_sum,
                     .subject_to = {"cumsum(square(x)) <= 1", "x - sum(x) <= 0", "(L @ L) @ x == 0",
                                    "(abs(L) * L / (L[0] + 2)) @ x <= 1"}};
  for (int i = 0; i < kSize; ++i) {
    source.subject_to.push_back("L[" + std::to_string(i) + "] @ x <= 1");
  }
  const Model model = compile_model({}, source, "a");
  CHECK(stored_terms(model) < 30 * kSize);
  std::vector<double> point(kSize);
  for (int i = 0; i < kSize; i += 2) {
    point[i] = 2;
  }
  std::vector<double> columns;
  fill_columns(model, point, columns);
  CHECK(cost_at(model, columns) == doctest::Approx(4 * (kSize - 1) + kSize));
  CHECK(value_of(model.constraints[0].left.back(), columns) == 2 * kSize);
  CHECK(value_of(model.constraints[1].left.front(), columns) == 2 - kSize);
}

TEST_CASE("singular and badly scaled semidefinite matrices become squares") {
  std::mt19937 engine(1);
  std::normal_distribution<double> normal;
  const auto free_work = [](std::int64_t) {};
  for (int trial = 0; trial < 200; ++trial) {
    const int size = 2 + trial % 17;
    Array factor{2, size, 1 + trial % size};
    std::vector<double> x;
    for (int i = 0; i < size; ++i) {
      const double unit = std::pow(10, trial % 2 * 2 * normal(engine));
      x.push_back(normal(engine) / unit);
      for (int j = 0; j < factor.columns; ++j) {
        factor.values.push_back(unit * normal(engine));
      }
    }
    const Array matrix = matrix_product(factor, transposed(factor), free_work);
    const auto squares = as_squares(matrix, free_work);
    CAPTURE(trial);
    REQUIRE(squares);
    double expected = 0;
    for (const auto& [row, column, value] : nonzeros(matrix)) {
      expected += x[row] * value * x[column];
    }
    double actual = 0;
    for (const WeightedSquare& square : *squares) {
      actual += square.weight * std::pow(value_of({square.terms}, x), 2);
    }
    CHECK(actual == doctest::Approx(expected).epsilon(1e-9));
  }
}

TEST_CASE("mutated expressions are refused, or compile to convex models") {
  std::vector<std::string> seeds;
  std::ifstream file(SADDLENET_SOURCE_DIR "/tests/fuzz/expression_seeds.txt");
  for (std::string line; std::getline(file, line);) {
    CAPTURE(line);
    CHECK(fuzz::try_expression(line));
    seeds.push_back(line);
  }
  std::mt19937 engine(1);
  int accepted = 0;
  for (int trial = 0; trial < 10'000; ++trial) {
    const std::string text = fuzz::mutated(seeds, engine);
    CAPTURE(text);
    REQUIRE_NOTHROW(accepted += fuzz::try_expression(text) ? 1 : 0);
  }
  CHECK(accepted > 500);
}

}  // namespace
}  // namespace saddlenet
