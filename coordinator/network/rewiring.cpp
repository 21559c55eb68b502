#include "coordinator/network/rewiring.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <unordered_map>

#include "coordinator/network/balance.hpp"
#include "coordinator/network/components.hpp"

namespace saddlenet {
namespace {

/// All links here join places among the participants.
class Rewiring {
 public:
  Rewiring(const Wiring& wiring, const std::vector<Participant>& present, const std::set<NamePair>& down)
      : wiring_(wiring), present_(present), down_(down), count_(static_cast<int>(present.size())) {}

  Rewired run() {
    if (wiring_.schedule.empty()) {
      schedule_.push_back(wiring_.directed ? one_way_ring() : topology_links(count_, wiring_.topology));
    } else {
      take_listed_links();
    }
    Components groups(count_);
    for (std::vector<Link>& links : schedule_) {
      changed_ = std::erase_if(links, [this](const Link& link) { return is_down(link); }) > 0 || changed_;
      if (wiring_.directed) {
        keep_cycles(links);
      }
      for (const Link& link : links) {
        groups.join(link.from, link.to);
      }
    }
    if (wiring_.schedule.empty()) {
      bridge(groups);
    }
    return best_group(groups);
  }

 private:
  [[nodiscard]] bool is_down(const Link& link) const {
    return !down_.empty() && down_.contains(std::minmax(present_[link.from].name, present_[link.to].name));
  }

  /// In another order, if the given one would use a link that is down.
  [[nodiscard]] std::vector<Link> one_way_ring() const {
    constexpr int kMostOrders = 200;
    std::vector<Link> links = topology_links(count_, {});
    std::vector<int> order(count_);
    std::iota(order.begin(), order.end(), 0);
    std::mt19937_64 engine(wiring_.topology.seed);
    for (int tried = 0; tried < kMostOrders; ++tried) {
      const auto broken = std::ranges::find_if(links, [this](const Link& link) { return is_down(link); });
      if (broken == links.end()) {
        break;
      }
      std::swap(*std::ranges::find(order, broken->to), order[engine() % order.size()]);
      for (int place = 0; place < count_; ++place) {
        links[place] = {order[place], order[(place + 1) % count_], std::nullopt};
      }
    }
    return links;
  }

  void take_listed_links() {
    std::unordered_map<int, int> places;
    for (int place = 0; place < count_; ++place) {
      places.emplace(present_[place].place, place);
    }
    for (const std::vector<Link>& listed : wiring_.schedule) {
      std::vector<Link>& links = schedule_.emplace_back();
      for (const Link& link : listed) {
        if (places.contains(link.from) && places.contains(link.to)) {
          links.push_back({places.at(link.from), places.at(link.to), link.weight});
        }
      }
      changed_ = changed_ || links.size() < listed.size();
    }
  }

  /// No weights can balance a one-way link that lies on no cycle.
  void keep_cycles(std::vector<Link>& links) const {
    std::vector<Arc> arcs;
    arcs.reserve(links.size());
    for (const Link& link : links) {
      arcs.push_back({link.from, link.to});
    }
    const std::vector<int> groups = strong_groups(std::move(arcs), count_);
    std::erase_if(links, [&](const Link& link) { return groups[link.from] != groups[link.to]; });
  }

  void bridge(Components& groups) {
    for (int distance = 1; distance < count_ && groups.count() > 1; ++distance) {
      for (int from = 0; from + distance < count_; ++from) {
        const Link link{from, from + distance, std::nullopt};
        if (groups.leader(link.from) != groups.leader(link.to) && !is_down(link)) {
          groups.join(link.from, link.to);
          schedule_.front().push_back(link);
          schedule_.front().push_back({link.to, link.from, std::nullopt});
        }
      }
    }
  }

  Rewired best_group(Components& groups) {
    std::vector<std::pair<int, int>> worth(count_);
    for (int place = 0; place < count_; ++place) {
      worth[groups.leader(place)].first += present_[place].required ? 1 : 0;
      ++worth[groups.leader(place)].second;
    }
    const auto best = std::ranges::max_element(worth) - worth.begin();
    Rewired rewired;
    std::vector<std::string> names;
    std::vector<int> places(count_, -1);
    for (int place = 0; place < count_; ++place) {
      if (groups.leader(place) == best) {
        places[place] = static_cast<int>(names.size());
        names.push_back(present_[place].name);
        rewired.linked.push_back(present_[place]);
      }
    }
    // The weights of a digraph balance only as a whole.
    const bool reweigh = wiring_.directed && changed_;
    for (std::vector<Link>& links : schedule_) {
      std::erase_if(links, [&](const Link& link) { return places[link.from] < 0; });
      for (Link& link : links) {
        link = {places[link.from], places[link.to], reweigh ? std::nullopt : link.weight};
      }
    }
    rewired.network = build_network(schedule_, wiring_.directed, names);
    return rewired;
  }

  const Wiring& wiring_;
  const std::vector<Participant>& present_;
  const std::set<NamePair>& down_;
  int count_;
  std::vector<std::vector<Link>> schedule_;
  bool changed_ = false;
};

}  // namespace

Rewired rewire(const Wiring& wiring, const std::vector<Participant>& present,
               const std::set<NamePair>& down) {
  return Rewiring(wiring, present, down).run();
}

}  // namespace saddlenet
