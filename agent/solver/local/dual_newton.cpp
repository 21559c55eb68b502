#include "agent/solver/local/dual_newton.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/solver/local/active_rows.hpp"

namespace saddlenet {
namespace {

/// These three are as in conic/active_set.cpp.
constexpr double kRoundingShare = 1e-13;
constexpr double kLeastTermsShare = 1e-3;
constexpr double kLeastFlatTermsShare = 1e-11;
/// Of what passes as rounding, steps do not follow this share.
constexpr double kIgnoredShare = 1.0 / 256;
/// A start that is this near to a limit is taken to be on it.
constexpr double kOnLimit = 1e-9;

/// A column's range, from low to high. Its link makes the cost steeper on one side of a kink.
enum Piece : std::uint8_t { kAtLower, kBelowKink, kAboveKink, kAtUpper };

struct ColumnState {
  double kink = 0;  ///< Within the bounds.
  /// Where the cost is flat, a proximal term about this centre gives it a slight curvature.
  double centre = 0;
  double proximal = 0;
  SizedSum link_slope;  ///< While its link has a price, that adds this and link_curvature x to the gradient.
  double link_curvature = 0;
  SizedSum gradient;  ///< Of the Lagrangian, when it was last found.
  double pull = 0;    ///< How far x is beyond its best for the present multipliers.
  double rate = 0;    ///< Of the gradient along a step.
  double since = 0;   ///< The length of that step up to which x has followed it.
  Piece piece = kAtLower;
  std::array<bool, 4> hinged{};  ///< By piece: whether its link has a price there.
  bool placed = false;           ///< It has been found at its best, and nothing has changed since.
  int claimed = 0;

  [[nodiscard]] bool is_free() const { return piece == kBelowKink || piece == kAboveKink; }
};

struct RowState {
  double z = 0;
  double limit = 0;
  int due = 0;      ///< The turn in which its component is to take a step.
  int relaxed = 0;  ///< The last turn in which it was near the middle of a window.
};

/// A column or a row, and when it changes its piece or how far it is broken.
using Ranked = std::pair<double, int>;

class DualNewton {
 public:
  void start(const Polytope& polytope, std::span<const LinkTerms> terms, const conic::PrimalDual& point) {
    polytope_ = &polytope;
    terms_ = terms;
    columns_.resize(polytope.columns.size());
    x_.resize(columns_.size());
    compliances_.resize(columns_.size());
    rows_.resize(polytope.rows.size());
    softness_.resize(rows_.size());
    active_.reset(matrix(), static_cast<int>(columns_.size()));
    waiting_.clear();
    turn_ = 0;
    work_ = 0;
    primal_ = polytope.least_primal;
    dual_ = polytope.least_dual;
    for (int j = 0; j < std::ssize(columns_); ++j) {
      start_column(j, point.x.empty() ? 0 : point.x[column(j).unknown]);
    }
    for (int i = 0; i < std::ssize(rows_); ++i) {
      start_row(i, point.z.empty() ? 0 : point.z[row(i).row]);
    }
    primal_ = primal_ > 0 ? primal_ : 1;
    dual_ = dual_ > 0 ? dual_ : 1;
    slight_ = conic::kUsualRegularisation * dual_ / primal_;
    for (int j = 0; j < std::ssize(columns_); ++j) {
      enter(j, columns_[j].piece);
    }
    for (int i = 0; i < std::ssize(rows_); ++i) {
      if (row(i).equality ? row(i).defined < 0 || !columns_[row(i).defined].is_free() : rows_[i].z > 0) {
        activate(i);
      }
    }
    for (const int i : polytope.definitions) {
      rows_[i].z = active_.has(i) ? rows_[i].z : 0;
    }
  }

  DualNewtonResult run() {
    // About what the interior-point method would cost.
    constexpr int kMostPasses = 400;
    const std::int64_t size = 1 + std::ssize(columns_) + std::ssize(matrix().values);
    const std::int64_t allowance = kMostPasses * size;
    bool settled = false;
    place_columns();
    while (!settled && settle_components(allowance)) {
      work_ += size / 2 + 1;
      settled = place_columns() && hold_defined_columns() && add_broken_rows() && waiting_.empty();
    }
    return {settled, static_cast<int>(1 + work_ / size)};
  }

  void write(conic::PrimalDual& point) const {
    point.x.resize(columns_.size() + polytope_->amounts.size());
    point.z.assign(polytope_->conic_rows, 0);
    for (int j = 0; j < std::ssize(columns_); ++j) {
      write_column(j, point);
    }
    for (int i = 0; i < std::ssize(rows_); ++i) {
      point.z[row(i).row] = rows_[i].z;
      if (row(i).link >= 0) {
        const LinkTerms& link = terms_[row(i).link];
        point.x[polytope_->amounts[row(i).link]] =
            active_.has(i) ? matrix().dot(i, x_) - (row(i).limit - link.shift) : -link.price / link.penalty;
      }
    }
  }

 private:
  [[nodiscard]] const SparseRows& matrix() const { return polytope_->matrix; }
  [[nodiscard]] const Polytope::Column& column(int j) const { return polytope_->columns[j]; }
  [[nodiscard]] const Polytope::Row& row(int i) const { return polytope_->rows[i]; }

  // One column.

  [[nodiscard]] bool is_hinged(int j) const { return columns_[j].hinged[columns_[j].piece]; }

  /// Of an inner piece.
  [[nodiscard]] double end_of(int j, Piece piece, bool upper) const {
    if (piece == (upper ? kBelowKink : kAboveKink)) {
      return columns_[j].kink;
    }
    return (upper ? column(j).upper : column(j).lower).limit;
  }

  void start_column(int j, double x) {
    const Polytope::Column& own = column(j);
    ColumnState& at = columns_[j];
    const double lower = own.lower.limit;
    const double upper = own.upper.limit;
    at.kink = upper;
    at.hinged = {};
    at.claimed = -1;
    if (own.link >= 0) {
      const double a = own.hinge.coefficient;
      const LinkTerms& link = terms_[own.link];
      const double shifted = link.penalty * (link.shift - own.hinge.limit);
      at.link_slope = {a * (link.price + shifted), std::abs(a) * (std::abs(link.price) + std::abs(shifted))};
      at.link_curvature = link.penalty * a * a;
      at.hinged = {true, true, true, true};
      if (!own.link_is_equality) {
        const double kink = -at.link_slope.value / at.link_curvature;
        at.kink = std::clamp(kink, lower, upper);
        at.hinged = {a > 0 ? kink < lower : kink > lower, a<0, a> 0, a > 0 ? kink < upper : kink > upper};
      }
    }
    const double near = kOnLimit * std::min(std::abs(x), upper - lower);
    at.piece = x <= lower + near   ? kAtLower
               : x >= upper - near ? kAtUpper
               : x < at.kink       ? kBelowKink
                                   : kAboveKink;
    x_[j] = at.is_free() ? x : at.piece == kAtLower ? lower : upper;
    if (std::abs(x_[j]) > primal_ * own.size) {
      primal_ = std::abs(x_[j]) / own.size;
    }
    if (is_hinged(j)) {
      dual_ = std::max(dual_, std::abs(at.link_slope.value + at.link_curvature * x_[j]) * own.size);
    }
  }

  void enter(int j, Piece piece) {
    const Polytope::Column& own = column(j);
    ColumnState& at = columns_[j];
    at.piece = piece;
    at.placed = false;
    at.centre = x_[j];
    at.proximal = compliances_[j] = 0;
    if (at.is_free()) {
      const double curvature = own.curvature + (is_hinged(j) ? at.link_curvature : 0);
      if (curvature * own.size * own.size < slight_) {
        at.proximal = slight_ / (own.size * own.size) - curvature;
      }
      compliances_[j] = 1 / (curvature + at.proximal);
    }
  }

  /// Moves to the end of the present piece, and enters the next that has any length.
  void cross(int j, bool upward) {
    ColumnState& at = columns_[j];
    x_[j] = at.is_free() ? end_of(j, at.piece, upward) : x_[j];
    Piece next = at.piece;
    do {
      next = static_cast<Piece>(next + (upward ? 1 : -1));
    } while (next != kAtLower && next != kAtUpper && end_of(j, next, upward) == x_[j]);
    enter(j, next);
  }

  void find_gradient(int j) {
    const Polytope::Column& own = column(j);
    ColumnState& at = columns_[j];
    SizedSum sum{own.slope, std::abs(own.slope)};
    double curvature = own.curvature;
    if (is_hinged(j)) {
      sum = {sum.value + at.link_slope.value, sum.size + at.link_slope.size};
      curvature += at.link_curvature;
    }
    sum.add(curvature * x_[j]);
    active_.each_in(j, [&](int i, double value) { sum.add(value * rows_[i].z); });
    at.gradient = sum;
  }

  /// Whether that gradient is 0, as far as rounding can tell.
  [[nodiscard]] bool is_level(int j) const {
    const SizedSum& gradient = columns_[j].gradient;
    const double beyond = std::abs(gradient.value) - kRoundingShare * gradient.size;
    const Polytope::Column& own = column(j);
    return beyond <= 0 ||
           beyond * own.size <=
               kRoundingShare * dual_ *
                   (own.curvature > 0 || own.is_boxed() ? kLeastTermsShare : kLeastFlatTermsShare);
  }

  /// Whether a column that is at a bound would leave it, if its gradient had this sign.
  [[nodiscard]] bool is_lifted(int j, double gradient) const {
    return !((columns_[j].piece == kAtLower ? gradient : -gradient) >= 0) &&
           column(j).lower.limit < column(j).upper.limit;
  }

  /// Moves each column to its best for the present multipliers. True if all were there. Beside an offset such
  /// as a timestamp, what passes as rounding still holds digits, so new terms are followed however slight.
  bool place_columns() {
    bool placed = true;
    for (int j = 0; j < std::ssize(columns_); ++j) {
      ColumnState& at = columns_[j];
      if (!at.placed) {
        find_gradient(j);
        const bool follows = turn_ == 0 && at.is_free() && at.proximal == 0;
        at.placed = !(at.is_free() || is_lifted(j, at.gradient.value)) || (!follows && is_level(j));
      }
      if (at.placed) {
        continue;
      }
      placed = false;
      double left = at.gradient.value;
      const bool upward = at.is_free() ? left < 0 : at.piece == kAtLower;
      at.centre = x_[j];
      do {
        if (at.is_free()) {
          const double room = end_of(j, at.piece, upward) - x_[j];
          if (const double move = -left * compliances_[j]; !(std::abs(move) > std::abs(room))) {
            x_[j] += move;
            break;
          }
          left += room / compliances_[j];
        }
        cross(j, upward);
      } while (at.is_free());
      disturb_rows_of(j);
    }
    return placed;
  }

  void write_column(int j, conic::PrimalDual& point) const {
    const Polytope::Column& own = column(j);
    const ColumnState& at = columns_[j];
    point.x[own.unknown] = std::clamp(x_[j], own.lower.limit, own.upper.limit);
    const double gradient = at.gradient.value;
    const bool held = !at.is_free() && gradient != 0 && !is_lifted(j, gradient);
    if (held) {
      const Polytope::Single& bound = gradient > 0 ? own.lower : own.upper;
      point.z[bound.row] = -gradient / bound.coefficient;
    }
    if (own.link < 0) {
      return;
    }
    const double a = own.hinge.coefficient;
    const LinkTerms& link = terms_[own.link];
    const double amount =
        is_hinged(j) ? a * x_[j] + (link.shift - own.hinge.limit) : -link.price / link.penalty;
    point.x[polytope_->amounts[own.link]] = amount;
    // The link's multiplier has the fewest digits, so it takes up what is left of the gradient.
    const double z =
        is_hinged(j) ? (at.link_slope.value + at.link_curvature * x_[j] - (held ? 0 : gradient)) / a : 0;
    point.z[own.hinge.row] = own.link_is_equality ? z : std::max(z, 0.0);
  }

  // Which rows are active, and which columns without a cost are held.

  void start_row(int i, double z) {
    rows_[i] = {.z = row(i).equality ? z : std::max(z, 0.0), .limit = row(i).limit};
    softness_[i].compliance = 0;
    if (row(i).link >= 0) {
      const LinkTerms& link = terms_[row(i).link];
      softness_[i].compliance = 1 / link.penalty;
      rows_[i].limit -= link.shift + link.price / link.penalty;
    }
    dual_ = std::max(dual_, std::abs(z) * row(i).size);
  }

  [[nodiscard]] double rounding_of_row(int i, double terms) const {
    return kRoundingShare * (terms + std::abs(rows_[i].limit) + kLeastTermsShare * primal_ * row(i).size);
  }

  void disturb(int i) {
    if (std::exchange(rows_[i].due, turn_ + 1) != turn_ + 1) {
      waiting_.push_back(i);
    }
  }

  void disturb_rows_of(int j) {
    active_.each_in(j, [&](int i, double /*value*/) { disturb(i); });
  }

  /// With the rows that define its columns.
  void activate(int first) {
    if (active_.has(first)) {
      return;
    }
    active_.add(first);
    for (pending_.assign(1, first); !pending_.empty();) {
      const int i = pending_.back();
      pending_.pop_back();
      softness_[i].spare = conic::kUsualRegularisation * row(i).size * row(i).size * primal_ / dual_;
      disturb(i);
      matrix().each(i, [&](int j, double /*value*/) {
        if (const int definer = column(j).definer; definer >= 0 && !active_.has(definer)) {
          active_.add(definer);
          pending_.push_back(definer);
        }
      });
    }
  }

  /// Of the broken rows that have a column in common, only the worst joins. True if none is broken.
  bool add_broken_rows() {
    ranked_.clear();
    for (int i = 0; i < std::ssize(rows_); ++i) {
      if (!active_.has(i) && !row(i).equality && matrix().dot(i, x_) > rows_[i].limit) {
        const SizedSum terms = matrix().sized_dot(i, x_);
        if (const double excess = terms.value - rows_[i].limit; excess > rounding_of_row(i, terms.size)) {
          ranked_.emplace_back(-excess / row(i).size, i);
        }
      }
    }
    std::ranges::sort(ranked_);
    for (const auto& [excess, i] : ranked_) {
      bool alone = true;
      matrix().each(i, [&](int j, double /*value*/) { alone = alone && columns_[j].claimed != turn_; });
      if (alone) {
        matrix().each(i, [&](int j, double /*value*/) { columns_[j].claimed = turn_; });
        activate(i);
      }
    }
    return ranked_.empty();
  }

  /// A column without a cost, such as a state of charge, strays beyond its bounds while others take steps.
  void note_if_stray(int j, double share) {
    const Polytope::Column& own = column(j);
    const double x = x_[j];
    const double excess = std::max(own.lower.limit - x, x - own.upper.limit);
    if (excess > 0 && excess > share * (std::abs(x) + kLeastTermsShare * primal_ * own.size)) {
      ranked_.emplace_back(excess / own.size, j);
    }
  }

  /// Neighbours stray together, and holding the worst of them brings back the rest. True if there are none.
  bool hold_strays() {
    const auto stretch = static_cast<std::ptrdiff_t>(16 + std::sqrt(ranked_.size()));
    for (auto first = ranked_.begin(); first != ranked_.end();) {
      const auto last = first + std::min(stretch, ranked_.end() - first);
      const int j = std::max_element(std::exchange(first, last), last)->second;
      cross(j, x_[j] > column(j).upper.limit);
      if (column(j).definer >= 0) {
        activate(column(j).definer);
      }
      disturb_rows_of(j);
    }
    return ranked_.empty();
  }

  /// Finds the columns that inactive rows define. True if all are within their bounds.
  bool hold_defined_columns() {
    ranked_.clear();
    for (const int i : polytope_->definitions) {
      if (!active_.has(i)) {
        const int defined = row(i).defined;
        double rest = rows_[i].limit;
        double own = 0;
        matrix().each(i, [&](int j, double value) {
          own = j == defined ? value : own;
          rest -= j == defined ? 0 : value * x_[j];
        });
        columns_[defined].centre = x_[defined] = rest / own;
        note_if_stray(defined, kRoundingShare);
      }
    }
    return hold_strays();
  }

  // The steps of one component.

  /// All take turns, so that small ones merge in pairs. False if one fails, or the work passes the allowance.
  bool settle_components(std::int64_t allowance) {
    do {
      CancellationScope::poll();
      ++turn_;
      stepping_.swap(waiting_);
      waiting_.clear();
      for (const int i : stepping_) {
        if (rows_[i].due == turn_ && active_.has(i) && (!advance_component(i) || work_ > allowance)) {
          return false;
        }
      }
    } while (!waiting_.empty());
    return work_ <= allowance;
  }

  /// Takes steps until it is solved or its pieces change. False if it cannot.
  bool advance_component(int seed) {
    constexpr int kMostRefinements = 12;
    // Until its digits are there, a column may only seem to have strayed.
    constexpr double kPlainStray = 1e-5;
    active_.gather(seed, compliances_);
    for (const int i : active_.rows()) {
      rows_[i].due = 0;
    }
    loosen_chains();
    for (int step = 0; step < kMostRefinements; ++step) {
      work_ += 1 + active_.entry_count();
      const bool solved = linearise() && (turn_ > 1 || step > 0);
      if (solved || step > 0) {
        ranked_.clear();
        for (const int j : active_.columns()) {
          note_if_stray(j, solved ? kRoundingShare : kPlainStray);
        }
        if (!hold_strays()) {
          disturb_component();
          return true;
        }
      }
      if (solved) {
        return true;
      }
      if (step == 0 && !factor()) {
        return false;
      }
      const Step taken = take_step();
      if (taken != Step::kWhole) {
        disturb_component();
        relax_windows();
        return taken == Step::kChanged;
      }
    }
    return false;
  }

  bool factor() {
    constexpr std::int64_t kSmallFactor = 20'000;
    constexpr std::int64_t kOperationsPerEntry = 32;
    constexpr std::int64_t kOperationsPerWork = 8;
    const bool done =
        active_.factor(compliances_, softness_, kSmallFactor + kOperationsPerEntry * active_.entry_count());
    work_ += active_.operations() / kOperationsPerWork;
    return done;
  }

  /// A change where the cost is flat ends a step, so a long component would take one step for each. Those
  /// that the last step did not reach are instead made in windows about them, with all other multipliers
  /// held.
  void relax_windows() {
    constexpr std::size_t kWindow = 32;
    constexpr int kMostSteps = 24;
    if (active_.rows().size() < 4 * kWindow) {
      return;
    }
    seeds_.swap(unreached_);
    for (const int seed : seeds_) {
      for (int step = rows_[seed].relaxed == turn_ ? kMostSteps : 0; step < kMostSteps && active_.has(seed);
           ++step) {
        active_.gather(seed, compliances_, kWindow);
        work_ += 1 + active_.entry_count();
        for (const int i : active_.rows().first(active_.rows().size() / 2)) {
          rows_[i].relaxed = turn_;
        }
        if (active_.rows().empty() || linearise() || !factor() || take_step() != Step::kChanged) {
          break;
        }
      }
    }
  }

  /// The proximal terms along a chain add up, so a long one gets slighter ones.
  void loosen_chains() {
    constexpr double kShortChain = 4;
    const double slight = slight_ * kShortChain / static_cast<double>(active_.rows().size());
    if (slight >= slight_) {
      return;
    }
    const double compliance = 1 / slight;
    for (const int j : active_.columns()) {
      if (columns_[j].is_free() && column(j).is_costless()) {
        compliances_[j] = compliance * column(j).size * column(j).size;
        columns_[j].proximal = 1 / compliances_[j];
      }
    }
  }

  void disturb_component() {
    for (const int i : active_.rows()) {
      disturb(i);
    }
  }

  /// Finds the dual function's gradient. True if the component is solved.
  bool linearise() {
    bool solved = true;
    for (const int j : active_.columns()) {
      ColumnState& at = columns_[j];
      at.pull = at.rate = at.since = 0;
      if (at.is_free()) {
        if (!at.placed) {
          find_gradient(j);
          at.placed = is_level(j);
        }
        solved = solved && at.placed;
        // Where the cost is flat, rounding would pull a long way.
        const double force = at.gradient.value + at.proximal * (x_[j] - at.centre);
        at.pull = std::abs(force) <= kIgnoredShare * kRoundingShare * at.gradient.size
                      ? 0
                      : compliances_[j] * force;
      }
    }
    const std::span<const int> rows = active_.rows();
    excesses_.resize(rows.size());
    noise_.resize(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const int i = rows[k];
      SizedSum excess{-rows_[i].limit, 0};
      excess.add(-softness_[i].compliance * rows_[i].z);
      double pull = 0;
      matrix().each(i, [&](int j, double value) {
        excess.add(value * x_[j]);
        pull += value * columns_[j].pull;
      });
      noise_[k] = rounding_of_row(i, excess.size);
      solved = solved && std::abs(excess.value) <= noise_[k];
      excesses_[k] = (std::abs(excess.value) <= noise_[k] * kIgnoredShare ? 0 : excess.value) - pull;
      noise_[k] /= 2;
    }
    return solved;
  }

  enum class Step : std::uint8_t { kWhole, kChanged, kFailed };

  /// The dual function along a step.
  struct Line {
    double slope = 0;
    double bend = 0;            ///< How fast the slope falls.
    double longest = HUGE_VAL;  ///< At which an inequality's multiplier is 0.
  };

  Step take_step() {
    const std::span<const int> rows = active_.rows();
    rises_ = excesses_;
    const bool consistent = active_.solve(rises_, noise_);
    Line line{.slope = dot(rises_, excesses_)};
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const int i = rows[k];
      const double rise = rises_[k];
      matrix().each(i, [&](int j, double value) { columns_[j].rate += value * rise; });
      line.bend += softness_[i].compliance * rise * rise;
      if (!row(i).equality && rise < 0) {
        line.longest = std::min(line.longest, rows_[i].z / -rise);
      }
    }
    ranked_.clear();
    bool whole = consistent && line.longest > 1;
    for (const int j : active_.columns()) {
      ColumnState& at = columns_[j];
      line.bend += compliances_[j] * at.rate * at.rate;
      if (at.rate == 0 || (at.is_free() ? column(j).is_costless() : !is_lifted(j, at.rate))) {
        continue;
      }
      if (!at.is_free() && !at.placed) {
        find_gradient(j);
      }
      if (const double length = next_change(j); length < std::max(line.longest, 1.0)) {
        ranked_.emplace_back(length, j);
        whole = whole && length >= 1;
      }
    }
    changed_ = false;
    const double length = whole ? 1 : search(line);
    if (!std::isfinite(length + line.slope)) {
      return Step::kFailed;
    }
    note_unreached(length);
    move(length);
    return changed_ ? Step::kChanged : Step::kWhole;
  }

  /// The length of the step at which the column leaves its piece.
  [[nodiscard]] double next_change(int j) const {
    const ColumnState& at = columns_[j];
    if (!at.is_free()) {
      return std::max(-at.gradient.value / at.rate, 0.0);
    }
    const double room = end_of(j, at.piece, at.rate < 0) - (x_[j] - at.pull);
    return at.since + std::max(room / (-compliances_[j] * at.rate), 0.0);
  }

  /// Finds the line's highest point, and takes the columns through their changes up to there.
  double search(Line line) {
    // Less of the slope may be rounding, which would lead far along a level direction.
    constexpr double kSpent = 1e-6;
    const double least_slope = kSpent * line.slope;
    std::ranges::make_heap(ranked_, std::greater{});
    for (double length = 0;;) {
      const double next = ranked_.empty() ? line.longest : std::min(ranked_.front().first, line.longest);
      if (line.bend > 0 && line.slope <= line.bend * (next - length)) {
        return std::min(length + std::max(line.slope, 0.0) / line.bend, next);
      }
      if (!(next < line.longest)) {
        return next;
      }
      line.slope -= line.bend * (next - std::exchange(length, next));
      std::ranges::pop_heap(ranked_, std::greater{});
      const int j = ranked_.back().second;
      ranked_.pop_back();
      ColumnState& at = columns_[j];
      const double before = compliances_[j];
      cross(j, at.rate < 0);
      at.pull = 0;
      at.since = length;
      line.bend += (compliances_[j] - before) * at.rate * at.rate;
      changed_ = true;
      disturb_rows_of(j);
      if (line.slope <= least_slope) {
        return length;
      }
      if (const double then = at.is_free() ? next_change(j) : HUGE_VAL; then < line.longest) {
        ranked_.emplace_back(then, j);
        std::ranges::push_heap(ranked_, std::greater{});
      }
    }
  }

  /// The rows at which the whole step would have met further changes.
  void note_unreached(double length) {
    constexpr double kLongEnough = 0.5;
    unreached_.clear();
    if (length >= kLongEnough) {
      return;
    }
    for (const auto& [when, j] : ranked_) {
      if (when < 1) {
        active_.each_in(j, [&](int i, double /*value*/) { unreached_.push_back(i); });
      }
    }
    for (std::size_t k = 0; k < rises_.size(); ++k) {
      if (const int i = active_.rows()[k]; !row(i).equality && rows_[i].z + rises_[k] < 0) {
        unreached_.push_back(i);
      }
    }
    std::ranges::sort(unreached_);
  }

  void move(double length) {
    const std::span<const int> rows = active_.rows();
    for (std::size_t k = 0; k < rows.size(); ++k) {
      RowState& at = rows_[rows[k]];
      const bool leaves = !row(rows[k]).equality && rises_[k] < 0 && at.z / -rises_[k] <= length;
      at.z = leaves ? 0 : at.z + length * rises_[k];
      if (leaves) {
        active_.remove(rows[k]);
        changed_ = true;
      }
    }
    for (const int j : active_.columns()) {
      ColumnState& at = columns_[j];
      at.placed = false;
      if (at.is_free()) {
        x_[j] -= at.pull + (length - at.since) * compliances_[j] * at.rate;
        const bool above = x_[j] > end_of(j, at.piece, true);
        if ((above || x_[j] < end_of(j, at.piece, false)) && !column(j).is_costless()) {
          cross(j, above);
          disturb_rows_of(j);
          changed_ = true;
        }
        // Only a solved proximal problem gets a new centre.
        at.centre = changed_ ? at.centre : x_[j];
      }
    }
  }

  const Polytope* polytope_ = nullptr;
  std::span<const LinkTerms> terms_;
  double primal_ = 1;
  double dual_ = 1;
  double slight_ = 0;  ///< The least curvature, in the equilibrated units.
  std::int64_t work_ = 0;

  std::vector<ColumnState> columns_;
  std::vector<double> x_;
  std::vector<double> compliances_;  ///< One over a column's curvature, and 0 at a bound.
  std::vector<RowState> rows_;
  std::vector<ActiveRows::Softness> softness_;
  ActiveRows active_;

  int turn_ = 0;
  std::vector<int> stepping_;  ///< The rows that are due in this turn, and in the next.
  std::vector<int> waiting_;
  std::vector<int> pending_;
  std::vector<Ranked> ranked_;
  std::vector<int> unreached_;
  std::vector<int> seeds_;

  /// Per row of the component.
  std::vector<double> excesses_;
  std::vector<double> noise_;
  std::vector<double> rises_;

  bool changed_ = false;  ///< A piece or the active rows, in this step.
};

}  // namespace

DualNewtonResult settle_by_dual_newton(const Polytope& polytope, std::span<const LinkTerms> terms,
                                       conic::PrimalDual& point) {
  if (!std::ranges::all_of(terms, [](const LinkTerms& link) { return link.penalty > 0; })) {
    return {};
  }
  // One for each thread, since a process may host many thousands of agents.
  thread_local DualNewton shared;
  DualNewton& method = shared;
  method.start(polytope, terms, point);
  const DualNewtonResult result = method.run();
  if (result.settled) {
    method.write(point);
  }
  return result;
}

}  // namespace saddlenet
