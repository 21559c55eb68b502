// The integer search as a Method. It carries whatever the search waits for: a sum over the tree, or a joint
// solve, which is a sequence of solves like the user's own.
#include "agent/method/search_driver.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "agent/method/inner_solve.hpp"
#include "agent/method/result_builder.hpp"
#include "agent/method/search_result.hpp"

namespace saddlenet {
namespace {

std::vector<int> whole_columns(const ModelSource& source, const std::vector<Variable>& variables) {
  std::vector<int> whole;
  for (const Variable& variable : variables) {
    const auto declared = std::ranges::find(source.variables, variable.name, &VariableSource::name);
    if (declared != source.variables.end() && declared->integrality != Integrality::kContinuous) {
      for (int column = variable.offset; column < variable.offset + variable.size; ++column) {
        whole.push_back(column);
      }
    }
  }
  return whole;
}

Context context_of(AgentSetup setup) {
  auto subproblem = std::make_shared<ModelSubproblem>(setup);
  ModelSubproblem* model = subproblem.get();
  setup.source = std::make_shared<const ModelSource>(terms_of_result(*setup.source));
  setup.resumed_rounds.reset();
  AllReduce sums(setup.tree, false);
  return {std::move(setup), std::move(subproblem), model, std::move(sums)};
}

class SearchDriver final : public Method {
 public:
  explicit SearchDriver(const AgentSetup& setup)
      : context_(context_of(setup)),
        search_(context_.setup, *context_.model, whole_columns(*setup.source, context_.model->variables()),
                channel_) {
    go_on();
  }

  [[nodiscard]] const Phase& links() const override {
    return joint_ ? joint_->solves().lanes().links(1) : context_.phase_of(1);
  }

  void send(std::span<Payload> outbox) override {
    ++context_.exchange;
    if (joint_) {
      joint_->solves().count_exchanges(1);
      joint_->solves().lanes().send(outbox);
      return;
    }
    for (const int slot : links().outgoing) {
      outbox[slot].state.clear();
      outbox[slot].reductions.clear();
    }
    context_.reductions.send(links().outgoing, outbox);
  }

  void receive(std::span<const Payload* const> inbox) override {
    if (joint_) {
      follow_solve(inbox);
    } else {
      follow_sum(inbox);
    }
    if (!finished() && context_.exchange >= context_.max_rounds()) {
      limit_ = Status::kRoundLimit;
    }
    report();
  }

  std::int64_t skip_idle(std::int64_t most) override {
    const std::int64_t count =
        joint_ && !finished()
            ? joint_->solves().skip_idle(std::min(most, context_.max_rounds() - context_.exchange - 1))
            : 0;
    context_.exchange += count;
    return count;
  }

  [[nodiscard]] bool finished() const override {
    return limit_ != Status::kRunning || search_.ending() != search::Search::Ending::kNotYet;
  }

  void request_stop(Status reason) override {
    context_.stop_request = reason;
    if (joint_) {
      joint_->solves().request_stop(reason);
    }
  }

  [[nodiscard]] std::int64_t rounds() const override { return context_.exchange; }
  std::vector<Measurement> take_measurements() override { return std::exchange(untaken_, {}); }

  [[nodiscard]] Outcome outcome() const override {
    if (is_as_relaxation()) {
      return relaxation_outcome(context_, search_, joint_->solves());
    }
    return search_outcome(context_, search_, channel_.effort(), limit_);
  }

  void add_details(Outcome& outcome) const override {
    if (is_as_relaxation()) {
      add_outcome_details(joint_->solves(), outcome);
    } else {
      add_search_details(context_, search_, outcome);
    }
  }

  [[nodiscard]] Iterate iterate() const override { return {rounds(), outcome().point}; }
  [[nodiscard]] Iterate iterate_of_revision_1(std::string_view /*bytes*/) const override {
    throw std::runtime_error("revision 1 had no integer search");
  }

  [[nodiscard]] std::string save() const override {
    Archive archive;
    const_cast<SearchDriver*>(this)->archive(archive);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
    return archive.take_bytes();
  }

  void load(std::string_view bytes) override {
    Archive archive(bytes);
    this->archive(archive);
    archive.expect_end();
  }

 private:
  [[nodiscard]] bool is_as_relaxation() const {
    return search_.ending() == search::Search::Ending::kAsRelaxation;
  }

  void follow_solve(std::span<const Payload* const> inbox) {
    joint_->solves().lanes().receive(inbox);
    joint_->solves().advance();
    if (!joint_->is_answered()) {
      return;
    }
    search::JointAnswer answer = joint_->answer();
    answer.exchange = context_.exchange;
    if (answer.status == Status::kTimeLimit || answer.status == Status::kInterrupted) {
      limit_ = answer.status;
      return;
    }
    channel_.hand_in(std::move(answer));
    go_on();
  }

  void follow_sum(std::span<const Payload* const> inbox) {
    AllReduce& sums = context_.reductions;
    for (const int slot : links().incoming) {
      sums.receive(slot, inbox[slot]->reductions);
    }
    decide();
    std::optional<Reduction> total = sums.take_decision(context_.exchange);
    if (!total) {
      return;
    }
    std::vector<double>& maxima = total->buffer.head.maxima;
    expect_layout(!maxima.empty());
    if (maxima.back() != 0) {
      limit_ = maxima.back() == static_cast<double>(Status::kInterrupted) ? Status::kInterrupted
                                                                          : Status::kTimeLimit;
      return;
    }
    maxima.pop_back();
    channel_.hand_in(std::move(total->buffer));
    go_on();
  }

  void decide() {
    while (const std::optional<Reduction> total = context_.reductions.take_total()) {
      context_.reductions.broadcast(*total, total->buffer);
    }
  }

  /// Runs stages until one waits, and begins what it waits for.
  void go_on() {
    while (!stage_ || stage_->done()) {
      if (stage_) {
        stage_->get();
      }
      if (finished()) {
        return;
      }
      Archive archive;
      archive(search_);
      before_stage_ = archive.take_bytes();
      channel_.begin_stage();
      stage_.emplace(search_.run_stage());
    }
    joint_.reset();
    if (search::JointProblem* problem = channel_.awaited_problem()) {
      joint_.emplace(context_, std::move(*problem));
      return;
    }
    // Any request to stop rides along.
    ReductionBuffer share = channel_.awaited_share();
    share.head.maxima.push_back(static_cast<double>(context_.stop_request));
    context_.reductions.start(context_.exchange, kFirstMethodTopic, std::move(share));
    decide();
  }

  void report() {
    const search::Board& board = search_.board();
    if (context_.reductions.is_root() && board.plan && search_.own().has_cost() &&
        std::exchange(reported_, {board.plan->objective, board.bound}) !=
            std::pair(board.plan->objective, board.bound)) {
      constexpr std::size_t kKept = 1024;
      if (untaken_.size() == kKept) {
        untaken_.erase(untaken_.begin());
      }
      untaken_.emplace_back(plan_measurement(context_, board)).round = context_.exchange;
    }
  }

  void archive(Archive& archive) {
    std::uint32_t revision = kMethodRevision;
    archive(revision);
    Archive::expect(revision == kMethodRevision);
    archive(context_.exchange, context_.stop_request, context_.reductions, limit_, before_stage_);
    channel_.archive_journal(archive);
    if (archive.loading()) {
      replay();
    }
    if (joint_ && (!finished() || is_as_relaxation())) {
      archive(joint_->solves());
    }
  }

  void replay() {
    joint_.reset();
    stage_.reset();
    Archive before(before_stage_);
    before(search_);
    before.expect_end();
    stage_.emplace(search_.run_stage());
    if (stage_->done()) {
      stage_->get();
    }
    Archive::expect(channel_.has_replayed() && (finished() || !stage_->done()));
    if (search::JointProblem* problem = channel_.awaited_problem()) {
      joint_.emplace(context_, std::move(*problem));
    } else if (is_as_relaxation()) {
      joint_.emplace(context_, search::JointProblem{});
    }
  }

  Context context_;
  search::Channel channel_;
  search::Search search_;
  std::string before_stage_;
  std::optional<search::Task<>> stage_;
  std::optional<InnerSolve> joint_;  ///< While it is under way, or if it was the last thing.
  Status limit_ = Status::kRunning;
  std::pair<double, double> reported_{HUGE_VAL, HUGE_VAL};
  std::vector<Measurement> untaken_;
};

}  // namespace

std::unique_ptr<Method> make_search_driver(const AgentSetup& setup) {
  return std::make_unique<SearchDriver>(setup);
}

}  // namespace saddlenet
