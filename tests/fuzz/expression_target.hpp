// What must hold for any text at all: it is refused with an InputError, or it compiles to a well-formed
// model that really is convex.
#pragma once

#include <cmath>
#include <random>
#include <stdexcept>
#include <string>

#include "agent/model/evaluate.hpp"
#include "agent/model/input_error.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet::fuzz {

inline void require_tidy(const Form& form, std::size_t columns) {
  int previous = -1;
  for (const auto& [column, coefficient] : form.terms) {
    if (column <= previous || column >= static_cast<int>(columns) || coefficient == 0 ||
        !std::isfinite(coefficient)) {
      throw std::logic_error("a form is not tidy");
    }
    previous = column;
  }
  if (!std::isfinite(form.constant)) {
    throw std::logic_error("a constant is not finite");
  }
}

/// Between random points that differ only in one player's variables, `value` must lie under its chord.
template <typename Value>
void require_convex(const Model& model, Player player, const Value& value) {
  std::minstd_rand engine;
  std::vector<double> columns;
  for (int trial = 0; trial < 8; ++trial) {
    std::vector<std::vector<double>> points(3);
    for (const Variable& variable : model.variables) {
      for (int k = variable.offset; k < variable.offset + variable.size; ++k) {
        std::uniform_real_distribution<double> draw(std::max(model.lower[k], -3.0), 3);
        points[0].push_back(draw(engine));
        points[1].push_back(variable.player == player ? draw(engine) : points[0][k]);
        points[2].push_back((points[0][k] + points[1][k]) / 2);
      }
    }
    double excess = 0;
    double size = 1;
    for (int k = 0; k < 3; ++k) {
      fill_columns(model, points[k], columns);
      excess += (k == 2 ? 2 : -1) * value(columns);
      size += std::abs(value(columns));
      for (const double column : columns) {
        size += std::abs(column);
      }
    }
    // Round-off grows with the coefficients, so only a gross violation counts.
    if (excess > 1e-4 * size) {
      throw std::logic_error("an accepted expression is not convex");
    }
  }
}

/// Compiles `text` as a constraint if it holds a comparison, and else as an objective. Returns whether it
/// was accepted.
inline bool try_expression(const std::string& text) {
  const Array three{.values = {3}};
  ModelSource source{.data = {{"n", three},
                              {"c", {1, 3, 1, {1, -2, 0}}},
                              {"A", {2, 2, 3, {1, 2, 3, -4, 0, 6}}},
                              {"P", sparse_matrix(3, 3, {{0, 0, 2}, {0, 1, 1}, {1, 0, 1}, {1, 1, 2}})}},
                     .variables = {{.name = "x", .size = three},
                                   {.name = "t", .lower = Array{.values = {0}}},
                                   {.name = "y", .size = three, .player = Player::kMax}}};
  const bool compares = text.find_first_of("<>") != std::string::npos || text.find("==") != std::string::npos;
  (compares ? source.subject_to.emplace_back() : source.objective) = text;
  Model model;
  try {
    model = compile_model({}, source, "a");
  } catch (const InputError&) {
    return false;
  }
  std::size_t columns = model.lower.size();
  for (const Node& node : model.nodes) {
    for (const Form& argument : node.arguments) {
      require_tidy(argument, columns);
    }
    ++columns;
  }
  require_tidy(model.objective, columns);
  require_convex(model, Player::kMin, [&](const auto& at) { return cost_at(model, at); });
  require_convex(model, Player::kMax, [&](const auto& at) { return -cost_at(model, at); });
  for (const Constraint& constraint : model.constraints) {
    for (std::size_t row = 0; row < constraint.left.size(); ++row) {
      require_tidy(constraint.left[row], columns);
      require_tidy(constraint.right.at(row), columns);
      require_convex(model, Player::kMin, [&](const auto& at) {
        return value_of(constraint.left[row], at) - value_of(constraint.right[row], at);
      });
    }
  }
  return true;
}

}  // namespace saddlenet::fuzz
