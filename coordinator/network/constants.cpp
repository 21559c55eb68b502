#include "coordinator/network/constants.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <random>

#include "coordinator/network/components.hpp"

namespace saddlenet {
namespace {

NetworkConstants weight_constants(const Network& network) {
  NetworkConstants constants{.agent_count = network.agent_count};
  std::vector<double> degrees(network.agent_count);
  for (const std::vector<Arc>& arcs : network.schedule) {
    for (const Arc& arc : arcs) {
      constants.largest_degree = std::max(constants.largest_degree, degrees[arc.to] += arc.weight);
      if (constants.smallest_weight == 0 || arc.weight < constants.smallest_weight) {
        constants.smallest_weight = arc.weight;
      }
    }
    for (const Arc& arc : arcs) {
      degrees[arc.to] = 0;
    }
  }
  return constants;
}

bool every_window_connects(const Network& network, int window) {
  const int period = static_cast<int>(network.schedule.size());
  for (int k = 1; k <= period / std::gcd(period, window); ++k) {
    Components groups(network.agent_count);
    for (int round = k * window; round < (k + 1) * window && groups.count() > 1; ++round) {
      for (const Arc& arc : network.schedule[(round - 1) % period]) {
        groups.join(arc.from, arc.to);
      }
    }
    if (groups.count() > 1) {
      return false;
    }
  }
  return true;
}

/// By bisection on the signs of the pivots of (x I - T); `beside[0]` is 0.
double largest_tridiagonal_eigenvalue(const std::vector<double>& diagonal, const std::vector<double>& beside,
                                      double above) {
  double below = 0;
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (below + above) / 2;
    double pivot = 1;
    for (std::size_t i = 0; i < diagonal.size() && pivot > 0; ++i) {
      pivot = middle - diagonal[i] - beside[i] * beside[i] / pivot;
    }
    (pivot > 0 ? above : below) = middle;
  }
  return above;
}

/// The Lanczos method on L'L, with L in units of d_max, which bounds its singular values by 2.
double laplacian_norm(std::vector<Arc> arcs, double largest_degree) {
  constexpr std::size_t kMostSteps = 300;
  // Only agents with links count, so that a long schedule of few links stays cheap.
  std::vector<int> linked;
  linked.reserve(arcs.size());
  for (const Arc& arc : arcs) {
    linked.push_back(arc.to);
  }
  std::sort(linked.begin(), linked.end());
  linked.erase(std::unique(linked.begin(), linked.end()), linked.end());
  const auto place = [&](int agent) {
    return static_cast<int>(std::lower_bound(linked.begin(), linked.end(), agent) - linked.begin());
  };
  for (Arc& arc : arcs) {
    arc = {place(arc.from), place(arc.to), arc.weight / largest_degree};
  }
  const auto dot = [](const auto& a, const auto& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  std::minstd_rand engine;
  std::vector<double> next(linked.size());
  std::generate(next.begin(), next.end(), [&] { return std::sin(static_cast<double>(engine())); });
  std::vector<double> current(linked.size());
  std::vector<double> image(linked.size());
  std::vector<double> diagonal;
  std::vector<double> beside;
  while (diagonal.size() < std::min(kMostSteps, 2 * linked.size())) {
    const double length = std::sqrt(dot(next, next));
    if (length < 1e-10) {
      break;
    }
    beside.push_back(diagonal.empty() ? 0 : length);
    current.swap(next);
    for (std::size_t i = 0; i < linked.size(); ++i) {
      current[i] /= length;
      next[i] *= -beside.back();
      image[i] = 0;
    }
    for (const Arc& arc : arcs) {
      image[arc.to] += arc.weight * (current[arc.to] - current[arc.from]);
    }
    for (const Arc& arc : arcs) {
      next[arc.to] += arc.weight * image[arc.to];
      next[arc.from] -= arc.weight * image[arc.to];
    }
    diagonal.push_back(dot(next, current));
    for (std::size_t i = 0; i < linked.size(); ++i) {
      next[i] -= diagonal.back() * current[i];
    }
  }
  return largest_degree * std::sqrt(largest_tridiagonal_eigenvalue(diagonal, beside, 4));
}

double delta_tilde(const NetworkConstants& constants) {
  return std::min(kDeltaPrime, (1 - kDeltaPrime) * constants.smallest_weight / constants.largest_degree);
}

double gain_at(const NetworkConstants& constants, double margin) {
  const double agents = constants.agent_count;
  return 32.0 / 9 / -std::expm1(std::log1p(-margin / (4 * agents * agents)) / constants.window);
}

}  // namespace

NetworkConstants network_constants(const Network& network) {
  NetworkConstants constants = weight_constants(network);
  while (constants.window < std::ssize(network.schedule) &&
         !every_window_connects(network, constants.window)) {
    ++constants.window;
  }
  for (const std::vector<Arc>& arcs : network.schedule) {
    if (!arcs.empty()) {
      constants.largest_singular_value =
          std::max(constants.largest_singular_value, laplacian_norm(arcs, constants.largest_degree));
    }
  }
  return constants;
}

StepInterval consensus_step_interval(const NetworkConstants& constants) {
  if (constants.largest_degree == 0) {
    return {1, 1};  // A lone agent averages with nobody, so any step will do.
  }
  const double margin = delta_tilde(constants);
  return {margin / constants.smallest_weight, (1 - margin) / constants.largest_degree};
}

double disagreement_gain(const NetworkConstants& constants) {
  return constants.largest_degree == 0 ? 0 : gain_at(constants, delta_tilde(constants));
}

double disagreement_gain(const NetworkConstants& constants, double consensus_step) {
  if (constants.largest_degree == 0) {
    return 0;
  }
  const double margin = std::min({delta_tilde(constants), consensus_step * constants.smallest_weight,
                                  1 - consensus_step * constants.largest_degree});
  return margin > 0 ? gain_at(constants, margin) : std::numeric_limits<double>::infinity();
}

double default_consensus_step(const Network& network) {
  return consensus_step_interval(weight_constants(network)).highest;
}

}  // namespace saddlenet
