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

#include "agent/method/basis.hpp"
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
        first_exchange_(starts_warm(context.setup) ? 1 : context.tally.delay() + 2),
        point_(context.starting_point()),
        potentials_(context.starting_potentials(point_)),
        pulls_(layout_.size()),
        basis_(context),
        lanes_(context, potentials_),
        terms_(model_.plain_terms()) {
    first_conductances_ = lanes_.conductances();
    if (context.tally.is_root()) {
      steering_.emplace(context.commons(), context.tally.delay(), first_exchange_);
    }
  }

  void speak(std::span<Payload> outbox) override {
    if (stepping()) {
      if (!context_.fault) {
        respond();
      }
      lanes_.send(potentials_, outbox);
    } else if (context_.exchange == 1 && context_.setup.resumed_rounds) {
      lanes_.send_state(outbox);
    } else if (context_.exchange == 1) {
      lanes_.send(guess_conductances(context_), outbox);
    }
  }

  void listen(std::span<const Payload* const> inbox) override {
    if (stepping()) {
      lanes_.receive(inbox, potentials_);
    } else if (context_.exchange == 1 && context_.setup.resumed_rounds) {
      lanes_.meet_halfway(inbox);
    } else if (context_.exchange == 1) {
      lanes_.adopt_provisional(inbox, guess_conductances(context_));
    }
  }

  bool conclude() override {
    const std::int64_t exchange = context_.exchange;
    if (exchange == 1 && !iterating()) {
      context_.tally.open(Topic::kScale, exchange, scale_sheet(context_));
    }
    if (lanes_.has_step()) {
      if (iterating() && lanes_.steps_since_restart() % ballot_spacing_ == 0) {
        report_progress();
      }
      lanes_.advance();
    }
    return exchange == last_exchange() ||
           (iterating() && exchange < last_exchange() && (exchange - first_exchange_) % ballot_spacing_ == 0);
  }

  void check(Candidate& candidate) override {
    // The check costs a good part of a solve, and cannot matter while the links are far from rest.
    constexpr double kNearRest = 1e-8;
    candidate.step = lanes_.squared_step();
    candidate.state = lanes_.squared_state();
    if (iterating() && !context_.fault && (candidate.step <= kNearRest * candidate.state || candidate.last)) {
      candidate.local_gap = model_.response_gap(terms_);
    }
  }

  [[nodiscard]] Candidate candidate() const override {
    Candidate taken{.exchange = context_.exchange,
                    .round = iterating() ? context_.exchange : 0,
                    .last = context_.exchange >= last_exchange(),
                    .point = point_,
                    .potentials = potentials_,
                    .outflows = lanes_.outflows(),
                    .pulls = pulls_};
    for (const int entry : basis_.entries()) {
      taken.potentials[entry] = point_[layout_.entries[entry].column];
    }
    basis_.apply(&Shear::unshear_pulls, taken.outflows);
    basis_.apply(&Shear::unshear_pulls, taken.pulls);
    taken.pulls.erase(taken.pulls.begin(), taken.pulls.begin() + layout_.row_count);
    return taken;
  }

  void reconsider() override {
    if (!basis_.entries().empty()) {
      context_.tally.open(Topic::kBasis, context_.exchange, {{basis_.take_gram(), {}}, {}});
    }
  }

  Sheet decide(const Ballot& total) override {
    if (total.topic == Topic::kBasis) {
      const Shear shear = decorrelate(total.sheet.head.sums).value_or(Shear{});
      return {{shear.lower, shear.shares}, {}};
    }
    if (total.opened < rebased_at_) {
      return Course{}.to_sheet();
    }
    return total.topic == Topic::kScale ? first_conductances(total.sheet, context_.commons())
                                        : steering_.value().decide(total);
  }

  void obey(const Ballot& verdict) override {
    if (verdict.topic == Topic::kBasis) {
      rebase({verdict.sheet.head.sums, verdict.sheet.head.maxima});
      return;
    }
    const Course course = verdict.opened < rebased_at_ ? Course{} : Course::from_sheet(verdict.sheet);
    if (course.action == Course::Action::kRestart) {
      epoch_length_ = lanes_.steps_since_restart();
      LaneValues state = lanes_.midpoint();
      before_jump_.clear();
      if (!course.mixture.empty()) {
        before_jump_ = std::exchange(state, trail_.mix(verdict.opened, course.mixture));
      }
      const std::vector<double> factors = entries_of(layout_, verdict.sheet);
      lanes_.drop_provisional(factors, state);
      lanes_.restart(std::move(state), factors, course.damping);
    } else if (course.action == Course::Action::kGoBack) {
      lanes_.restart(before_jump_.empty() ? lanes_.midpoint() : before_jump_, {}, course.damping);
      trail_.clear();
    }
    if (verdict.topic == Topic::kScale) {
      first_conductances_ = lanes_.conductances();
    }
    trail_.settle(verdict.opened);
  }

  [[nodiscard]] std::int64_t rounds() const override {
    return std::min(context_.earlier_rounds + context_.exchange, context_.max_rounds());
  }

  void describe(const Candidate& /*answer*/, Outcome& outcome) const override {
    outcome.rounds = rounds();
    outcome.setup_rounds = context_.earlier_rounds + context_.exchange - rounds();
    if (iterating() && basis_.is_plain()) {
      outcome.point.links = lanes_.link_state();
    }
  }

  [[nodiscard]] std::vector<NamedValues> own_flows() const override {
    LaneValues state = lanes_.midpoint();
    if (!basis_.is_plain()) {
      lanes_.change_coordinates(
          state, [&](auto flows, auto /*potentials*/) { basis_.apply(&Shear::unshear_pulls, flows); });
    }
    return lanes_.own_flows(state);
  }

  void archive(Archive& archive) override {
    archive(lanes_, before_jump_, epoch_length_, next_mark_, inaccurate_solves_, basis_, rebased_at_);
    archive.fixed(point_, potentials_, pulls_, first_conductances_);
    if (archive.loading() && !basis_.is_plain()) {
      model_.link_through(basis_.entries(), basis_.forms(layout_));
    }
    trail_.archive(archive, lanes_.size());
    Archive::expect(before_jump_.empty() || before_jump_.size() == lanes_.size());
    if (steering_) {
      archive(*steering_);
    }
  }

 private:
  [[nodiscard]] bool iterating() const { return context_.exchange >= first_exchange_; }

  /// Before that, a cold start steps with provisional conductances, and a resumed run waits. In the first
  /// exchange the two ends of each link agree on those, or on its state.
  [[nodiscard]] bool stepping() const {
    return iterating() || (context_.exchange > 1 && !context_.setup.resumed_rounds);
  }

  /// The last that can be measured within the round limit. With shared variables, a second ballot measures
  /// their mean.
  [[nodiscard]] std::int64_t last_exchange() const {
    const std::int64_t stopping =
        std::int64_t{context_.tally.delay()} * (context_.commons().shared.empty() ? 1 : 2);
    return std::max(first_exchange_, context_.max_rounds() - context_.earlier_rounds - stopping);
  }

  /// Goes on in other coordinates. All that the steering had learnt belongs to the old ones.
  void rebase(const Shear& shear) {
    if (shear.lower.empty()) {
      return;
    }
    basis_.compose(shear);
    model_.link_through(basis_.entries(), basis_.forms(layout_));
    LaneValues state = lanes_.midpoint();
    lanes_.change_coordinates(state, [&](auto flows, auto potentials) {
      basis_.apply(shear, &Shear::shear_pulls, flows);
      basis_.apply(shear, &Shear::shear_values, potentials);
    });
    basis_.apply(shear, &Shear::shear_values, potentials_);
    basis_.apply(shear, &Shear::shear_pulls, pulls_);
    for (std::size_t k = 0; k < shear.shares.size(); ++k) {
      first_conductances_[basis_.entries()[k]] *= shear.shares[k];
    }
    std::vector<double> factors(layout_.size());
    std::ranges::transform(first_conductances_, lanes_.conductances(), factors.begin(), std::divides{});
    lanes_.restart(std::move(state), factors, kMostDamping);
    trail_.clear();
    before_jump_.clear();
    rebased_at_ = context_.exchange + 1;
    if (steering_) {
      steering_.emplace(context_.commons(), context_.tally.delay(), rebased_at_);
    }
  }

  /// Rounding may spoil a solve now and then, as while the conductances are far off, but not for long.
  bool accept(SolveStatus status) {
    constexpr int kPatience = 50;
    const bool spoilt = status == SolveStatus::kInaccurate && !model_.responded_roughly(terms_);
    inaccurate_solves_ = spoilt ? inaccurate_solves_ + 1 : 0;
    if (inaccurate_solves_ > (layout_.size() == 0 ? 0 : kPatience)) {
      context_.fail(Status::kInaccurate,
                    std::string("its own problem cannot be solved in double precision; ") + kRescalingAdvice);
    }
    return context_.accept(status);
  }

  /// Solves the agent's own problem under the lanes' loads. A fault leaves the last answer standing.
  void respond() {
    lanes_.find_loads(loads_);
    for (int index = 0; index < layout_.size(); ++index) {
      const Entry& entry = layout_.entries[index];
      const Load& load = loads_[index];
      if (const int link = model_.link_of(index); entry.column >= 0) {
        terms_.links[link] = {.penalty = load.conductance, .shift = -load.supply / load.conductance};
      } else if (link >= 0) {
        terms_.links[link] = {.penalty = 1 / load.conductance, .shift = load.supply + entry.excess(0)};
      }
    }
    const SolveStatus status = model_.respond(terms_, context_.local_tolerance(), next_point_);
    if (!accept(status) && context_.fault->status != Status::kInaccurate) {
      return;
    }
    next_potentials_.resize(layout_.size());
    for (int index = 0; index < layout_.size(); ++index) {
      next_potentials_[index] = solved_potential(index);
    }
    basis_.apply(&Shear::shear_values, next_potentials_);
    if (!context_.accept_finite(next_potentials_, "prices or shared variables")) {
      return;
    }
    potentials_.swap(next_potentials_);
    point_.swap(next_point_);
    for (int index = layout_.row_count; index < layout_.size(); ++index) {
      pulls_[index] = model_.response_price(index);
    }
    basis_.observe(pulls_);
    for (int index = layout_.row_count; index < layout_.size(); ++index) {
      // Where every agent is content, as in an exact fit, rounding is all that is left of a pull.
      constexpr double kRounding = 1e-14;
      pulls_[index] =
          std::abs(pulls_[index]) < kRounding * std::abs(loads_[index].supply) ? 0 : pulls_[index];
    }
  }

  [[nodiscard]] double solved_potential(int index) const {
    const Entry& entry = layout_.entries[index];
    if (entry.column >= 0) {
      return next_point_[entry.column];
    }
    if (model_.link_of(index) >= 0) {
      return model_.response_price(index);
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
  std::vector<double> point_;
  std::vector<double> potentials_;
  std::vector<double> pulls_;
  Basis basis_;  ///< The potentials, the pulls and the lanes are in its coordinates.
  std::vector<double> first_conductances_;
  std::int64_t rebased_at_ = 0;
  Lanes lanes_;
  LocalTerms terms_;
  int inaccurate_solves_ = 0;  ///< In a row.
  Trail trail_;
  LaneValues before_jump_;
  std::int64_t epoch_length_ = 0;  ///< Steps between the last two restarts.
  std::int64_t next_mark_ = 0;
  std::optional<Steering> steering_;  ///< At the root only.
  std::vector<Load> loads_;
  std::vector<double> next_point_;
  std::vector<double> next_potentials_;
};

}  // namespace

std::unique_ptr<Iteration> make_splitting(Context& context) { return std::make_unique<Splitting>(context); }

}  // namespace saddlenet
