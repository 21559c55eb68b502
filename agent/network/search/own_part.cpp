#include "agent/network/search/own_part.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "agent/model/evaluate.hpp"
#include "agent/network/search/settings.hpp"

namespace saddlenet::search {
namespace {

/// Below this, a weight is the interior-point method's residue.
constexpr double kLeastWeight = 1e-5;

bool is_same(double one, double other) {
  constexpr double kSame = 1e-9;
  return std::abs(one - other) <= kSame * std::max(std::abs(one), std::abs(other));
}

void add_multiple(Form& sum, double factor, const Form& form) {
  sum.constant += factor * form.constant;
  for (const Term& term : form.terms) {
    sum.terms.push_back({term.column, factor * term.coefficient});
  }
}

/// Adds above * max(form, 0) + below * max(-form, 0) to an objective that has yet to be merged.
void charge_distance(Model& model, const Form& form, const Interval& range, double above, double below) {
  add_multiple(model.objective, range.low >= 0 ? above : -below, form);
  if (range.low < 0 && range.high > 0 && above + below > 0 && !form.terms.empty()) {
    model.objective.terms.push_back(
        {model.variable_count() + static_cast<int>(model.nodes.size()), above + below});
    model.nodes.push_back({.atom = &atoms::kMax, .arguments = {form, Form{}}});
  }
}

/// At least one of the integers that the point has at a bound must leave it.
void exclude(Model& model, std::span<const int> whole, std::span<const double> point) {
  Form moves;
  for (const int column : whole) {
    if (point[column] == model.lower[column] || point[column] == model.upper[column]) {
      add_multiple(moves, point[column] == model.lower[column] ? 1 : -1,
                   column_form(column) - constant_form(point[column]));
    }
  }
  if (!moves.terms.empty()) {
    model.constraints.push_back({-1, false, {constant_form(1)}, {std::move(moves)}});
  }
}

}  // namespace

double Reply::cost_at(std::span<const double> prices) const {
  return std::inner_product(prices.begin(), prices.end(), rows.begin(), cost);
}

double Aim::cost_of(const Reply& reply) const {
  double cost = reply.cost_at(prices);
  for (std::size_t row = 0; row < prices.size(); ++row) {
    const double away = reply.rows[row] - target.rows[row];
    cost += away > 0 ? above[row] * away : -below[row] * away;
  }
  return cost;
}

OwnPart::OwnPart(Model model, std::vector<int> whole, const PublicData& public_data, Channel& channel)
    : model_(std::move(model)),
      whole_(std::move(whole)),
      public_data_(public_data),
      channel_(channel),
      rows_(rows_of(public_data)),
      shares_variables_(std::ranges::any_of(
          model_.variables, [](const Variable& variable) { return variable.shared_index >= 0; })),
      narrower_(model_, whole_) {
  model_.named = {};
  forms_.reserve(rows_.size());
  for (const Row& row : rows_) {
    forms_.push_back(form_of(model_, row));
  }
}

Box OwnPart::box_at(std::span<const double> point) const {
  Box box = widest_box();
  for (const int column : whole_) {
    // Adding 0 turns -0 into 0.
    box.lower[column] = box.upper[column] =
        std::min(std::max(std::round(point[column]), box.lower[column]), box.upper[column]) + 0.0;
  }
  return box;
}

Numbers OwnPart::rounded(Numbers point) const {
  const Box box = box_at(point);
  for (std::size_t column = 0; column < point.size(); ++column) {
    point[column] = std::min(std::max(point[column], box.lower[column]), box.upper[column]);
  }
  return point;
}

bool OwnPart::has_same_integers(std::span<const double> one, std::span<const double> other) const {
  return std::ranges::all_of(whole_, [&](int column) { return one[column] == other[column]; });
}

bool OwnPart::is_among(std::span<const double> point, std::span<const Numbers> others) const {
  return std::ranges::any_of(others, [&](const Numbers& other) { return has_same_integers(point, other); });
}

Reply OwnPart::evaluate(Numbers point) const {
  Numbers columns;
  fill_columns(model_, point, columns);
  Reply reply{std::move(point), value_of(model_.objective, columns), Numbers(rows_.size())};
  std::ranges::transform(forms_, reply.rows.begin(),
                         [&](const Form& form) { return value_of(form, columns); });
  return reply;
}

void OwnPart::drop_cost() {
  has_cost_ = false;
  model_.objective = {};
  box_.reset();
}

bool OwnPart::adopt(const Numbers& point, std::span<const double> prices) {
  constexpr double kFeasible = 1e-8;
  if (whole_.empty()) {
    return false;
  }
  Numbers own = rounded(point);
  Numbers columns;
  fill_columns(model_, own, columns);
  if (!(violation_at(model_, columns) <= kFeasible)) {
    if (!confine(box_at(own)) || narrowed_->kept.empty()) {
      return false;
    }
    const IntegerReply found = channel_.solve_alone(priced_model(prices), {}, {}, {});
    if (found.point.empty()) {
      return false;
    }
    own = narrowed_->full_point(found.point);
  }
  keep(evaluate(std::move(own)));
  return true;
}

bool OwnPart::confine(const Box& box) {
  if (box_ != box) {
    box_ = box;
    narrowed_ = narrower_.narrow(box);
  }
  room_.assign(rows_.size(), {});
  return narrowed_.has_value();
}

std::vector<Interval> OwnPart::ranges() const {
  const std::vector<Interval> columns = intervals_within(model_, narrowed_->implied);
  std::vector<Interval> ranges(forms_.size());
  std::ranges::transform(forms_, ranges.begin(),
                         [&](const Form& form) { return interval_of(form, columns); });
  return ranges;
}

// A shared variable has no price to reply to.
bool OwnPart::can_mix() const { return !narrowed_->whole.empty() && !shares_variables_ && !has_run_off_; }

bool OwnPart::fits(const Reply& reply) const {
  constexpr double kLeeway = 1e-7;
  const Box& box = narrowed_->implied;
  return std::ranges::all_of(whole_,
                             [&](int column) {
                               return box.lower[column] <= reply.point[column] &&
                                      reply.point[column] <= box.upper[column];
                             }) &&
         std::ranges::equal(reply.rows, room_, [](double amount, const Interval& room) {
           const double leeway = kLeeway * (1 + std::abs(amount));
           return room.low - leeway <= amount && amount <= room.high + leeway;
         });
}

bool OwnPart::has_fitting_reply() const {
  return std::ranges::any_of(replies_, [&](const Reply& reply) { return fits(reply); });
}

std::vector<int> OwnPart::rank(const std::function<double(const Reply&)>& cost_of) const {
  std::vector<std::pair<double, int>> costs;
  for (int place = 0; place < std::ssize(replies_); ++place) {
    if (fits(replies_[place])) {
      costs.emplace_back(cost_of(replies_[place]), place);
    }
  }
  std::ranges::sort(costs);
  std::vector<int> places(costs.size());
  std::ranges::transform(costs, places.begin(), &std::pair<double, int>::second);
  return places;
}

std::vector<Numbers> OwnPart::starts(std::span<const int> ranked, std::span<const Numbers> refused) const {
  constexpr std::size_t kMostStarts = 3;
  std::vector<Numbers> points;
  for (const int place : ranked) {
    if (points.size() < kMostStarts && !is_among(replies_[place].point, refused)) {
      points.push_back(narrowed_->own_point(replies_[place].point));
    }
  }
  return points;
}

Model OwnPart::priced_model(std::span<const double> prices) const {
  Model priced = narrowed_->model;
  Constraint within{.scalar = false};
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    const Form form = form_of(priced, rows_[row]);
    add_multiple(priced.objective, prices[row], form);
    for (const auto& [side, limit] : {std::pair(1.0, room_[row].high), std::pair(-1.0, room_[row].low)}) {
      if (std::isfinite(limit) && !form.terms.empty()) {
        within.left.push_back(side * form);
        within.right.push_back(constant_form(side * limit));
      }
    }
  }
  merge_terms(priced.objective.terms);
  priced.contributions.clear();
  if (!within.left.empty()) {
    priced.constraints.push_back(std::move(within));
  }
  return priced;
}

double OwnPart::respond(std::span<const double> prices, double allowance) {
  if (narrowed_->kept.empty()) {
    return evaluate(narrowed_->implied.lower).cost_at(prices);
  }
  const std::vector<Numbers> known =
      starts(rank([&](const Reply& reply) { return reply.cost_at(prices); }), {});
  const IntegerReply found =
      channel_.solve_alone(priced_model(prices), narrowed_->whole, known,
                           {.nodes = reply_nodes_, .relative_gap = 1e-9, .absolute_gap = allowance});
  has_run_off_ = has_run_off_ || found.unbounded;
  if (!found.point.empty() && !narrowed_->whole.empty()) {
    constexpr double kWeak = 10;
    Reply reply = evaluate(narrowed_->full_point(found.point));
    // One agent's weak bound would hold back the whole network's for ever.
    if (allowance > 0 && reply.cost_at(prices) - found.bound > kWeak * allowance) {
      reply_nodes_ = std::min(4 * reply_nodes_, kSettings.most_reply_nodes);
    }
    keep(std::move(reply));
  }
  return found.bound;
}

void OwnPart::keep(Reply reply) {
  const auto is_known = [&](const Reply& kept) {
    return is_same(kept.cost, reply.cost) && has_same_integers(kept.point, reply.point) &&
           std::ranges::equal(kept.rows, reply.rows, is_same);
  };
  if (!std::isfinite(std::accumulate(reply.rows.begin(), reply.rows.end(), reply.cost)) ||
      std::ranges::any_of(replies_, is_known)) {
    return;
  }
  if (std::ssize(replies_) >= kSettings.kept_replies) {
    replies_.erase(std::ranges::min_element(replies_, {}, &Reply::weight));
  }
  // So that the next master takes it.
  reply.weight = 1;
  replies_.push_back(std::move(reply));
}

std::optional<Reply> OwnPart::round(const Aim& aim, std::span<const Numbers> refused) {
  const Reply& target = aim.target;
  Model near = priced_model(aim.prices);
  const std::vector<Interval> reach = ranges();
  for (const Numbers& point : refused) {
    exclude(near, narrowed_->whole, narrowed_->own_point(point));
  }
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    const Form away = form_of(narrowed_->model, rows_[row]) - constant_form(target.rows[row]);
    const bool is_affine = away.terms.empty() || away.terms.back().column < near.variable_count();
    if (std::isfinite(away.constant)) {
      charge_distance(near, away, {reach[row].low - target.rows[row], reach[row].high - target.rows[row]},
                      aim.above[row], is_affine || rows_[row].equality ? aim.below[row] : 0);
    }
  }
  const Numbers centre = narrowed_->own_point(target.point);
  for (const Variable& variable : near.variables) {
    for (int i = variable.offset; variable.shared_index >= 0 && i < variable.offset + variable.size; ++i) {
      const double weight = (1 + std::abs(target.cost)) / (1 + std::abs(centre[i]));
      charge_distance(near, column_form(i) - constant_form(centre[i]), {}, weight, weight);
    }
  }
  merge_terms(near.objective.terms);
  const std::vector<Numbers> known =
      starts(rank([&](const Reply& reply) { return aim.cost_of(reply); }), refused);
  // First only the fractional integers move, which is quick (Berthold, "RENS", 2014).
  Model nearest = near;
  for (const int column : narrowed_->whole) {
    const double value = std::min(std::max(centre[column], near.lower[column]), near.upper[column]);
    nearest.lower[column] = std::floor(value + kSettings.integrality);
    nearest.upper[column] = std::ceil(value - kSettings.integrality);
  }
  const bool can_move = std::ranges::any_of(
      narrowed_->whole, [&](int column) { return nearest.lower[column] < nearest.upper[column]; });
  for (const Model* model : {&nearest, &near}) {
    if (model == &nearest && !can_move) {
      continue;
    }
    const IntegerReply found = channel_.solve_alone(*model, narrowed_->whole, known,
                                                    {.nodes = kSettings.reply_nodes, .relative_gap = 1e-4});
    if (!found.point.empty()) {
      Reply reply = evaluate(narrowed_->full_point(found.point));
      keep(reply);
      return reply;
    }
  }
  return std::nullopt;
}

Model OwnPart::relaxation(const TieBreak& ties) const {
  Model relaxed = narrowed_->model;
  if (ties.size > 0) {
    for (const int column : narrowed_->whole) {
      const double range = std::max(relaxed.upper[column] - relaxed.lower[column], 1.0);
      relaxed.objective.terms.push_back({column, ties.size * ties.draws.at(narrowed_->kept[column]) / range});
    }
    merge_terms(relaxed.objective.terms);
  }
  return relaxed;
}

double OwnPart::fractionality(std::span<const double> point, double& worst) const {
  double total = 0;
  for (const int column : whole_) {
    const double distance = std::abs(point[column] - std::round(point[column]));
    total += distance;
    worst = std::max(worst, distance);
  }
  return total;
}

Stance OwnPart::stance_in_relaxation(std::span<const double> point) const {
  Stance stance{evaluate(narrowed_->full_point(point))};
  double worst = 0;
  stance.sureness = 1 / (1 + fractionality(stance.mean.point, worst));
  stance.is_fractional = worst > kSettings.integrality;
  return stance;
}

Model OwnPart::mixture(std::span<const double> prices, const TieBreak& ties, std::vector<int>& mixed) const {
  mixed.clear();
  for (const int place : rank([&](const Reply& reply) { return reply.cost_at(prices); })) {
    if (std::ssize(mixed) < kSettings.mixed_replies || replies_[place].weight > 0) {
      mixed.push_back(place);
    }
  }
  // The first reply takes the weight that the others leave, so what all have alike is a constant.
  const Reply& first = replies_[mixed.front()];
  const int count = static_cast<int>(mixed.size()) - 1;
  Model model{.lower = Numbers(count, 0), .upper = Numbers(count, HUGE_VAL), .initial = Numbers(count, 0)};
  const auto mix = [&](const auto& amount_of) {
    Form form = constant_form(amount_of(first));
    for (int column = 0; column < count; ++column) {
      if (const double amount = amount_of(replies_[mixed[column + 1]]); !is_same(amount, form.constant)) {
        form.terms.push_back({column, amount - form.constant});
      }
    }
    return form;
  };
  model.objective = mix([&](const Reply& reply) {
    double tie_break = 0;
    for (std::size_t k = 0; ties.size > 0 && k < whole_.size(); ++k) {
      tie_break += ties.draws.at(whole_[k]) * (reply.point[whole_[k]] - first.point[whole_[k]]);
    }
    return reply.cost + ties.size * tie_break;
  });
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    if (!forms_[row].terms.empty() || forms_[row].constant != 0) {
      add_to_row(model, public_data_, rows_[row], mix([&](const Reply& reply) { return reply.rows[row]; }));
    }
  }
  if (count > 0) {
    model.variables.push_back({.name = "weights", .size = count, .scalar = false});
    Form total;
    for (int column = 0; column < count; ++column) {
      total.terms.push_back({column, 1});
    }
    model.constraints.push_back({-1, false, {std::move(total)}, {constant_form(1)}});
  }
  return model;
}

Stance OwnPart::stance_in_mixture(std::span<const int> mixed, std::span<const double> weights) {
  for (Reply& reply : replies_) {
    reply.weight = 0;
  }
  Stance stance{{Numbers(model_.lower.size()), 0, Numbers(rows_.size())}};
  const double rest = 1 - std::accumulate(weights.begin(), weights.begin() + std::ssize(mixed) - 1, 0.0);
  for (std::size_t k = 0; k < mixed.size(); ++k) {
    Reply& reply = replies_[mixed[k]];
    const double weight = k == 0 ? rest : weights[k - 1];
    const auto add = [&](double sum, double value) { return sum + weight * value; };
    stance.mean.cost += weight * reply.cost;
    std::ranges::transform(stance.mean.point, reply.point, stance.mean.point.begin(), add);
    std::ranges::transform(stance.mean.rows, reply.rows, stance.mean.rows.begin(), add);
    if (weight < kLeastWeight) {
      continue;
    }
    reply.weight = weight;
    const auto alike = std::ranges::find_if(
        stance.patterns, [&](const Reply& pattern) { return has_same_integers(pattern.point, reply.point); });
    if (alike == stance.patterns.end()) {
      stance.patterns.push_back(reply);
    } else {
      alike->weight += weight;
    }
  }
  std::ranges::stable_sort(stance.patterns, std::greater{}, &Reply::weight);
  double worst = 0;
  stance.is_fractional = stance.patterns.size() > 1 && fractionality(stance.mean.point, worst) > 0 &&
                         worst > kSettings.integrality;
  stance.sureness = stance.patterns.empty() ? 1 : std::min(stance.patterns.front().weight, 1.0);
  return stance;
}

void OwnPart::archive(Archive& archive) {
  archive(replies_, reply_nodes_, has_cost_, has_run_off_);
  for (const Reply& reply : replies_) {
    Archive::expect(reply.point.size() == model_.lower.size() && reply.rows.size() == rows_.size());
  }
  if (archive.loading() && !has_cost_) {
    drop_cost();
  }
}

}  // namespace saddlenet::search
