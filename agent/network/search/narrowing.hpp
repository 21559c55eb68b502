// An agent's model within tighter bounds: bound propagation (Savelsbergh, 1994), after which what is fixed
// leaves the model. With its integers fixed, an agent that is switched off then costs a joint solve nothing.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "agent/model/interval.hpp"

namespace saddlenet::search {

/// Bounds, by variable column.
struct Box {
  std::vector<double> lower;
  std::vector<double> upper;

  [[nodiscard]] bool fixes(int column) const { return lower[column] == upper[column]; }
  bool operator==(const Box&) const = default;
};

struct Narrowed {
  Model model;             ///< It has the same points, with the same cost and contributions.
  std::vector<int> whole;  ///< Its own columns.
  std::vector<int> kept;   ///< Per column: the one that it stands for.
  Box implied;             ///< In the full model's columns.

  [[nodiscard]] std::vector<double> full_point(std::span<const double> point) const;
  [[nodiscard]] std::vector<double> own_point(std::span<const double> full) const;
};

class Narrower {
 public:
  /// The model must outlive this.
  Narrower(const Model& model, std::span<const int> whole);

  /// Nothing if no point lies within the box.
  [[nodiscard]] std::optional<Narrowed> narrow(Box box) const;

 private:
  /// Form <= 0, or == 0.
  struct Row {
    Form form;
    bool equality = false;
    bool is_linear = false;  ///< In the variables alone.
  };

  bool propagate(const Form& form, double sign, Box& box, bool& changed) const;

  const Model& model_;
  std::vector<bool> is_whole_;
  std::vector<Row> rows_;
};

/// The ranges of the model's columns within the box.
std::vector<Interval> intervals_within(const Model& model, const Box& box);

}  // namespace saddlenet::search
