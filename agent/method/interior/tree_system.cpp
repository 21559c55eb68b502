#include "agent/method/interior/tree_system.hpp"

#include <algorithm>
#include <utility>

#include "agent/method/interior/numbers.hpp"
#include "agent/solver/conic/newton_matrix.hpp"

namespace saddlenet {
namespace {

void expect_all_read(std::span<const double> message) {
  if (!message.empty()) {
    throw std::runtime_error("a neighbour's part of a Newton step is longer than this run's");
  }
}

template <class Merge>
void gather_numbers(const std::vector<double*>& numbers, ChildMessages& children, std::vector<double>& up,
                    Merge merge) {
  for (double* number : numbers) {
    *number = as_received(as_sent(*number));
    for (std::span<const double>& child : children) {
      *number = merge(*number, as_received(Received<double>(child, 1)[0]));
    }
    up.push_back(as_sent(*number));
  }
}

}  // namespace

TreeSystem::TreeSystem(const JointPart& part, bool is_root)
    : part_(part),
      is_root_(is_root),
      pattern_(conic::newton_pattern(part.problem), part.front.unknowns),
      factor_(make_tree_factor(part.front, pattern_, precision_)) {}

void TreeSystem::factor(const conic::Scaling& scaling, const conic::Metric& metric, double regularisation,
                        std::span<const double> probe) {
  thread_local std::vector<double> diagonal;
  thread_local std::vector<double> entries;
  if (const conic::Precision wanted = conic::precision_for(regularisation);
      std::exchange(precision_, wanted) != wanted) {
    factor_ = make_tree_factor(part_.front, pattern_, precision_);
  }
  conic::newton_diagonal(part_.problem, scaling, metric, regularisation, diagonal);
  conic::newton_entries(part_.problem, scaling, entries);
  factor_->factor(diagonal, entries, probe);
}

bool TreeSystem::begin(const conic::Sweep& sweep) {
  sweep_ = &sweep;
  factor_->begin_solves(sweep.solves);
  return false;
}

void TreeSystem::add_up(std::span<const double> vector, ChildMessages& children, std::vector<double>& values,
                        std::vector<double>& up) const {
  const Front& front = part_.front;
  values.assign(front.size, 0);
  for (std::size_t i = 0; i < front.places.size(); ++i) {
    values[front.places[i]] = vector[front.unknowns[i]];
  }
  for (std::size_t child = 0; child < children.size(); ++child) {
    const std::vector<int>& places = front.child_places[child];
    const Received<double> sent(children[child], places.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      values[places[i]] += as_received(sent[i]);
    }
  }
  write_numbers(std::span(values).subspan(front.eliminated()), up);
}

void TreeSystem::gather(ChildMessages& children, std::vector<double>& up) {
  const Front& front = part_.front;
  thread_local std::vector<double> totals;
  up.clear();
  for (const std::span<double> vector : sweep_->assembled) {
    add_up(vector, children, totals, up);
    for (std::size_t i = 0; i < front.places.size(); ++i) {
      vector[front.unknowns[i]] = front.places[i] < front.eliminated() ? totals[front.places[i]] : 0;
    }
  }
  spread_.resize(sweep_->spread.size());
  for (std::size_t k = 0; k < spread_.size(); ++k) {
    add_up(sweep_->spread[k], children, spread_[k], up);
  }
  if (sweep_->contribute) {
    sweep_->contribute();
  }
  gather_numbers(sweep_->sums, children, up, std::plus{});
  gather_numbers(sweep_->maxima, children, up, std::ranges::max);
  factor_->gather(sweep_->solves, children, up);
  std::ranges::for_each(children, expect_all_read);
}

void TreeSystem::scatter(std::span<const double> parent, std::span<std::vector<double>> down) {
  const Front& front = part_.front;
  for (std::vector<double>& message : down) {
    message.clear();
  }
  // The root too goes on with a number as the others will read it.
  const auto pass_on = [&](double* number) {
    const double sent = is_root_ ? as_sent(*number) : Received<double>(parent, 1)[0];
    *number = as_received(sent);
    for (std::vector<double>& message : down) {
      message.push_back(sent);
    }
  };
  std::ranges::for_each(sweep_->sums, pass_on);
  std::ranges::for_each(sweep_->maxima, pass_on);
  for (std::size_t k = 0; k < spread_.size(); ++k) {
    std::vector<double>& values = spread_[k];
    const Received<double> above(parent, front.size - front.eliminated());
    for (int i = 0; i < front.size; ++i) {
      values[i] = i < front.eliminated() ? as_sent(values[i]) : above[i - front.eliminated()];
    }
    for (std::size_t i = 0; i < front.places.size(); ++i) {
      sweep_->spread[k][front.unknowns[i]] = values[front.places[i]];
    }
    for (std::size_t child = 0; child < down.size(); ++child) {
      for (const int place : front.child_places[child]) {
        down[child].push_back(values[place]);
      }
    }
  }
  solving_ = !sweep_->are_solves_needed || sweep_->are_solves_needed();
  if (solving_) {
    for (const conic::Sweep::Solve& solve : sweep_->solves) {
      if (solve.product != nullptr) {
        pass_on(solve.product);
      }
    }
    factor_->scatter(sweep_->solves, parent, down);
  }
  expect_all_read(parent);
}

void TreeSystem::finish() {
  if (solving_) {
    factor_->end_solves(sweep_->solves);
  }
  std::exchange(waiter_, {}).resume();
}

}  // namespace saddlenet
