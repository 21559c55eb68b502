#include "agent/network/search/tree.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/network/search/settings.hpp"

namespace saddlenet::search {

Tree::Tree(const Parts& parts)
    : setup_(parts.setup),
      own_(parts.own),
      board_(parts.board),
      channel_(parts.channel),
      relaxations_(parts.relaxations),
      pseudocosts_(2 * own_.model().lower.size()) {}

void Tree::plant(double bound, const Numbers& prices) { open_ = {{.bound = bound, .prices = prices}}; }

// The lowest bound first, which needs the fewest nodes; but the deepest until there is a plan.
Tree::Node Tree::take_next() {
  const auto next = std::ranges::min_element(open_, {}, [&](const Node& node) {
    return std::pair(board_.plan ? board_.survey.raised(node.bound) : 0, -node.depth);
  });
  Node node = std::move(*next);
  open_.erase(next);
  return node;
}

Box Tree::box_of(const Node& node) const {
  Box box = own_.widest_box();
  for (const Split& split : node.splits) {
    (split.is_up ? box.lower : box.upper)[split.column] = split.below + (split.is_up ? 1 : 0);
  }
  return box;
}

Task<Relaxed> Tree::bound(const Node& node, const Box& box, bool prices_again) {
  Relaxed relaxed{node.bound, node.prices};
  const bool is_possible = co_await relaxations_.enter(box);
  if (!is_possible) {
    co_return Relaxed{HUGE_VAL};
  }
  const TieBreak none;
  if (prices_again && board_.plan && std::isfinite(node.bound)) {
    const HullGoal goal{.pricings = kSettings.node_pricings,
                        .repairs = kSettings.node_pricings,
                        .width = kSettings.first_width,
                        .accuracy = (board_.plan->objective - node.bound) / 10};
    relaxed = co_await relaxations_.solve_hull(relaxed, goal, none);
    if (board_.rules_out(relaxed.bound) || (relaxed.fits && relaxed.fractional_agents > 0)) {
      co_return relaxed;
    }
    if (relaxed.fits) {
      co_await relaxations_.try_plan(relaxed.stance.mean.point);
      if (board_.rules_out(relaxed.bound)) {
        co_return relaxed;
      }
      co_await relaxations_.enter(box);
    }
  }
  Relaxed continuous = co_await relaxations_.solve_continuous(none);
  if (continuous.prices.empty() || continuous.bound < relaxed.bound) {
    continuous.prices = relaxed.prices;
    continuous.bound = std::max(continuous.bound, relaxed.bound);
  }
  co_return continuous;
}

void Tree::learn(const Node& node, double bound) {
  const double gain = std::min(bound, board_.plan ? board_.plan->objective : HUGE_VAL) - node.bound;
  if (node.depth == 0 || !std::isfinite(gain)) {
    return;
  }
  usual_gain_.sum += gain;
  ++usual_gain_.count;
  if (node.is_own && node.splits.back().distance > kSettings.integrality) {
    const Split& split = node.splits.back();
    Pseudocost& known = pseudocosts_[2 * split.column + (split.is_up ? 1 : 0)];
    known.sum += gain / split.distance;
    ++known.count;
  }
}

double Tree::choose_split(const Relaxed& relaxed, Split& split) const {
  constexpr double kFloor = 1e-3;
  const double usual = usual_gain_.sum > 0 ? usual_gain_.sum / usual_gain_.count : 1;
  const auto expected = [&](int place, double distance) {
    // One that was never tried is taken to be good, so that it gets its turn.
    const Pseudocost& known = pseudocosts_[place];
    return distance * (kFloor + (known.count > 0 ? known.sum / known.count / usual : 4));
  };
  const Box& box = own_.narrowed().implied;
  double best = -1;
  for (const int column : own_.whole()) {
    if (box.fixes(column)) {
      continue;
    }
    const Numbers& point = relaxed.stance.mean.point;
    const double value =
        std::min(std::max(point.empty() ? 0 : point[column], box.lower[column]), box.upper[column]);
    const double below = std::min(std::floor(value), box.upper[column] - 1);
    const double score = expected(2 * column, value - below) * expected(2 * column + 1, below + 1 - value);
    // Far enough out, not every whole number is a double.
    if (score > best && std::abs(below) < kLargestCount) {
      best = score;
      split = {column, below, false, value - below};
    }
  }
  return best;
}

Task<> Tree::split(Node& node, const Relaxed& relaxed) {
  Split down;
  const double score = choose_split(relaxed, down);
  const double key = score < 0 ? 0 : ranking_key(score, setup_);
  const double top = co_await channel_.largest(key);
  if (top == 0) {
    close(relaxed.bound);
    co_return;
  }
  const Split up{down.column, down.below, true, 1 - down.distance};
  // The nearer side comes first, which is all that the order tells the others.
  for (const bool is_nearer : {true, false}) {
    Node& child =
        open_.emplace_back(Node{relaxed.bound, node.depth + 1, relaxed.prices, node.splits, key == top});
    if (child.is_own) {
      child.splits.push_back((down.distance < up.distance) == is_nearer ? down : up);
    }
  }
}

Task<> Tree::grow(bool prices_again) {
  Node node = take_next();
  if (board_.rules_out(node.bound)) {
    close(node.bound);
  } else {
    ++board_.nodes;
    const Box box = box_of(node);
    const Relaxed relaxed = co_await bound(node, box, prices_again);
    learn(node, relaxed.bound);
    bool is_settled = board_.rules_out(relaxed.bound);
    if (!is_settled && relaxed.fits && relaxed.fractional_agents == 0) {
      const double cost = co_await relaxations_.try_plan(relaxed.stance.mean.point);
      is_settled = board_.rules_out(relaxed.bound) ||
                   (std::isfinite(cost) && cost - relaxed.bound <= board_.blur(cost));
      own_.confine(box);
    }
    if (is_settled) {
      close(relaxed.bound);
    } else {
      co_await split(node, relaxed);
    }
  }
  double least = closed_bound_;
  for (const Node& waiting : open_) {
    least = std::min(least, waiting.bound);
  }
  board_.raise_bound(least);
}

void Tree::archive(Archive& archive) {
  archive(open_, closed_bound_, usual_gain_);
  archive.fixed(pseudocosts_);
  for (std::size_t place = 0; archive.loading() && place < open_.size(); ++place) {
    const Node& node = open_[place];
    Archive::expect(node.prices.size() == own_.rows().size() && !(node.is_own && node.splits.empty()));
    for (const Split& split : node.splits) {
      Archive::expect(std::ranges::binary_search(own_.whole(), split.column));
    }
  }
}

}  // namespace saddlenet::search
