// Peaceman-Rachford splitting on the links, with momentum, restarts and a conductance per entry.
//
// With C = sum of c and s = sum of (c p - f) over an agent's lanes of one entry, each round is:
//
//     x = argmin f_i(x) + sum over rows of cut(g(x) + s)^2 / (2 C) + sum over shared of C / 2 (D - s / C)^2
//     v = cut(g(x) + s) / C for a row, D for a shared variable;   send v to the neighbours
//     T(f, p) = (f + c (v_i - v_j), v_i + v_j - p)
//     z <- z + ((1 + 0.85 (a - 2)) (T z - z) + k (T z - T z')) / (k + a)      z = (f, p), z' the one before
//
// where k = 0, 1, ... counts from the last restart, and a >= 2 is the damping. T is nonexpansive in the norm
// sum of (f^2 / c + c p^2), and its fixed points are the solutions.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "agent/method/extrapolation.hpp"
#include "agent/method/iteration.hpp"
#include "agent/method/lanes.hpp"
#include "agent/method/steering.hpp"

namespace saddlenet {
namespace {

/// Ballots of one kind that are under way at a time. More would cost much and learn little sooner.
constexpr int kBallotsPerDelay = 4;

class Splitting final : public Iteration {
 public:
  explicit Splitting(Context& context)
      : context_(context),
        model_(*context.model),
        layout_(context.layout()),
        ballot_spacing_(std::max(1, context.tally.delay() / kBallotsPerDelay)),
        // A cold start first agrees on its conductances, by a ballot opened after exchange 1.
        first_exchange_(context.setup.warm_start.links.empty() ? context.tally.delay() + 2 : 1),
        last_exchange_(std::max(first_exchange_, context.max_rounds() - stopping_rounds())),
        point_(context.starting_point()),
        potentials_(context.starting_potentials(point_)),
        pulls_(layout_.size() - layout_.row_count),
        lanes_(context, potentials_) {
    model_.solver().start_from(point_);
    if (context.tally.is_root()) {
      steering_.emplace(context.commons(), context.tally.delay(), first_exchange_);
    }
  }

  void speak(std::span<Payload> outbox) override {
    if (!iterating()) {
      return;
    }
    if (!context_.fault) {
      respond();
    }
    lanes_.send(potentials_, outbox);
  }

  void listen(std::span<const Payload* const> inbox) override {
    if (iterating()) {
      lanes_.receive(inbox, potentials_);
    }
  }

  bool conclude() override {
    const std::int64_t exchange = context_.exchange;
    if (exchange == 1 && !iterating()) {
      context_.tally.open(Topic::kScale, exchange, scale_sheet(context_));
    }
    if (lanes_.has_step()) {
      if (lanes_.steps_since_restart() % ballot_spacing_ == 0) {
        report_progress();
      }
      lanes_.advance();
    }
    return exchange == last_exchange_ ||
           (iterating() && exchange < last_exchange_ && (exchange - first_exchange_) % ballot_spacing_ == 0);
  }

  [[nodiscard]] Candidate candidate() const override {
    return {.exchange = context_.exchange,
            .round = iterating() ? context_.exchange : 0,
            .last = context_.exchange >= last_exchange_,
            .point = point_,
            .potentials = potentials_,
            .outflows = lanes_.outflows(),
            .pulls = pulls_,
            .solver_error = model_.solver().error()};
  }

  Sheet decide(const Ballot& total) override {
    return total.topic == Topic::kScale ? first_conductances(total.sheet, context_.commons())
                                        : steering_.value().decide(total);
  }

  void obey(const Ballot& verdict) override {
    const Course course = Course::from_sheet(verdict.sheet);
    if (course.action == Course::Action::kRestart) {
      epoch_length_ = lanes_.steps_since_restart();
      LaneValues state = lanes_.midpoint();
      before_jump_.clear();
      if (!course.mixture.empty()) {
        before_jump_ = std::exchange(state, trail_.mix(verdict.opened, course.mixture));
      }
      lanes_.restart(std::move(state), entries_of(layout_, verdict.sheet), course.damping);
    } else if (course.action == Course::Action::kGoBack) {
      lanes_.restart(before_jump_.empty() ? lanes_.midpoint() : before_jump_, {}, course.damping);
      trail_.clear();
    }
    trail_.settle(verdict.opened);
  }

  [[nodiscard]] std::int64_t rounds() const override {
    return std::min(context_.exchange, context_.max_rounds());
  }

  void describe(const Candidate& /*answer*/, Outcome& outcome) const override {
    outcome.rounds = rounds();
    outcome.setup_rounds = context_.exchange - rounds();
    if (iterating() && outcome.status != Status::kFailed) {
      outcome.point.links = lanes_.link_state();
    }
  }

  void archive(Archive& archive) override {
    archive(lanes_, before_jump_, epoch_length_, next_mark_);
    archive.fixed(point_, potentials_, pulls_);
    trail_.archive(archive, lanes_.size());
    Archive::expect(before_jump_.empty() || before_jump_.size() == lanes_.size());
    if (steering_) {
      archive(*steering_);
    }
  }

 private:
  [[nodiscard]] bool iterating() const { return context_.exchange >= first_exchange_; }

  /// From the last measurement to the end: with shared variables, a second ballot measures their mean.
  [[nodiscard]] std::int64_t stopping_rounds() const {
    return std::int64_t{context_.tally.delay()} * (context_.commons().shared.empty() ? 1 : 2);
  }

  /// Solves the agent's own problem under the lanes' loads. A fault leaves the last answer standing.
  void respond() {
    lanes_.find_loads(loads_);
    LocalSolver& solver = model_.solver();
    LocalTerms& terms = solver.terms();
    for (int index = 0; index < layout_.size(); ++index) {
      const Entry& entry = layout_.entries[index];
      const Load& load = loads_[index];
      if (entry.column >= 0) {
        terms.pull[entry.column] = load.conductance;
        terms.target[entry.column] = load.supply / load.conductance;
      } else if (const int row = model_.solver_row(index); row >= 0) {
        terms.stiffness[row] = 1 / load.conductance;
        terms.shift[row] = load.supply + entry.excess(0);
      }
    }
    if (!context_.accept(solver.solve(context_.local_tolerance()))) {
      return;
    }
    next_potentials_.resize(layout_.size());
    for (int index = 0; index < layout_.size(); ++index) {
      next_potentials_[index] = solved_potential(index);
    }
    if (!context_.accept_finite(next_potentials_, "prices or shared variables")) {
      return;
    }
    potentials_.swap(next_potentials_);
    std::ranges::copy(solver.point(), point_.begin());
    for (int index = layout_.row_count; index < layout_.size(); ++index) {
      // Where every agent is content, as in an exact fit, rounding is all that is left of a pull.
      constexpr double kRounding = 1e-14;
      const double pull = loads_[index].conductance * potentials_[index] - loads_[index].supply;
      pulls_[index - layout_.row_count] =
          std::abs(pull) < kRounding * std::abs(loads_[index].supply) ? 0 : pull;
    }
  }

  [[nodiscard]] double solved_potential(int index) const {
    const Entry& entry = layout_.entries[index];
    if (entry.column >= 0) {
      return model_.solver().point()[entry.column];
    }
    if (const int row = model_.solver_row(index); row >= 0) {
      return model_.solver().force(row);
    }
    const double relayed = (loads_[index].supply + entry.excess(0)) / loads_[index].conductance;
    return entry.signed_price ? relayed : std::max(relayed, 0.0);
  }

  void report_progress() {
    // Slow swings, which make for long epochs, show only between states that are far apart.
    constexpr std::int64_t kMarksPerEpoch = 6;
    std::vector<double> products;
    if (context_.exchange >= next_mark_) {
      next_mark_ = context_.exchange + std::max(lanes_.steps_since_restart(), epoch_length_) / kMarksPerEpoch;
      products = trail_.extend(context_.exchange, lanes_);
    }
    context_.tally.open(Topic::kSteer, context_.exchange, progress_sheet(layout_, lanes_, products));
  }

  Context& context_;
  ModelParticipant& model_;
  const Layout& layout_;
  int ballot_spacing_;
  std::int64_t first_exchange_;
  std::int64_t last_exchange_;  ///< The last that can be measured within the round limit.
  std::vector<double> point_;
  std::vector<double> potentials_;
  std::vector<double> pulls_;
  Lanes lanes_;
  Trail trail_;
  LaneValues before_jump_;
  std::int64_t epoch_length_ = 0;  ///< Steps between the last two restarts.
  std::int64_t next_mark_ = 0;
  std::optional<Steering> steering_;  ///< At the root only.
  std::vector<Load> loads_;
  std::vector<double> next_potentials_;
};

}  // namespace

std::unique_ptr<Iteration> make_splitting(Context& context) { return std::make_unique<Splitting>(context); }

}  // namespace saddlenet
