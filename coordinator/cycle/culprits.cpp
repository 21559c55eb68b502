#include "coordinator/cycle/culprits.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

using StandIns = std::function<std::vector<NamedValues>(const AgentEntry&)>;

double sign_of(const Coupling& coupling) { return coupling.sense == Sense::kAtLeast ? -1 : 1; }

/// Finds the members that could not fit whatever the others did, by two tests that can each only miss one.
class MisfitSearch {
 public:
  MisfitSearch(const Problem& part, const std::vector<Outcome>& outcomes, const StandIns& stand_in)
      : couplings_(part.public_data->couplings), prices_(couplings_.size()) {
    for (int coupling = 0; coupling < std::ssize(couplings_); ++coupling) {
      places_.emplace(couplings_[coupling].name, coupling);
    }
    for (std::size_t place = 0; place < outcomes.size(); ++place) {
      conflicts_.push_back(outcomes[place].conflict.value_or(OwnConflict{.gives_room = true}));
      stand_ins_.push_back(stand_in(part.agents[place]));
      // One that holds room would go on using it.
      may_go_.push_back(part.agents[place].stand_in && !outcomes[place].held);
      for_each_coupling(outcomes[place].point.prices,
                        [&](int coupling, const std::vector<double>& rows) { prices_[coupling] = rows; });
      // Only at the least shortfall are the points best responses, and shared variables tie them together.
      has_weights_ = has_weights_ && outcomes[place].note.empty() && part.public_data->shared.empty();
    }
  }

  [[nodiscard]] std::vector<int> misfits() const {
    const std::vector<int> found = too_large();
    if (found.empty()) {
      return too_heavy();
    }
    // With one among them that must stay, the problem stays infeasible.
    return std::ranges::all_of(found, [this](int place) { return may_go_[place]; }) ? found
                                                                                    : std::vector<int>();
  }

 private:
  /// It breaks an inequality by itself, and nobody else could make room.
  [[nodiscard]] std::vector<int> too_large() const {
    std::vector<int> givers;
    std::vector<int> found;
    for (int place = 0; place < std::ssize(conflicts_); ++place) {
      if (gives_room(place)) {
        givers.push_back(place);
      }
    }
    for (int place = 0; place < std::ssize(conflicts_); ++place) {
      if (conflicts_[place].too_large && (givers.empty() || givers == std::vector{place})) {
        found.push_back(place);
      }
    }
    return found;
  }

  /// At the certificate's prices, it takes more than is left when all others take their least or stay away.
  [[nodiscard]] std::vector<int> too_heavy() const {
    constexpr double kMargin = 1e-3;
    double room = 0;
    for (int coupling = 0; coupling < std::ssize(couplings_); ++coupling) {
      room += worth(coupling, couplings_[coupling].rhs);
    }
    double size = std::abs(room);
    std::vector<double> beyond_least;
    for (std::size_t place = 0; place < conflicts_.size(); ++place) {
      const std::optional<double>& told = conflicts_[place].weight;
      if (!has_weights_ || (!told && (conflicts_[place].gives_room || prices_an_equality()))) {
        return {};
      }
      double if_away = may_go_[place] ? 0 : HUGE_VAL;
      for_each_coupling(stand_ins_[place], [&](int coupling, const std::vector<double>& rows) {
        if_away += worth(coupling, rows);
      });
      const double least = std::min(told.value_or(0), if_away);
      room -= least;
      size += std::abs(least);
      beyond_least.push_back(told.value_or(0) - least);
    }
    std::vector<int> found;
    // Without any room, leaving members out cannot help.
    for (int place = 0; room >= -kMargin * size && place < std::ssize(beyond_least); ++place) {
      if (beyond_least[place] * (1 - kMargin) > std::max(room, 0.0) + kMargin * size) {
        found.push_back(place);
      }
    }
    return found;
  }

  template <class Visit>
  void for_each_coupling(const std::vector<NamedValues>& lists, Visit visit) const {
    for (const NamedValues& list : lists) {
      if (const auto found = places_.find(list.name); found != places_.end()) {
        visit(found->second, list.values);
      }
    }
  }

  [[nodiscard]] bool gives_room(int place) const {
    bool gives = conflicts_[place].gives_room;
    for_each_coupling(stand_ins_[place], [&](int coupling, const std::vector<double>& rows) {
      gives =
          gives || (couplings_[coupling].sense != Sense::kEqual && std::ranges::any_of(rows, [&](double row) {
                      return sign_of(couplings_[coupling]) * row < 0;
                    }));
    });
    return gives;
  }

  [[nodiscard]] bool prices_an_equality() const {
    for (std::size_t coupling = 0; coupling < couplings_.size(); ++coupling) {
      if (couplings_[coupling].sense == Sense::kEqual &&
          std::ranges::any_of(prices_[coupling],
                              [](double price) { return std::abs(price) >= kLeastCertificatePrice; })) {
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] double worth(int coupling, const std::vector<double>& rows) const {
    const std::vector<double>& prices = prices_[coupling];
    double sum = 0;
    for (std::size_t row = 0; row < std::min(rows.size(), prices.size()); ++row) {
      sum += std::abs(prices[row]) >= kLeastCertificatePrice ? prices[row] * rows[row] : 0;
    }
    return sign_of(couplings_[coupling]) * sum;
  }

  const std::vector<Coupling>& couplings_;
  std::map<std::string_view, int> places_;
  std::vector<std::vector<double>> prices_;
  std::vector<OwnConflict> conflicts_;
  std::vector<std::vector<NamedValues>> stand_ins_;
  std::vector<bool> may_go_;
  bool has_weights_ = true;
};

}  // namespace

Excuse outsized_excuse() {
  return {
      Excuse::Cause::kOutsized,
      "its costs or contributions pass 1e15, and the solve reached no verdict with it; rescale its model"};
}

std::map<int, Excuse> find_culprits(const Problem& part, const RunReport& report, const StandIns& stand_in) {
  const std::vector<Outcome>& outcomes = report.outcomes;
  std::map<int, Excuse> culprits;
  const auto blame = [&](int place, const Excuse& excuse) {
    if (part.agents[place].stand_in) {
      culprits.emplace(place, excuse);
    }
  };
  bool has_own_fault = false;
  for (int place = 0; place < std::ssize(outcomes); ++place) {
    if (!outcomes[place].own_fault.empty()) {
      has_own_fault = true;
      blame(place, {Excuse::Cause::kModel, outcomes[place].own_fault});
    }
  }
  if (has_own_fault || report.cut_short != Status::kRunning || outcomes.empty()) {
    return culprits;
  }
  const Outcome& first = outcomes.front();
  if (first.status == Status::kInfeasible) {
    const std::vector<int> misfits = MisfitSearch(part, outcomes, stand_in).misfits();
    // Where too few would be left, the fault is the limit's, and the certificate says most.
    if (std::ssize(outcomes) - std::ssize(misfits) >= part.members.minimum) {
      for (const int place : misfits) {
        blame(place, {Excuse::Cause::kMisfit,
                      "it needs more of the couplings than there is, whatever the others do"});
      }
    }
  } else if (first.status != Status::kUnbounded && first.status != Status::kInterrupted &&
             exit_code(first.status, first.tolerance) != 0 && are_few_outsized(outcomes)) {
    for (int place = 0; place < std::ssize(outcomes); ++place) {
      if (outcomes[place].outsized) {
        blame(place, outsized_excuse());
      }
    }
  }
  return culprits;
}

}  // namespace saddlenet
