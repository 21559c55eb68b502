// The conic core's interior-point method, taken by all agents together. This file ties its sweeps to
// exchanges.
//
// Sweeps follow each other from exchange 2 on. In a tree of height h, an agent at depth d hears from its
// children in exchange h - d of a sweep and from its parent in exchange h + d, and answers in the next. All
// its other links are silent. The termination test's reductions ride on the same messages.
//
// A coroutine cannot be saved. So the saved state is that from before the present stage, with the messages
// received since, and loading replays them.
#include <algorithm>
#include <optional>
#include <utility>

#include "agent/method/interior/joint_solve.hpp"
#include "agent/method/interior/tree_system.hpp"
#include "agent/method/interior/warm_point.hpp"

namespace saddlenet {
namespace {

class Interior final : public Iteration {
 public:
  explicit Interior(Context& context)
      : Iteration(context),
        context_(context),
        tree_(context.setup.elimination.tree),
        height_(tree_.delay_rounds / 2),
        depth_(context.setup.elimination.depth),
        part_(context),
        system_(part_, context.reductions.is_root()),
        solve_(context, part_, system_),
        before_stage_(solve_.state()),
        down_(tree_.up_children.size()) {
    from_children_.incoming = to_children_.outgoing = tree_.up_children;
    if (tree_.up_parent >= 0) {
      from_parent_.incoming = to_parent_.outgoing = {tree_.up_parent};
    }
  }

  [[nodiscard]] const Phase& links(std::int64_t exchange) const override {
    const std::int64_t offset = offset_of(exchange);
    if (offset == 0) {
      return silence_;
    }
    if (offset <= height_) {
      return offset == height_ - depth_       ? from_children_
             : offset == height_ - depth_ + 1 ? to_parent_
                                              : silence_;
    }
    return offset == height_ + depth_       ? from_parent_
           : offset == height_ + depth_ + 1 ? to_children_
                                            : silence_;
  }

  [[nodiscard]] std::int64_t idle_exchanges() const override {
    const std::int64_t offset = offset_of(context_.exchange) % tree_.delay_rounds;
    std::int64_t next = tree_.delay_rounds;
    for (const int busy : {height_ + depth_ + 1, height_ + depth_, height_ - depth_ + 1, height_ - depth_}) {
      next = busy > offset ? std::min<std::int64_t>(next, busy) : next;
    }
    return context_.exchange == 0 ? 0 : next - offset - 1;
  }

  void send(std::span<Payload> outbox) override {
    const Phase& phase = links(context_.exchange);
    for (std::size_t k = 0; k < phase.outgoing.size(); ++k) {
      outbox[phase.outgoing[k]].state.swap(&phase == &to_parent_ ? up_ : down_[k]);
    }
  }

  void receive(std::span<const Payload* const> inbox) override {
    for (const int slot : links(context_.exchange).incoming) {
      const std::vector<double>& message = inbox[slot]->state;
      log_.push_back(static_cast<double>(message.size()));
      log_.insert(log_.end(), message.begin(), message.end());
    }
    if (context_.exchange > 1) {
      follow(offset_of(context_.exchange));
    }
    if (context_.exchange == 1 || task_->done()) {
      offer_due_ = task_ && task_->get();
      report_certificate();
      before_stage_ = solve_.state();
      stage_began_ = context_.exchange;
      log_.clear();
      task_.reset();
    }
  }

  bool conclude() override {
    // Not sooner, since this exchange's decisions may have ended the run.
    if (!task_) {
      begin_stage();
    }
    if (ending_ || offset_of(context_.exchange + 1) != 1) {
      return false;
    }
    ending_ = context_.exchange + tree_.delay_rounds > context_.last_measurable_exchange();
    return std::exchange(offer_due_, false) || ending_;
  }

  [[nodiscard]] Candidate candidate() const override {
    Candidate taken = before_stage_.offer;
    taken.exchange = context_.exchange;
    taken.round = std::max<std::int64_t>(context_.exchange, 1);
    taken.last = ending_;
    return taken;
  }

  /// The iterates approach the feasible set from outside, so they may lie outside a domain for long.
  void check(Candidate& /*candidate*/) override { context_.undefined_measurements = 0; }

  void describe(const Candidate& answer, Outcome& outcome) const override {
    Iteration::describe(answer, outcome);
    if (context_.purpose == Purpose::kSolve && before_stage_.best.error <= context_.tolerance()) {
      outcome.point.links = kept_iterate(context_, part_, before_stage_.sizes, before_stage_.best.point);
    }
  }

  [[nodiscard]] std::vector<NamedValues> held_multipliers(const Candidate& answer) const override {
    const JointSolve::Estimate& best = before_stage_.best;
    if (part_.constraints.empty() || !(best.error <= context_.tolerance())) {
      return {};
    }
    std::vector<double> point(answer.point.size());
    context_.model->read_point(best.point.x, point);
    return point == answer.point ? context_.model->name_multipliers(part_.constraints, best.point.z)
                                 : std::vector<NamedValues>();
  }

  void archive(Archive& archive) override {
    archive(before_stage_, stage_began_, log_, ending_);
    if (archive.loading() && context_.exchange > 0) {
      replay();
    }
  }

 private:
  /// Within its sweep, from 1; 0 for the first exchange.
  [[nodiscard]] std::int64_t offset_of(std::int64_t exchange) const {
    return exchange < 2 ? 0 : (exchange - 2) % tree_.delay_rounds + 1;
  }

  std::span<const double> next_message() {
    std::span<const double> unread = std::span(log_).subspan(read_);
    const std::size_t length = read_whole(unread, static_cast<double>(unread.size()) - 1);
    read_ += 1 + length;
    return unread.first(length);
  }

  /// Does what falls due after that exchange of a sweep.
  void follow(std::int64_t offset) {
    if (offset == height_ - depth_) {
      children_.resize(down_.size());
      std::ranges::generate(children_, [&] { return next_message(); });
      system_.gather(children_, up_);
    }
    if (offset == height_ + depth_) {
      system_.scatter(depth_ == 0 ? std::span<const double>() : next_message(), down_);
    }
    if (offset == tree_.delay_rounds) {
      system_.finish();
      if (!task_->done()) {
        follow(0);
      }
    }
  }

  void begin_stage() {
    read_ = 0;
    task_.emplace(solve_.run_stage());
    if (task_->done()) {
      task_->get();  // It can only have thrown.
    }
    follow(0);
  }

  void replay() {
    // Between a send() and its receive(), the exchange under way has not been followed.
    const std::int64_t followed = context_.exchange - (context_.awaits_receive ? 1 : 0);
    if (followed == 0) {
      return;
    }
    Archive::expect(stage_began_ >= 1 && stage_began_ <= followed && offset_of(stage_began_ + 1) == 1);
    task_.reset();
    solve_.state() = before_stage_;
    solve_.check_fit();
    begin_stage();
    for (std::int64_t exchange = stage_began_ + 1; exchange <= followed; ++exchange) {
      follow(offset_of(exchange));
      if (task_->done()) {
        task_->get();
        Archive::expect(false);
      }
    }
  }

  void report_certificate() {
    const conic::Verdict found = solve_.state().certificate;
    const bool auxiliary = context_.purpose != Purpose::kSolve;
    context_.couplings_unmet =
        context_.couplings_unmet || (found == conic::Verdict::kInfeasible && !auxiliary);
    if (context_.fault) {
      return;
    }
    // An auxiliary problem has a solution, unless some agent's own constraints cannot be met.
    const bool suspect = auxiliary && found != conic::Verdict::kInaccurate;
    if (solve_.state().infeasible_alone ||
        (suspect && context_.model->check_alone() == SolveStatus::kInfeasible)) {
      context_.accept(SolveStatus::kInfeasible);
    }
    if (found == conic::Verdict::kInaccurate || context_.fault) {
      return;
    }
    if (auxiliary) {
      context_.fail(Status::kInaccurate, "an auxiliary problem seems to have no solution",
                    Fault::Scope::kOwnNumbers);
    } else if (found == conic::Verdict::kInfeasible) {
      context_.fail(Status::kInfeasible, "no point meets all the agents' constraints and the couplings",
                    Fault::Scope::kNetwork);
    } else {
      context_.fail(Status::kUnbounded,
                    "the objective improves without limit along a ray on which every constraint holds",
                    Fault::Scope::kNetwork);
    }
  }

  Context& context_;
  const TreePlace& tree_;
  int height_;
  int depth_;
  Phase silence_;
  Phase from_children_;
  Phase to_parent_;
  Phase from_parent_;
  Phase to_children_;

  JointPart part_;
  TreeSystem system_;
  JointSolve solve_;
  std::optional<conic::Task<bool>> task_;

  JointSolve::State before_stage_;
  std::int64_t stage_began_ = 0;
  std::vector<double> log_;  ///< Each message since then, after its length.
  std::size_t read_ = 0;
  bool offer_due_ = false;
  bool ending_ = false;  ///< The round limit allows no later candidate.

  ChildMessages children_;
  std::vector<double> up_;
  std::vector<std::vector<double>> down_;
};

}  // namespace

std::unique_ptr<Iteration> make_interior(Context& context) { return std::make_unique<Interior>(context); }

}  // namespace saddlenet
