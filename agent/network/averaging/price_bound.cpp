#include "agent/network/averaging/price_bound.hpp"

#include <algorithm>
#include <cmath>

#include "agent/network/averaging/settings.hpp"

namespace saddlenet {
namespace {

using BoundAction = BoundDecision::Action;

/// The rows at the agents' minimisers.
struct SlaterColumn {
  static constexpr Topic kTopic = kFirstMethodTopic + 1;

  std::vector<double> excesses;
  std::vector<double> scales;
  bool unable = true;
  bool open_sides = false;

  explicit SlaterColumn(std::size_t rows) : excesses(rows), scales(rows) {}

  void fields(Fields& f) {
    f.max(unable, open_sides);
    f.sum_list(excesses);
    f.sum_list(scales);
  }
};

/// A snapshot of the averaged rows at the Slater point.
struct MarginSnapshot {
  static constexpr Topic kTopic = kFirstMethodTopic + 2;

  struct Row {
    double total = 0;
    double highest = 0;
    double lowest = 0;

    void fields(Fields& f) {
      f.sum(total);
      f.max(highest);
      f.min(lowest);
    }
  };

  double highest_cost = 0;  ///< At the Slater point.
  double least_cost = 0;    ///< Anywhere.
  std::vector<Row> rows;

  void fields(Fields& f) {
    f.max(highest_cost);
    f.min(least_cost);
    f.list(rows);
  }
};

const char* reason_against_bound(const PublicData& public_data) {
  if (!public_data.shared.empty()) {
    return "the bound does not cover shared variables";
  }
  for (const Coupling& coupling : public_data.couplings) {
    if (coupling.sense == Sense::kEqual) {
      return "the bound does not cover `==` couplings";
    }
  }
  return nullptr;
}

}  // namespace

PriceBound::PriceBound(Context& context) : context_(context), reach_(kAveraging.first_reach) {
  const SolverOptions& options = context.setup.solver;
  if (context.public_data().couplings.empty() || options.radius_rule == RadiusRule::kNone) {
    return;
  }
  if (options.radius_rule == RadiusRule::kGiven) {
    radius_ = options.dual_radius;
  } else if (const char* reason = reason_against_bound(context.public_data())) {
    give_up(reason);
  } else {
    stage_ = Stage::kSearching;
  }
}

void PriceBound::give_up(const std::string& reason) {
  stage_ = Stage::kDone;
  note_ = "the prices were not bounded: " + reason;
}

void PriceBound::send(std::span<Payload> outbox) {
  if (stage_ == Stage::kMeasuringMargin) {
    context_.send_to_all(excess_, outbox);
  }
}

void PriceBound::receive(std::span<const Payload* const> inbox) {
  if (stage_ == Stage::kMeasuringMargin) {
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
    minimise(std::vector<double>(context_.layout().row_count, 1.0), kAveraging.first_reach);
  }
}

void PriceBound::minimise(std::span<const double> weights, double reach) {
  const Layout& layout = context_.layout();
  const std::size_t rows = layout.row_count;
  SlaterColumn column(rows);
  ModelSubproblem* model = context_.model;
  if (model != nullptr && !context_.fault && weights.size() == rows &&
      std::ranges::count(model->variables(), Player::kMax, &Variable::player) == 0) {
    if (minimisers_.empty()) {
      minimisers_.push_back(context_.starting_point());
      model->project(minimisers_[0]);
    }
    BestResponse response = model->best_response(weights, false, minimisers_[0], reach);
    // A projection knows nothing of the atoms' domains, so the box about it may miss them.
    while (response.status == SolveStatus::kInfeasible && reach < kAveraging.last_reach) {
      reach *= 10;
      response = model->best_response(weights, false, minimisers_[0], reach);
    }
    std::vector<double> contributions(rows);
    model->value(response.point, contributions);
    bool able = response.status == SolveStatus::kSolved;
    for (std::size_t row = 0; row < rows; ++row) {
      column.excesses[row] = layout.entries[row].excess(contributions[row]);
      column.scales[row] = model->entry_scale(static_cast<int>(row)) + std::abs(layout.entries[row].share);
      able = able && std::isfinite(contributions[row]);
    }
    column.unable = !able;
    column.open_sides = model->has_open_sides();
    minimisers_.push_back(std::move(response.point));
  }
  context_.reductions.start(context_.exchange, std::move(column));
}

BoundDecision PriceBound::decide(const Reduction& total) {
  return total.is<SlaterColumn>() ? decide_search(total) : decide_radius(total);
}

BoundDecision PriceBound::decide_search(const Reduction& total) {
  using Finding = SlaterSearch::Finding;
  const SlaterColumn column = unpack(total.buffer, SlaterColumn(context_.layout().row_count));
  if (column.unable) {
    return {BoundAction::kUnable};
  }
  Finding finding = search_.add_column(column.excesses, column.scales);
  const bool may_widen = column.open_sides && reach_ < kAveraging.last_reach;
  if (may_widen && (finding == Finding::kViolated || finding == Finding::kNoRoom)) {
    reach_ *= 10;
    search_.forget_lower_bound();
    finding = Finding::kSearching;
  }
  switch (finding) {
    case Finding::kSearching:
      return {BoundAction::kMinimise, reach_, search_.values()};
    case Finding::kFound:
      return {BoundAction::kMix, 0, search_.values()};
    case Finding::kNoRoom:
      return {BoundAction::kNoRoom};
    case Finding::kViolated:
      return {BoundAction::kViolated};
    case Finding::kGaveUp:
      break;
  }
  return {BoundAction::kGaveUp};
}

void PriceBound::mix_minimisers(std::span<const double> mix) {
  ModelSubproblem& model = *context_.model;
  const std::vector<double>& centre = minimisers_.at(0);
  std::vector<double> point(centre.size());
  for (std::size_t k = 0; k < mix.size(); ++k) {
    for (std::size_t i = 0; i < point.size(); ++i) {
      point[i] += mix[k] * minimisers_.at(k + 1)[i];
    }
  }
  excess_.resize(model.layout().row_count);
  const BestResponse cheapest =
      model.best_response(std::vector<double>(excess_.size()), true, centre, HUGE_VAL);
  least_cost_ = cheapest.status == SolveStatus::kSolved ? model.value(cheapest.point, excess_) : -HUGE_VAL;
  slater_cost_ = model.value(point, excess_);
  for (std::size_t row = 0; row < excess_.size(); ++row) {
    excess_[row] = model.layout().entries[row].excess(excess_[row]);
  }
  if (!context_.accept_finite(excess_, "contributions")) {
    std::ranges::fill(excess_, 0.0);
  }
  minimisers_.clear();
  stage_ = Stage::kMeasuringMargin;
}

void PriceBound::start_snapshot() {
  MarginSnapshot snapshot{std::isnan(slater_cost_) ? HUGE_VAL : slater_cost_, least_cost_};
  for (const double excess : excess_) {
    snapshot.rows.push_back({excess, excess, excess});
  }
  context_.reductions.start(context_.exchange, std::move(snapshot));
}

BoundDecision PriceBound::decide_radius(const Reduction& total) {
  const auto snapshot = unpack<MarginSnapshot>(total.buffer);
  const double agents = context_.setup.agent_count;
  const bool is_last_snapshot = ++snapshots_ >= kAveraging.most_snapshots;
  double room = HUGE_VAL;
  for (const MarginSnapshot::Row& row : snapshot.rows) {
    if (!is_last_snapshot && !(row.highest < 0 && row.highest <= kAveraging.margin_agreement * row.lowest)) {
      return {BoundAction::kKeepAveraging};
    }
    room = std::min(room, is_last_snapshot ? -row.total : -agents * row.highest);
  }
  // The last factor covers the local solver's error.
  const double radius = agents * (snapshot.highest_cost - snapshot.least_cost) / room * (1 + 1e-6);
  return {BoundAction::kRadius, room > 0 ? radius : HUGE_VAL};
}

void PriceBound::apply(const BoundDecision& decision) {
  constexpr double kUseless = 1e100;
  switch (decision.action) {
    case BoundAction::kMinimise:
      minimise(decision.values, decision.number);
      break;
    case BoundAction::kMix:
      if (context_.model == nullptr) {
        throw std::runtime_error("the root asked for a Slater point that this agent never offered");
      }
      mix_minimisers(decision.values);
      [[fallthrough]];
    case BoundAction::kKeepAveraging:
      start_snapshot();
      break;
    case BoundAction::kRadius:
      if (decision.number > 0 && decision.number < kUseless) {
        stage_ = Stage::kDone;
        radius_ = decision.number;
      } else {
        // A radius of 0 would be true, but would leave nothing to enforce the couplings.
        give_up(decision.number > 0 ? "some agent's cost has no finite range"
                                    : "the Slater point is already optimal");
      }
      break;
    case BoundAction::kViolated: {
      std::string names;
      for (const Coupling& coupling : context_.public_data().couplings) {
        names += (names.empty() ? "'" : ", '") + coupling.name + "'";
      }
      give_up("there is no Slater point");
      context_.couplings_unmet = true;
      context_.fault =
          Fault{Status::kInfeasible, Fault::Scope::kNetwork,
                "there is no Slater point, and no feasible one: within their own constraints the "
                "agents' best efforts fall short of coupling " +
                    names};
      break;
    }
    case BoundAction::kNoRoom:
      give_up("there is no Slater point, as the couplings leave no room to spare");
      break;
    case BoundAction::kGaveUp:
      give_up("the search found no Slater point");
      break;
    case BoundAction::kUnable:
      give_up(
          "some agent cannot minimise its contributions (it has `max` variables, or a program supplies it)");
      break;
  }
}

void PriceBound::archive(Archive& archive) {
  archive(stage_, radius_, note_, minimisers_, excess_, slater_cost_, least_cost_, search_, reach_,
          snapshots_);
}

}  // namespace saddlenet
