#include "agent/solver/local/working_set.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "agent/solver/local/knapsack.hpp"

namespace saddlenet {
namespace {

constexpr int kMostActive = Polytope::kMostActiveRows;
/// These three are as in conic/active_set.cpp.
constexpr double kRoundingShare = 1e-13;
constexpr double kLeastTermsShare = 1e-3;
constexpr double kLeastFlatTermsShare = 1e-11;
/// A start that is this near to a limit is taken to be on it.
constexpr double kOnLimit = 1e-9;

struct ColumnState {
  int side = 0;  ///< -1 at its lower bound, 1 at its upper, and 0 while it is free.
  bool hinged = false;
  LinkTerms
      link;  ///< With the row's right side in the shift: the multiplier is price + penalty (a x + shift).
  std::array<double, 2> compliances{};  ///< One over its curvature, without the hinge and with it.
};

struct RowState {
  double z = 0;
  double limit = 0;
  double compliance = 0;  ///< One over a link's penalty.
  SizedSum slack;         ///< limit - a x + compliance z, if it is watched.
  double rate = 0;
  bool watched = false;
  bool active = false;
};

/// Where a step must end, and what it meets there.
struct Block {
  double length = 1;
  bool bound = false;
  int hinge = -1;
  int row = -1;

  [[nodiscard]] bool is_none() const { return !bound && hinge < 0 && row < 0; }
};

class WorkingSet {
 public:
  /// False if this point is not for it.
  bool start(const Polytope& polytope, std::span<const LinkTerms> terms, const conic::PrimalDual& point) {
    polytope_ = &polytope;
    terms_ = terms;
    count_ = static_cast<int>(polytope.columns.size());
    rows_.resize(polytope.rows.size());
    watched_.clear();
    active_count_ = 0;
    has_compliances_ = false;
    primal_ = polytope.least_primal;
    dual_ = polytope.least_dual;
    for (int j = 0; j < count_; ++j) {
      start_column(j, point.x.empty() ? 0 : point.x[polytope.columns[j].unknown]);
    }
    for (int i = 0; i < std::ssize(rows_); ++i) {
      if (!start_row(i, point.z.empty() ? 0 : point.z[polytope.rows[i].row])) {
        return false;
      }
    }
    primal_ = primal_ > 0 ? primal_ : 1;
    dual_ = dual_ > 0 ? dual_ : 1;
    return true;
  }

  WorkingSetResult run() {
    WorkingSetResult result;
    for (bool arrived = false; result.steps < 30 + 4 * count_; ++result.steps) {
      const bool stationary = linearise();
      if ((stationary || arrived) && drop_rows()) {
        arrived = false;
        continue;
      }
      const bool released = (stationary || arrived) && release_columns();
      if (stationary && !released) {
        const int violated = most_violated_row();
        result.settled = violated < 0;
        if (result.settled || !activate(violated)) {
          break;
        }
      }
      if (!find_multipliers()) {
        arrived = false;
        if (!follow_dual_ray()) {
          break;
        }
        continue;
      }
      const bool finite = find_direction();
      const Block block = first_block(first_row_met());
      if (!finite || (block.row >= 0 && !activate(block.row))) {
        break;
      }
      arrived = block.is_none();
      move(block);
    }
    return result;
  }

  void write(conic::PrimalDual& point) const {
    point.x.resize(count_ + polytope_->amounts.size());
    point.z.assign(polytope_->conic_rows, 0);
    for (int j = 0; j < count_; ++j) {
      write_column(j, point);
    }
    for (const int i : watched_) {
      const Polytope::Row& row = polytope_->rows[i];
      point.z[row.row] = rows_[i].z;
      if (row.link >= 0) {
        const LinkTerms& link = terms_[row.link];
        point.x[polytope_->amounts[row.link]] =
            rows_[i].active ? matrix().dot(i, x_) - (row.limit - link.shift) : -link.price / link.penalty;
      }
    }
  }

 private:
  using PerColumn = std::array<double, Polytope::kMostColumns>;

  [[nodiscard]] const SparseRows& matrix() const { return polytope_->matrix; }
  [[nodiscard]] const Polytope::Column& column(int j) const { return polytope_->columns[j]; }
  [[nodiscard]] std::span<const int> active() const { return std::span(active_).first(active_count_); }
  [[nodiscard]] std::span<const int> free() const { return std::span(free_).first(free_count_); }

  [[nodiscard]] double multiplier(int j) const {
    const LinkTerms& link = columns_[j].link;
    return link.price + link.penalty * (column(j).hinge.coefficient * x_[j] + link.shift);
  }

  void start_column(int j, double x) {
    const Polytope::Column& own = column(j);
    ColumnState& at = columns_[j];
    const double near = kOnLimit * std::min(std::abs(x), own.upper.limit - own.lower.limit);
    at.side = x <= own.lower.limit + near ? -1 : x >= own.upper.limit - near ? 1 : 0;
    x_[j] = at.side == 0 ? x : (at.side < 0 ? own.lower : own.upper).limit;
    if (own.link >= 0) {
      at.link = terms_[own.link];
      at.link.shift -= own.hinge.limit;
    }
    at.hinged = own.link >= 0 && (own.link_is_equality || multiplier(j) > 0);
    if (std::abs(x_[j]) > primal_ * own.size) {
      primal_ = std::abs(x_[j]) / own.size;
    }
    if (columns_[j].hinged) {
      dual_ = std::max(dual_, std::abs(multiplier(j) * own.hinge.coefficient) * own.size);
    }
  }

  bool start_row(int i, double z) {
    const Polytope::Row& row = polytope_->rows[i];
    RowState& at = rows_[i] = {.limit = row.limit};
    if (row.lazy && !(z > 0)) {
      return true;
    }
    const bool gives_way = row.link >= 0;
    if (gives_way) {
      const LinkTerms& link = terms_[row.link];
      at.compliance = 1 / link.penalty;
      at.limit -= link.shift + link.price * at.compliance;
    }
    watch(i);
    measure_row(i);
    if (!row.equality &&
        !(gives_way ? at.slack.value < 0 : z > 0 && at.slack.value <= kOnLimit * at.slack.size)) {
      return true;
    }
    at.z = gives_way ? -at.slack.value / at.compliance : z;
    dual_ = std::max(dual_, std::abs(at.z) * row.size);
    return activate(i);
  }

  void watch(int row) {
    if (!std::exchange(rows_[row].watched, true)) {
      watched_.push_back(row);
    }
  }

  bool activate(int row) {
    if (active_count_ == kMostActive) {
      return false;
    }
    watch(row);
    rows_[row].active = true;
    active_[active_count_++] = row;
    return true;
  }

  [[nodiscard]] bool is_rounding(int j) const {
    const Polytope::Column& own = column(j);
    const double least = (own.curvature > 0 ? kLeastTermsShare : kLeastFlatTermsShare) * dual_;
    return std::abs(gradient_[j]) * own.size <= kRoundingShare * (gradient_terms_[j] * own.size + least);
  }

  [[nodiscard]] double rounding_of_row(int i) const {
    return kRoundingShare * (rows_[i].slack.size + kLeastTermsShare * primal_ * polytope_->rows[i].size);
  }

  void measure_row(int i) {
    RowState& at = rows_[i];
    const SizedSum terms = matrix().sized_dot(i, x_);
    at.slack = {at.limit - terms.value, std::abs(at.limit) + terms.size};
    at.slack.add(at.compliance * at.z);
  }

  /// Finds the Lagrangian's gradient and the active rows' residuals. True if the working set's problem is
  /// solved.
  bool linearise() {
    for (int j = 0; j < count_; ++j) {
      const Polytope::Column& own = column(j);
      SizedSum gradient{own.slope, std::abs(own.slope)};
      gradient.add(own.curvature * x_[j]);
      if (const LinkTerms& link = columns_[j].link; columns_[j].hinged) {
        const double a = own.hinge.coefficient;
        gradient.value += a * multiplier(j);
        gradient.size += std::abs(a) *
                         (std::abs(link.price) + link.penalty * (std::abs(a * x_[j]) + std::abs(link.shift)));
      }
      gradient_[j] = gradient.value;
      gradient_terms_[j] = gradient.size;
    }
    bool stationary = true;
    for (const int i : active()) {
      matrix().each(i, [&, z = rows_[i].z](int j, double value) {
        gradient_[j] += value * z;
        gradient_terms_[j] += std::abs(value * z);
      });
      measure_row(i);
      stationary = stationary && std::abs(rows_[i].slack.value) <= rounding_of_row(i);
    }
    for (int j = 0; stationary && j < count_; ++j) {
      stationary = columns_[j].side != 0 || is_rounding(j);
    }
    return stationary;
  }

  bool drop_rows() {
    const std::span<const int> before = active();
    active_count_ = 0;
    for (const int i : before) {
      RowState& at = rows_[i];
      if (at.z < 0 && !polytope_->rows[i].equality) {
        at.slack.value -= at.compliance * at.z;
        at.z = 0;
        at.active = false;
      } else {
        activate(i);
      }
    }
    return active_count_ < std::ssize(before);
  }

  bool release_columns() {
    bool any = false;
    for (int j = 0; j < count_; ++j) {
      ColumnState& at = columns_[j];
      if (!(at.side * gradient_[j] <= 0) && column(j).lower.limit < column(j).upper.limit &&
          !is_rounding(j)) {
        at.side = 0;
        any = true;
      }
    }
    return any;
  }

  /// Or -1.
  int most_violated_row() {
    int worst = -1;
    double most = 0;
    for (int i = 0; i < std::ssize(rows_); ++i) {
      if (rows_[i].active || matrix().dot(i, x_) <= rows_[i].limit) {
        continue;
      }
      measure_row(i);
      const double violation = -rows_[i].slack.value / polytope_->rows[i].size;
      if (!(rows_[i].slack.value >= -rounding_of_row(i)) && !(violation <= most)) {
        worst = i;
        most = violation;
      }
    }
    return worst;
  }

  /// Where the cost is flat, a slight curvature makes the step long, and a limit cuts it short.
  void find_compliances() {
    const double slight = conic::kUsualRegularisation * dual_ / primal_;
    for (int j = 0; j < count_; ++j) {
      const Polytope::Column& own = column(j);
      const double bend =
          own.link < 0 ? 0 : columns_[j].link.penalty * own.hinge.coefficient * own.hinge.coefficient;
      const double square = own.size * own.size;
      columns_[j].compliances = {square / std::max(own.curvature * square, slight),
                                 square / std::max((own.curvature + bend) * square, slight)};
    }
  }

  /// Fills the Schur complement of the active rows, and its right side.
  void eliminate_columns(std::span<double> right_side) {
    for (int k = 0; k < active_count_; ++k) {
      const int i = active_[k];
      double diagonal = rows_[i].compliance;
      double sum = rows_[i].slack.value;
      matrix().each(i, [&](int j, double value) {
        const double weight = scattered_[j] = value * compliance_[j];
        diagonal += weight * value;
        sum += weight * gradient_[j];
      });
      right_side[k] = sum;
      schur_[k][k] = diagonal;
      for (int l = 0; l < k; ++l) {
        schur_[k][l] = matrix().dot(active_[l], scattered_);
      }
      matrix().each(i, [&](int j, double /*value*/) { scattered_[j] = 0; });
    }
  }

  /// By L D L', in place. Rows that depend on others lose their pivots, and get small ones instead.
  void solve_schur(std::span<double> vector) {
    constexpr double kLostShare = 1e-14;
    std::array<double, kMostActive> inverses;
    for (int k = 0; k < active_count_; ++k) {
      std::array<double, kMostActive>& row = schur_[k];
      for (int l = 0; l < k; ++l) {
        for (int m = 0; m < l; ++m) {
          row[l] -= row[m] * schur_[l][m];
        }
      }
      double pivot = row[k];
      for (int l = 0; l < k; ++l) {
        const double entry = row[l] * inverses[l];
        pivot -= entry * std::exchange(row[l], entry);
        vector[k] -= entry * vector[l];
      }
      const double size = polytope_->rows[active_[k]].size;
      const bool lost = pivot <= kLostShare * row[k];
      inverses[k] =
          1 /
          (lost ? kLostShare * row[k] + conic::kUsualRegularisation * size * size * primal_ / dual_ : pivot);
    }
    for (int k = active_count_ - 1; k >= 0; --k) {
      vector[k] *= inverses[k];
      for (int l = k + 1; l < active_count_; ++l) {
        vector[k] -= schur_[l][k] * vector[l];
      }
    }
  }

  /// By how much the multipliers fall in Newton's step on the working set. False if the free columns cannot
  /// meet the active rows, which shows as a huge fall.
  bool find_multipliers() {
    if (!std::exchange(has_compliances_, true)) {
      find_compliances();
    }
    free_count_ = 0;
    for (int j = 0; j < count_; ++j) {
      const ColumnState& at = columns_[j];
      compliance_[j] = at.side == 0 ? at.compliances[at.hinged ? 1 : 0] : 0;
      free_[free_count_] = j;
      free_count_ += at.side == 0 ? 1 : 0;
    }
    eliminate_columns(fall_);
    solve_schur(fall_);
    constexpr double kHuge = 1e4;
    for (int k = 0; k < active_count_; ++k) {
      if (!(std::abs(fall_[k]) * polytope_->rows[active_[k]].size <= kHuge * dual_)) {
        return false;
      }
    }
    return true;
  }

  /// Moves the multipliers only until the first of a bound or a row is 0, and lets that one go, as in
  /// Goldfarb and Idnani's dual method. False if there is none.
  bool follow_dual_ray() {
    std::fill_n(step_.begin(), count_, 0.0);
    Block block;
    for (int k = 0; k < active_count_; ++k) {
      const int i = active_[k];
      matrix().add_to(i, -fall_[k], step_);
      if (const double room = std::max(rows_[i].z, 0.0);
          !polytope_->rows[i].equality && fall_[k] * block.length > room) {
        block = {.length = room / fall_[k], .row = i};
      }
    }
    int released = -1;
    for (int j = 0; j < count_; ++j) {
      const int side = columns_[j].side;
      const double room = std::max(-side * gradient_[j], 0.0);
      if (side * step_[j] * block.length > room && column(j).lower.limit < column(j).upper.limit) {
        block = {.length = room / (side * step_[j]), .bound = true};
        released = j;
      }
    }
    for (int k = 0; k < active_count_; ++k) {
      rows_[active_[k]].z -= block.length * fall_[k];
    }
    if (block.bound) {
      columns_[released].side = 0;
    } else if (block.row >= 0) {
      rows_[block.row].z = -std::numeric_limits<double>::min();
      drop_rows();
    }
    return !block.is_none();
  }

  /// The rest of that step; false if it overflows. The multipliers take theirs at once.
  bool find_direction() {
    for (int k = 0; k < active_count_; ++k) {
      rows_[active_[k]].z -= fall_[k];
      matrix().add_to(active_[k], -fall_[k], gradient_);
    }
    double extent = 0;
    for (int j = 0; j < count_; ++j) {
      step_[j] = -gradient_[j] * compliance_[j];
      extent += std::abs(step_[j]);
    }
    return std::isfinite(extent);
  }

  Block first_row_met() {
    Block block;
    for (const int i : watched_) {
      RowState& at = rows_[i];
      at.rate = at.active ? 0 : matrix().dot(i, step_);
      const double room = std::max(at.slack.value, 0.0);
      // A row that is broken already waits for its turn.
      if (at.rate * block.length > room && at.slack.value >= -rounding_of_row(i)) {
        block = {.length = room / at.rate, .row = i};
      }
    }
    return block;
  }

  [[nodiscard]] double room_of(int j) const {
    return step_[j] > 0 ? column(j).upper.limit - x_[j] : x_[j] - column(j).lower.limit;
  }

  [[nodiscard]] Block first_block(Block block) const {
    for (const int j : free()) {
      if (const double room = room_of(j); std::abs(step_[j]) * block.length > room) {
        block = {.length = room / std::abs(step_[j]), .bound = true};
      }
      if (const Polytope::Column& own = column(j); own.link >= 0 && !own.link_is_equality) {
        const double sign = columns_[j].hinged ? 1 : -1;
        const double room = std::max(sign * multiplier(j), 0.0);
        const double rate = -sign * columns_[j].link.penalty * own.hinge.coefficient * step_[j];
        if (rate * block.length > room) {
          block = {.length = room / rate, .hinge = j};
        }
      }
    }
    return block;
  }

  void move(const Block& block) {
    constexpr double kTie = 1 + 1e-15;
    for (const int j : free()) {
      const Polytope::Column& own = column(j);
      if (step_[j] != 0 && room_of(j) <= kTie * block.length * std::abs(step_[j])) {
        columns_[j].side = step_[j] > 0 ? 1 : -1;
        x_[j] = (step_[j] > 0 ? own.upper : own.lower).limit;
      } else {
        x_[j] += block.length * step_[j];
      }
    }
    for (const int i : watched_) {
      rows_[i].slack.add(-block.length * rows_[i].rate);
    }
    if (block.hinge >= 0) {
      columns_[block.hinge].hinged = !columns_[block.hinge].hinged;
    }
  }

  void write_column(int j, conic::PrimalDual& point) const {
    const Polytope::Column& own = column(j);
    const ColumnState& at = columns_[j];
    point.x[own.unknown] = std::clamp(x_[j], own.lower.limit, own.upper.limit);
    const double gradient = gradient_[j];
    const bool held = at.side != 0 && (at.side * gradient < 0 || own.lower.limit == own.upper.limit);
    if (held) {
      const Polytope::Single& bound = gradient > 0 ? own.lower : own.upper;
      point.z[bound.row] = -gradient / bound.coefficient;
    }
    if (own.link < 0) {
      return;
    }
    const double a = own.hinge.coefficient;
    point.x[polytope_->amounts[own.link]] =
        at.hinged ? a * x_[j] + at.link.shift : -at.link.price / at.link.penalty;
    // The link's multiplier has the fewest digits, so it takes up what is left of the gradient.
    const double z = at.hinged ? multiplier(j) - (held ? 0 : gradient / a) : 0;
    point.z[own.hinge.row] = own.link_is_equality ? z : std::max(z, 0.0);
  }

  const Polytope* polytope_ = nullptr;
  std::span<const LinkTerms> terms_;
  double primal_ = 1;
  double dual_ = 1;

  int count_ = 0;
  std::array<ColumnState, Polytope::kMostColumns> columns_;
  bool has_compliances_ = false;
  PerColumn x_{};
  PerColumn gradient_{};
  PerColumn gradient_terms_{};
  PerColumn compliance_{};  ///< 0 at a bound.
  PerColumn step_{};
  PerColumn scattered_{};  ///< Zeros between uses.
  std::array<int, Polytope::kMostColumns> free_{};
  int free_count_ = 0;

  std::vector<RowState> rows_;
  std::vector<int> watched_;
  std::array<int, kMostActive> active_{};
  int active_count_ = 0;
  std::array<double, kMostActive> fall_{};
  std::array<std::array<double, kMostActive>, kMostActive> schur_{};  ///< Its lower triangle.
};

}  // namespace

WorkingSetResult settle_working_set(const Polytope& polytope, std::span<const LinkTerms> terms,
                                    conic::PrimalDual& point) {
  if (!std::ranges::all_of(terms, [](const LinkTerms& link) { return link.penalty > 0; })) {
    return {};
  }
  // One for each thread, since a process may host many thousands of agents.
  thread_local const auto method = std::make_unique<WorkingSet>();
  const bool started = point.x.empty() ? method->start(polytope, terms, knapsack_start(polytope, terms))
                                       : method->start(polytope, terms, point);
  const WorkingSetResult result = started ? method->run() : WorkingSetResult{};
  if (result.settled) {
    method->write(point);
  }
  return result;
}

}  // namespace saddlenet
