#include "agent/network/search/channel.hpp"

#include <utility>

#include "agent/base/numeric/coarsen.hpp"

namespace saddlenet::search {
namespace {

struct KeptReply : IntegerReply {
  void archive(Archive& archive) { archive(point, bound, unbounded, work); }
};

struct Number {
  double summed = 0;
  double largest = 0;

  void fields(Fields& f) {
    f.sum(summed);
    f.max(largest);
  }
};

}  // namespace

struct Channel::NextEntry : std::suspend_always {
  Channel* channel = nullptr;

  [[nodiscard]] bool await_ready() const { return !channel->has_replayed(); }
  void await_suspend(std::coroutine_handle<> waiter) const { channel->waiter_ = waiter; }
};

template <class Entry>
void Channel::write(Entry& entry) {
  Archive archive;
  archive(entry);
  journal_.push_back(archive.take_bytes());
}

template <class Entry>
void Channel::read(Entry& entry) {
  Archive archive(journal_.at(read_++));
  archive(entry);
  archive.expect_end();
}

Task<> Channel::exchange_share() {
  Numbers& sums = share_.head.sums;
  constexpr double kWorkPerSum = 500;
  sums.push_back(coarsen(untold_.work + kWorkPerSum + static_cast<double>(sums.size())));
  sums.push_back(static_cast<double>(untold_.local_solves));
  untold_ = {};
  const std::size_t count = sums.size();
  const NextEntry total{{}, this};
  co_await total;
  read(share_);
  expect_layout(sums.size() == count);
  std::span<const double> last = std::span(sums).last(1);
  effort_.local_solves += read_whole(last, kLargestCount);
  effort_.work += sums[count - 2];
  sums.resize(count - 2);
}

Task<double> Channel::total(double own) {
  Number number{.summed = own};
  co_await sum(number);
  co_return number.summed;
}

Task<double> Channel::largest(double own) {
  Number number{.largest = own};
  co_await sum(number);
  co_return number.largest;
}

Task<bool> Channel::any(bool own) {
  const double most = co_await largest(own ? 1 : 0);
  co_return most > 0;
}

Task<JointAnswer> Channel::solve(JointProblem& problem) {
  problem_ = &problem;
  const NextEntry solved{{}, this};
  co_await solved;
  problem_ = nullptr;
  JointAnswer answer;
  read(answer);
  ++effort_.joint_solves;
  untold_.work += answer.work;
  co_return answer;
}

IntegerReply Channel::solve_alone(const Model& model, std::span<const int> whole,
                                  std::span<const Numbers> known, const IntegerEffort& effort) {
  KeptReply reply;
  if (has_replayed()) {
    reply = {solve_integer(model, whole, known, effort)};
    write(reply);
  }
  read(reply);
  Archive::expect(reply.point.empty() || reply.point.size() == model.lower.size());
  untold_.local_solves += whole.empty() ? 0 : 1;
  // In the unit of work.hpp, for each unit of the model's size.
  constexpr double kPerSolve = 30;
  constexpr double kPerStep = 0.3;
  untold_.work +=
      static_cast<double>(model_size(model)) * (kPerSolve + kPerStep * static_cast<double>(reply.work));
  return reply;
}

void Channel::hand_in(ReductionBuffer total) {
  write(total);
  std::exchange(waiter_, {}).resume();
}

void Channel::hand_in(JointAnswer answer) {
  write(answer);
  std::exchange(waiter_, {}).resume();
}

void Channel::begin_stage() {
  journal_.clear();
  read_ = 0;
}

void Channel::archive_journal(Archive& archive) {
  archive(journal_);
  if (archive.loading()) {
    read_ = 0;
    problem_ = nullptr;
  }
}

}  // namespace saddlenet::search
