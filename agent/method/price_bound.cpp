#include "agent/method/price_bound.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

// How far, in multiples of their size, variables without bounds may go in search of a Slater point.
constexpr double kFirstReach = 1;
constexpr double kLastReach = 1e7;

enum class Order : std::uint8_t {
  kAnswer,
  kMix,
  kKeepAveraging,
  kRadius,
  kNoRoom,
  kViolated,
  kGaveUp,
  kUnable
};

Sheet order_sheet(Order order, double number = 0, std::vector<double> values = {}) {
  return {{{static_cast<double>(order), number}, std::move(values)}, {}};
}

const char* reason_against_bound(const Commons& commons) {
  if (!commons.shared.empty()) {
    return "the bound does not cover shared variables";
  }
  for (const Coupling& coupling : commons.couplings) {
    if (coupling.sense == Sense::kEqual) {
      return "the bound does not cover `==` couplings";
    }
  }
  return nullptr;
}

}  // namespace

PriceBound::PriceBound(Context& context) : context_(context), reach_(kFirstReach) {
  const SolverOptions& options = context.setup.solver;
  if (context.commons().couplings.empty() || options.radius_rule == RadiusRule::kNone) {
    return;
  }
  if (options.radius_rule == RadiusRule::kGiven) {
    radius_ = options.dual_radius;
  } else if (const char* reason = reason_against_bound(context.commons())) {
    give_up(reason);
  } else {
    stage_ = Stage::kSearching;
  }
}

void PriceBound::give_up(const std::string& reason) {
  stage_ = Stage::kDone;
  note_ = "the prices were not bounded: " + reason;
}

void PriceBound::speak(std::span<Payload> outbox) {
  if (stage_ == Stage::kAveraging) {
    context_.tell_all(excess_, outbox);
  }
}

void PriceBound::listen(std::span<const Payload* const> inbox) {
  if (stage_ == Stage::kAveraging) {
    std::vector<double> step(excess_.size());
    context_.averaging_step(inbox, excess_, step);
    std::ranges::transform(excess_, step, excess_.begin(), std::plus{});
    if (!context_.accept_finite(excess_, "estimates for the price bound")) {
      std::ranges::fill(excess_, 0.0);
    }
  }
}

void PriceBound::conclude() {
  if (context_.exchange == 1) {
    answer(std::vector<double>(context_.layout().row_count, 1.0), kFirstReach);
  }
}

void PriceBound::answer(std::span<const double> weights, double reach) {
  const Layout& layout = context_.layout();
  const std::size_t rows = layout.row_count;
  Sheet sheet{{std::vector<double>(2 * rows), {1, 0}}, {}};
  ModelParticipant* model = context_.model;
  if (model != nullptr && !context_.fault && weights.size() == rows &&
      std::ranges::count(model->variables(), Player::kMax, &Variable::player) == 0) {
    if (answers_.empty()) {
      answers_.push_back(context_.starting_point());
      model->project(answers_[0]);
    }
    Reply reply = model->reply(weights, false, answers_[0], reach);
    // A projection knows nothing of the atoms' domains, so the box about it may miss them.
    while (reply.status == SolveStatus::kInfeasible && reach < kLastReach) {
      reach *= 10;
      reply = model->reply(weights, false, answers_[0], reach);
    }
    std::vector<double> contributions(rows);
    model->value(reply.point, contributions);
    bool able = reply.status == SolveStatus::kSolved;
    for (std::size_t row = 0; row < rows; ++row) {
      sheet.head.sums[row] = layout.entries[row].excess(contributions[row]);
      sheet.head.sums[rows + row] =
          model->entry_scale(static_cast<int>(row)) + std::abs(layout.entries[row].share);
      able = able && std::isfinite(contributions[row]);
    }
    sheet.head.maxima = {able ? 0.0 : 1.0, model->has_open_sides() ? 1.0 : 0.0};
    answers_.push_back(std::move(reply.point));
  }
  context_.tally.open(Topic::kSlater, context_.exchange, std::move(sheet));
}

Sheet PriceBound::decide(const Ballot& total) {
  return total.topic == Topic::kSlater ? decide_search(total.sheet) : decide_radius(total.sheet);
}

Sheet PriceBound::decide_search(const Sheet& total) {
  using Finding = SlaterSearch::Finding;
  const std::size_t rows = context_.layout().row_count;
  const std::span<const double> sums = total.head_sums(2 * rows);
  if (total.head.maxima.at(0) > 0) {
    return order_sheet(Order::kUnable);
  }
  Finding finding = search_.add_column(sums.first(rows), sums.last(rows));
  const bool may_widen = total.head.maxima.at(1) > 0 && reach_ < kLastReach;
  if (may_widen && (finding == Finding::kViolated || finding == Finding::kNoRoom)) {
    reach_ *= 10;
    search_.forget_lower_bound();
    finding = Finding::kSearching;
  }
  switch (finding) {
    case Finding::kSearching:
      return order_sheet(Order::kAnswer, reach_, search_.values());
    case Finding::kFound:
      return order_sheet(Order::kMix, 0, search_.values());
    case Finding::kNoRoom:
      return order_sheet(Order::kNoRoom);
    case Finding::kViolated:
      return order_sheet(Order::kViolated);
    case Finding::kGaveUp:
      break;
  }
  return order_sheet(Order::kGaveUp);
}

void PriceBound::mix_answers(std::span<const double> mix) {
  ModelParticipant& model = *context_.model;
  const std::vector<double>& centre = answers_.at(0);
  std::vector<double> point(centre.size());
  for (std::size_t k = 0; k < mix.size(); ++k) {
    for (std::size_t i = 0; i < point.size(); ++i) {
      point[i] += mix[k] * answers_.at(k + 1)[i];
    }
  }
  excess_.resize(model.layout().row_count);
  const Reply cheapest = model.reply(std::vector<double>(excess_.size()), true, centre, HUGE_VAL);
  least_cost_ = cheapest.status == SolveStatus::kSolved ? model.value(cheapest.point, excess_) : -HUGE_VAL;
  slater_cost_ = model.value(point, excess_);
  for (std::size_t row = 0; row < excess_.size(); ++row) {
    excess_[row] = model.layout().entries[row].excess(excess_[row]);
  }
  if (!context_.accept_finite(excess_, "contributions")) {
    std::ranges::fill(excess_, 0.0);
  }
  answers_.clear();
  stage_ = Stage::kAveraging;
}

void PriceBound::open_snapshot() {
  Sheet sheet{{excess_, {std::isnan(slater_cost_) ? HUGE_VAL : slater_cost_, -least_cost_}}, {}};
  for (const double excess : excess_) {
    sheet.head.maxima.insert(sheet.head.maxima.end(), {excess, -excess});
  }
  context_.tally.open(Topic::kMargin, context_.exchange, std::move(sheet));
}

Sheet PriceBound::decide_radius(const Sheet& total) {
  constexpr double kNear = 0.95;
  // Averaging on a long path can take N^2 exchanges. After this many snapshots their exact sum serves.
  constexpr int kMostSnapshots = 100;
  const std::span<const double> sums = total.head_sums(excess_.size());
  const std::vector<double>& maxima = total.head.maxima;
  const double agents = context_.setup.agent_count;
  const bool impatient = ++snapshots_ >= kMostSnapshots;
  double room = HUGE_VAL;
  for (std::size_t row = 0; row < sums.size(); ++row) {
    const double highest = maxima.at(2 + 2 * row);
    const double lowest = -maxima.at(3 + 2 * row);
    if (!impatient && !(highest < 0 && highest <= kNear * lowest)) {
      return order_sheet(Order::kKeepAveraging);
    }
    room = std::min(room, impatient ? -sums[row] : -agents * highest);
  }
  // The last factor covers the local solver's error.
  const double radius = agents * (maxima.at(0) + maxima.at(1)) / room * (1 + 1e-6);
  return order_sheet(Order::kRadius, room > 0 ? radius : HUGE_VAL);
}

void PriceBound::obey(const Ballot& verdict) {
  constexpr double kUseless = 1e100;
  std::span<const double> numbers = verdict.sheet.head_sums(2);
  const auto order = static_cast<Order>(read_whole(numbers, static_cast<double>(Order::kUnable)));
  switch (order) {
    case Order::kAnswer:
      answer(verdict.sheet.head.maxima, numbers[0]);
      break;
    case Order::kMix:
      if (context_.model == nullptr) {
        throw std::runtime_error("the root asked for a Slater point that this agent never offered");
      }
      mix_answers(verdict.sheet.head.maxima);
      [[fallthrough]];
    case Order::kKeepAveraging:
      open_snapshot();
      break;
    case Order::kRadius:
      if (numbers[0] > 0 && numbers[0] < kUseless) {
        stage_ = Stage::kDone;
        radius_ = numbers[0];
      } else {
        // A radius of 0 would be true, but would leave nothing to enforce the couplings.
        give_up(numbers[0] > 0 ? "some agent's cost has no finite range"
                               : "the Slater point is already optimal");
      }
      break;
    case Order::kViolated: {
      std::string names;
      for (const Coupling& coupling : context_.commons().couplings) {
        names += (names.empty() ? "'" : ", '") + coupling.name + "'";
      }
      give_up("there is no Slater point");
      context_.couplings_unmet = true;
      context_.fault =
          Fault{Status::kInfeasible,
                "there is no Slater point, and no feasible one: within their own constraints the "
                "agents' best efforts fall short of coupling " +
                    names};
      break;
    }
    case Order::kNoRoom:
      give_up("there is no Slater point, as the couplings leave no room to spare");
      break;
    case Order::kGaveUp:
      give_up("the search found no Slater point");
      break;
    case Order::kUnable:
      give_up(
          "some agent cannot minimise its contributions (it has `max` variables, or a program supplies it)");
      break;
  }
}

void PriceBound::archive(Archive& archive) {
  archive(stage_, radius_, note_, answers_, excess_, slater_cost_, least_cost_, search_, reach_, snapshots_);
}

}  // namespace saddlenet
