// Decentralised ADMM in its Peaceman-Rachford form (Lions and Mercier, "Splitting algorithms for the sum of
// two nonlinear operators", 1979), with a consensus constraint on each edge. The usual ADMM would take the
// averaged step z <- (z + T z) / 2; this takes restarted Halpern-type steps (edge_state.cpp).
//
// Each edge holds a dual variable f and a consensus variable p per entry, with a penalty c. With C = sum of c
// and s = sum of (c p - f) over an agent's edges, each round is:
//
//     x = argmin f_i(x) + sum over rows of cut(g(x) + s)^2 / (2 C) + sum over shared of C / 2 (D - s / C)^2
//     v = cut(g(x) + s) / C for a row, D for a shared variable;   send v to the neighbours
//     T(f, p) = (f + c (v_i - v_j), v_i + v_j - p)
//     z <- z + ((1 + relaxation (a - 2)) (T z - z) + k (T z - T z')) / (k + a)
//
// where z = (f, p), z' is the one before, k = 0, 1, ... counts from the last restart, a >= 2 is the damping,
// and cut is the positive part on inequalities. T is nonexpansive in the norm sum of (f^2 / c + c p^2), and
// its fixed points are the solutions.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "agent/method/splitting/anderson.hpp"
#include "agent/method/splitting/basis.hpp"
#include "agent/method/splitting/edge_state.hpp"
#include "agent/method/splitting/first_penalties.hpp"
#include "agent/method/splitting/restart_controller.hpp"
#include "agent/network/iteration/iteration.hpp"

namespace saddlenet {
namespace {

int reduction_spacing_for(const Context& context) {
  const bool large = context.setup.agent_count > kSplitting.large_agent_count;
  return std::max(1, context.reductions.delay() /
                         (large ? kSplitting.large_reductions_per_delay : kSplitting.reductions_per_delay));
}

std::size_t longest_memory_for(const Context& context) {
  return context.setup.agent_count > kSplitting.vast_agent_count ? kSplitting.vast_memory
                                                                 : kSplitting.longest_memory;
}

class Splitting final : public Iteration {
 public:
  explicit Splitting(Context& context)
      : Iteration(context),
        context_(context),
        model_(*context.model),
        layout_(context.layout()),
        reduction_spacing_(reduction_spacing_for(context)),
        // A cold start first agrees on its penalties, by a reduction started after exchange 1.
        first_exchange_(starts_warm(context.setup) ? 2 : context.reductions.delay() + 2),
        point_(context.starting_point()),
        consensus_(context.starting_consensus(point_)),
        shared_duals_(layout_.size()),
        basis_(context),
        edges_(context, consensus_),
        terms_(model_.plain_terms()) {
    first_penalties_ = edges_.penalties();
    if (context.reductions.is_root()) {
      restarts_.emplace(context.public_data(), context.reductions.delay(), first_exchange_);
    }
  }

  void send(std::span<Payload> outbox) override {
    switch (stage()) {
      case Stage::kStepping:
        if (is_responding()) {
          respond();
        }
        edges_.send(consensus_, outbox);
        break;
      case Stage::kGuessingPenalties:
        edges_.send(guess_penalties(context_), outbox);
        break;
      case Stage::kMatchingEnds:
        edges_.send_state(outbox);
        break;
      case Stage::kWaiting:
        break;
    }
  }

  void receive(std::span<const Payload* const> inbox) override {
    switch (stage()) {
      case Stage::kStepping:
        edges_.receive(inbox, consensus_);
        break;
      case Stage::kGuessingPenalties:
        edges_.adopt_provisional(inbox, guess_penalties(context_));
        break;
      case Stage::kMatchingEnds:
        edges_.meet_halfway(inbox);
        break;
      case Stage::kWaiting:
        break;
    }
  }

  bool conclude() override {
    const std::int64_t exchange = context_.exchange;
    if (exchange == 1 && !starts_warm(context_.setup)) {
      context_.reductions.start(exchange, own_scales(context_));
    }
    if (edges_.has_step()) {
      if (iterating() && edges_.steps_since_restart() % reduction_spacing_ == 0) {
        report_progress();
      }
      edges_.advance();
    }
    const bool tested =
        exchange == last_exchange() ||
        (iterating() && exchange < last_exchange() && (exchange - first_exchange_) % reduction_spacing_ == 0);
    squared_step_ = tested ? edges_.squared_step() : 0;
    edges_.forget_step();
    return tested;
  }

  void check(Candidate& candidate) override {
    candidate.step = squared_step_;
    candidate.state = edges_.squared_state();
    if (iterating() && is_responding() &&
        (candidate.step <= kSplitting.check_below * candidate.state || candidate.last)) {
      candidate.local_gap = model_.response_gap(terms_);
    }
  }

  [[nodiscard]] Candidate candidate() const override {
    Candidate taken{.exchange = context_.exchange,
                    .round = iterating() ? context_.exchange : 0,
                    .last = context_.exchange >= last_exchange(),
                    .point = point_,
                    .consensus = consensus_,
                    .outflows = edges_.outflows(),
                    .shared_duals = shared_duals_};
    for (const int entry : basis_.entries()) {
      taken.consensus[entry] = point_[layout_.entries[entry].column];
    }
    basis_.apply(&Shear::unshear_duals, taken.outflows);
    basis_.apply(&Shear::unshear_duals, taken.shared_duals);
    taken.shared_duals.erase(taken.shared_duals.begin(), taken.shared_duals.begin() + layout_.row_count);
    return taken;
  }

  void reconsider() override {
    if (!basis_.entries().empty()) {
      context_.reductions.start(context_.exchange, basis_.take_gram());
    }
  }

  ReductionBuffer decide(const Reduction& total) override {
    if (total.is<DualGram>()) {
      return pack(decorrelate(unpack<DualGram>(total.buffer).lower));
    }
    if (total.started < rebased_at_) {
      return pack(RestartDecision{});
    }
    if (total.is<TypicalScales>()) {
      return pack(RestartDecision{
          .action = RestartDecision::Action::kRestart,
          .penalty_factors = first_penalties(unpack<TypicalScales>(total.buffer), context_.public_data())});
    }
    return pack(restarts_.value().decide(total.started, unpack<EdgeProgress>(total.buffer)));
  }

  void apply(const Reduction& decision) override {
    if (decision.is<DualGram>()) {
      rebase(basis_.read_shear(decision));
      return;
    }
    if (decision.started >= rebased_at_) {
      restart(decision.started, unpack<RestartDecision>(decision.buffer));
    }
    if (decision.is<TypicalScales>()) {
      first_penalties_ = edges_.penalties();
    }
    history_.settle(decision.started);
  }

  void describe(const Candidate& answer, Outcome& outcome) const override {
    Iteration::describe(answer, outcome);
    if (iterating() && basis_.is_plain()) {
      outcome.point.links = edges_.warm_start_items();
    }
  }

  [[nodiscard]] std::vector<NamedValues> own_flows() const override {
    EdgeValues state = edges_.midpoint();
    if (!basis_.is_plain()) {
      edges_.change_coordinates(
          state, [&](auto flows, auto /*consensus*/) { basis_.apply(&Shear::unshear_duals, flows); });
    }
    return edges_.own_flows(state);
  }

  void end() override {
    history_.clear();
    before_anderson_ = EdgeValues();
  }

  void trace(Footprint& footprint) const override {
    footprint.add_object(*this);
    edges_.trace(footprint);
    footprint.add(point_, consensus_, terms_.links);
    model_.trace(footprint);
  }

  void archive(Archive& archive) override {
    archive(edges_, before_anderson_, epoch_length_, next_kept_, inaccurate_solves_, basis_, rebased_at_);
    archive.fixed(point_, consensus_, shared_duals_, first_penalties_);
    if (archive.loading() && !basis_.is_plain()) {
      model_.link_through(basis_.entries(), basis_.forms(layout_));
    }
    if (archive.loading()) {
      set_terms();
    }
    history_.archive(archive, edges_.size());
    Archive::expect(before_anderson_.empty() || before_anderson_.size() == edges_.size());
    if (restarts_) {
      archive(*restarts_);
    }
  }

 private:
  [[nodiscard]] bool iterating() const { return context_.exchange >= first_exchange_; }

  /// Until the penalties are agreed, a cold start steps with provisional ones, and a resumed run waits. In
  /// the first exchange the two ends of each edge agree on those, or on its state: each may have kept its
  /// own.
  enum class Stage : std::uint8_t { kGuessingPenalties, kMatchingEnds, kWaiting, kStepping };

  [[nodiscard]] Stage stage() const {
    if (iterating()) {
      return Stage::kStepping;
    }
    if (context_.setup.resumed_rounds || starts_warm(context_.setup)) {
      return context_.exchange == 1 ? Stage::kMatchingEnds : Stage::kWaiting;
    }
    return context_.exchange == 1 ? Stage::kGuessingPenalties : Stage::kStepping;
  }

  [[nodiscard]] std::int64_t last_exchange() const {
    return std::max(first_exchange_, context_.last_measurable_exchange());
  }

  /// Otherwise its last answer stands.
  [[nodiscard]] bool is_responding() const {
    return !context_.fault && context_.stop_request == Status::kRunning;
  }

  /// `exchange` is the one whose progress led to the decision.
  void restart(std::int64_t exchange, const RestartDecision& decision) {
    const double damping = std::clamp(decision.damping, kSplitting.least_damping, kSplitting.most_damping);
    if (decision.action == RestartDecision::Action::kRestart) {
      epoch_length_ = edges_.steps_since_restart();
      EdgeValues state = edges_.midpoint();
      before_anderson_.clear();
      if (!decision.anderson_weights.empty()) {
        before_anderson_ = std::exchange(state, history_.combine(exchange, decision.anderson_weights));
      }
      const std::vector<double> factors = context_.own_entries(decision.penalty_factors);
      edges_.drop_provisional(factors, state);
      edges_.restart(state, factors, damping);
      history_.forget_products();
    } else if (decision.action == RestartDecision::Action::kUndo) {
      edges_.restart(before_anderson_.empty() ? edges_.midpoint() : before_anderson_, {}, damping);
      history_.clear();
    }
  }

  /// Goes on in other coordinates. All that the restart controller had learnt belongs to the old ones.
  void rebase(const Shear& shear) {
    if (shear.lower.empty()) {
      return;
    }
    basis_.compose(shear);
    model_.link_through(basis_.entries(), basis_.forms(layout_));
    EdgeValues state = edges_.midpoint();
    edges_.change_coordinates(state, [&](auto flows, auto consensus) {
      basis_.apply(shear, &Shear::shear_duals, flows);
      basis_.apply(shear, &Shear::shear_values, consensus);
    });
    basis_.apply(shear, &Shear::shear_values, consensus_);
    basis_.apply(shear, &Shear::shear_duals, shared_duals_);
    for (std::size_t k = 0; k < shear.shares.size(); ++k) {
      first_penalties_[basis_.entries()[k]] *= shear.shares[k];
    }
    std::vector<double> factors(layout_.size());
    std::ranges::transform(first_penalties_, edges_.penalties(), factors.begin(), std::divides{});
    edges_.restart(state, factors, kSplitting.most_damping);
    history_.clear();
    before_anderson_.clear();
    rebased_at_ = context_.exchange + 1;
    if (restarts_) {
      restarts_.emplace(context_.public_data(), context_.reductions.delay(), rebased_at_);
    }
  }

  bool accept(SolveStatus status) {
    const bool spoilt = status == SolveStatus::kInaccurate && !model_.responded_roughly(terms_);
    inaccurate_solves_ = spoilt ? inaccurate_solves_ + 1 : 0;
    if (inaccurate_solves_ > (layout_.size() == 0 ? 0 : kSplitting.most_spoilt_solves)) {
      context_.fail(Status::kInaccurate,
                    "its own problem cannot be solved in double precision; " + std::string(kRescalingAdvice));
    }
    return context_.accept(status);
  }

  void set_terms() {
    edges_.find_proximal_terms(proximal_);
    for (int index = 0; index < layout_.size(); ++index) {
      const Entry& entry = layout_.entries[index];
      const ProximalTerm& term = proximal_[index];
      if (const int link = model_.link_of(index); entry.column >= 0) {
        terms_.links[link] = {.penalty = term.penalty, .shift = -term.offset / term.penalty};
      } else if (link >= 0) {
        terms_.links[link] = {.penalty = 1 / term.penalty, .shift = term.offset + entry.excess(0)};
      }
    }
  }

  /// Solves the agent's own problem with the edges' proximal terms. A fault leaves the last answer standing.
  void respond() {
    set_terms();
    const SolveStatus status = model_.respond(terms_, context_.local_tolerance(), next_point_);
    if (!accept(status) && context_.fault->status != Status::kInaccurate) {
      return;
    }
    next_consensus_.resize(layout_.size());
    for (int index = 0; index < layout_.size(); ++index) {
      next_consensus_[index] = solved_copy(index);
    }
    basis_.apply(&Shear::shear_values, next_consensus_);
    if (!context_.accept_finite(next_consensus_, "prices or shared variables")) {
      return;
    }
    consensus_ = next_consensus_;
    point_ = next_point_;
    for (int index = layout_.row_count; index < layout_.size(); ++index) {
      shared_duals_[index] = model_.response_price(index);
    }
    basis_.observe(shared_duals_);
    for (int index = layout_.row_count; index < layout_.size(); ++index) {
      // Where every agent is content, as in an exact fit, rounding is all that is left of a multiplier.
      constexpr double kRounding = 1e-14;
      shared_duals_[index] = std::abs(shared_duals_[index]) < kRounding * std::abs(proximal_[index].offset)
                                 ? 0
                                 : shared_duals_[index];
    }
  }

  [[nodiscard]] double solved_copy(int index) const {
    const Entry& entry = layout_.entries[index];
    if (entry.column >= 0) {
      return next_point_[entry.column];
    }
    if (model_.link_of(index) >= 0) {
      return model_.response_price(index);
    }
    const double relayed = (proximal_[index].offset + entry.excess(0)) / proximal_[index].penalty;
    return entry.signed_price ? relayed : std::max(relayed, 0.0);
  }

  void report_progress() {
    EdgeProgress progress{.squared_step = edges_.squared_step(),
                          .squared_state = edges_.squared_state(),
                          .steps = edges_.steps_since_restart()};
    if (context_.exchange >= next_kept_) {
      next_kept_ = context_.exchange + std::max(progress.steps, epoch_length_) / kSplitting.states_per_epoch;
      progress.gram = history_.extend(context_.exchange, edges_, longest_memory_for(context_));
    }
    const std::vector<Movement> movement = edges_.movement();
    for (const Block& block : layout_.blocks) {
      const auto first = movement.begin() + block.first;
      progress.blocks.push_back({.block = block.id, .entries = {first, first + block.size}});
    }
    context_.reductions.start(context_.exchange, std::move(progress));
  }

  Context& context_;
  ModelSubproblem& model_;
  const Layout& layout_;
  int reduction_spacing_;
  std::int64_t first_exchange_;
  std::vector<double> point_;
  std::vector<double> consensus_;
  std::vector<double> shared_duals_;
  Basis basis_;  ///< The copies, their multipliers and the edges are in its coordinates.
  std::vector<double> first_penalties_;
  std::int64_t rebased_at_ = 0;
  EdgeState edges_;
  double squared_step_ = 0;  ///< From conclude() to check().
  LocalTerms terms_;
  int inaccurate_solves_ = 0;  ///< In a row.
  AndersonHistory history_;
  EdgeValues before_anderson_;
  std::int64_t epoch_length_ = 0;  ///< Steps between the last two restarts.
  std::int64_t next_kept_ = 0;
  std::optional<RestartController> restarts_;  ///< At the root only.
  /// Room for the work of one response.
  static inline thread_local std::vector<ProximalTerm> proximal_;
  static inline thread_local std::vector<double> next_point_;
  static inline thread_local std::vector<double> next_consensus_;
};

}  // namespace

std::unique_ptr<Iteration> make_splitting(Context& context) { return std::make_unique<Splitting>(context); }

}  // namespace saddlenet
