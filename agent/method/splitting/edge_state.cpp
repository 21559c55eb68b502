#include "agent/method/splitting/edge_state.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "agent/shared/common/edge_names.hpp"

namespace saddlenet {

namespace {

EdgeValues& spare_step() {
  thread_local EdgeValues spare;
  return spare;
}

}  // namespace

EdgeState::EdgeState(const Context& context, std::span<const double> consensus)
    : context_(context), penalties_(consensus.size(), 1.0) {
  const std::size_t slot_count = context.setup.neighbours.size();
  std::vector<std::vector<int>> blocks_by_slot(slot_count + 1);
  for (int block = 0; block < std::ssize(context.setup.routes); ++block) {
    const std::vector<int>& slots = context.setup.routes[block].slots;
    for (const int slot : slots) {
      blocks_by_slot[slot].push_back(block);
    }
    if (slots.empty()) {
      blocks_by_slot.back().push_back(block);
    }
  }
  int pairs = 0;
  for (std::size_t slot = 0; slot <= slot_count; ++slot) {
    slot_starts_.push_back({static_cast<int>(bundles_.size()), pairs});
    for (const int index : blocks_by_slot[slot]) {
      const Block& block = context.layout().blocks[index];
      bundles_.push_back(
          {slot < slot_count ? static_cast<int>(slot) : -1, index, pairs, block.first, block.size});
      pairs += block.size;
    }
  }
  state_.resize(2 * pairs);
  for_each_pair(bundles_, [&](int pair, int entry) { state_[2 * pair + 1] = consensus[entry]; });
  if (!context.setup.warm_start.links.empty()) {
    start_warm();
  }
  anchor_ = last_image_ = state_;
}

std::string EdgeState::block_name(int block) const {
  return saddlenet::block_name(context_.public_data(), context_.layout().blocks[block].id);
}

void EdgeState::start_warm() {
  const std::vector<NamedValues>& links = context_.setup.warm_start.links;
  const std::vector<Block>& blocks = context_.layout().blocks;
  for (int index = 0; index < std::ssize(blocks); ++index) {
    copy_named(links, penalty_name(block_name(index)),
               std::span(penalties_).subspan(blocks[index].first, blocks[index].size));
  }
  // Seeding lists the flows in this same order, which keeps a hub's search short.
  auto unread =
      starts_warm(context_.setup) ? std::ranges::find(links, kWarmMark, &NamedValues::name) : links.begin();
  for (const Bundle& bundle : bundles_) {
    if (bundle.slot < 0) {
      continue;
    }
    const std::string name = flow_name(block_name(bundle.block), context_.setup.neighbours[bundle.slot].name);
    unread = std::ranges::find(unread, links.end(), name, &NamedValues::name);
    const int size = blocks[bundle.block].size;
    for (int i = 0; unread != links.end() && std::ssize(unread->values) == size && i < size; ++i) {
      state_[2 * (bundle.first + i)] = unread->values[i];
    }
  }
}

void EdgeState::find_proximal_terms(std::vector<ProximalTerm>& proximal) const {
  proximal.assign(penalties_.size(), {});
  for (const Bundle bundle : bundles_) {
    const double* penalties = penalties_of(bundle);
    const double* pairs = state_.data() + 2 * bundle.first;
    ProximalTerm* terms = proximal.data() + bundle.entry;
    for (int i = 0; i < bundle.size; ++i) {
      terms[i].penalty += penalties[i];
      terms[i].offset += penalties[i] * pairs[2 * i + 1] - pairs[2 * i];
    }
  }
}

void EdgeState::send(std::span<const double> consensus, std::span<Payload> outbox) const {
  for (int slot = 0; slot + 1 < std::ssize(slot_starts_); ++slot) {
    std::vector<double>& state = outbox[slot].state;
    state.clear();
    for (const Bundle& bundle : bundles_of(slot)) {
      state.insert(state.end(), consensus.begin() + bundle.entry,
                   consensus.begin() + bundle.entry + bundle.size);
    }
  }
}

template <class Meet>
void EdgeState::for_each_received(std::span<const Payload* const> inbox, std::span<const double> own,
                                  Meet meet) const {
  const int slots = static_cast<int>(slot_starts_.size()) - 1;
  for (int slot = 0; slot < slots; ++slot) {
    const double* theirs = context_.received(inbox, slot, pairs_of(slot)).data();
    for (const Bundle& bundle : bundles_of(slot)) {
      meet(bundle, std::exchange(theirs, theirs + bundle.size));
    }
  }
  for (const Bundle& bundle : bundles_of(slots)) {
    meet(bundle, own.data() + bundle.entry);
  }
}

void EdgeState::receive(std::span<const Payload* const> inbox, std::span<const double> consensus) {
  if (step_.empty()) {
    step_.swap(spare_step());
    step_.resize(state_.size());
  }
  for_each_received(inbox, consensus, [&](const Bundle bundle, const double* theirs) {
    const double* own = consensus.data() + bundle.entry;
    const double* penalties = penalties_of(bundle);
    const double* pairs = state_.data() + 2 * bundle.first;
    double* steps = step_.data() + 2 * bundle.first;
    for (int i = 0; i < bundle.size; ++i) {
      const double flow = penalties[i] * (own[i] - theirs[i]);
      const double mean = (own[i] + theirs[i]) - 2 * pairs[2 * i + 1];
      steps[2 * i] = flow;
      steps[2 * i + 1] = mean;
    }
  });
  has_step_ = true;
}

void EdgeState::forget_step() {
  if (!step_.empty()) {
    spare_step() = std::exchange(step_, {});
  }
}

void EdgeState::adopt_provisional(std::span<const Payload* const> inbox, std::span<const double> guesses) {
  provisional_.resize(state_.size() / 2);
  for_each_received(inbox, guesses, [&](const Bundle& bundle, const double* theirs) {
    for (int i = 0; i < bundle.size; ++i) {
      const double own = guesses[bundle.entry + i];
      const double mean = own > 0 && theirs[i] > 0 ? std::sqrt(own) * std::sqrt(theirs[i]) : own + theirs[i];
      provisional_[bundle.first + i] = mean > 0 && std::isfinite(mean) ? mean : 1;
    }
  });
  damping_ = kSplitting.most_damping;
}

void EdgeState::drop_provisional(std::span<const double> agreed, EdgeValues& state) {
  if (provisional_.empty()) {
    return;
  }
  for_each_pair(bundles_, [&](int pair, int entry) {
    if (const double ratio = provisional_[pair] / agreed[entry];
        std::max(ratio, 1 / ratio) > kSplitting.widest_provisional_ratio) {
      std::copy_n(&anchor_[2 * pair], 2, &state[2 * pair]);
    }
  });
  provisional_ = std::vector<double>();
}

void EdgeState::send_state(std::span<Payload> outbox) const {
  for (std::size_t slot = 0; slot + 1 < slot_starts_.size(); ++slot) {
    outbox[slot].state.assign(state_.begin() + 2 * slot_starts_[slot].pair,
                              state_.begin() + 2 * slot_starts_[slot + 1].pair);
  }
}

void EdgeState::meet_halfway(std::span<const Payload* const> inbox) {
  for (int slot = 0; slot + 1 < std::ssize(slot_starts_); ++slot) {
    const auto own = std::span(state_).subspan(2 * slot_starts_[slot].pair, 2 * pairs_of(slot));
    const std::span<const double> theirs = context_.received(inbox, slot, own.size());
    for (std::size_t i = 0; i < own.size(); i += 2) {
      own[i] = (own[i] - theirs[i]) / (own[i] == 0 || theirs[i] == 0 ? 1 : 2);
      own[i + 1] = (own[i + 1] + theirs[i + 1]) / 2;
    }
  }
  anchor_ = last_image_ = state_;
}

// The fast Krasnoselskii-Mann iteration (Bot and Nguyen, SIAM J. Numer. Anal. 61, 2023). At a damping of 2 it
// is Halpern's iteration, z <- (z0 + (k + 1) T z) / (k + 2), anchored at the last restart.
void EdgeState::advance() {
  const auto k = static_cast<double>(steps_++);
  const double stride =
      damping_ ? (1 + kSplitting.relaxation * (*damping_ - 2)) / (k + *damping_) : kSplitting.warm_step;
  const double momentum = damping_ ? k / (k + *damping_) : 0;
  for (std::size_t i = 0; i < state_.size(); ++i) {
    const double image = state_[i] + step_[i];
    state_[i] += stride * step_[i] + momentum * (image - last_image_[i]);
    last_image_[i] = image;
  }
  has_step_ = false;
}

void EdgeState::restart(const EdgeValues& state, std::span<const double> factors, double damping) {
  damping_ = damping;
  anchor_ = last_image_ = state_ = state;  // In place, where the prefetching expects them.
  for (std::size_t entry = 0; entry < factors.size(); ++entry) {
    penalties_[entry] *= factors[entry];
  }
  has_step_ = false;
  steps_ = 0;
}

EdgeValues EdgeState::midpoint() const {
  EdgeValues middle = state_;
  for (std::size_t i = 0; has_step_ && i < middle.size(); ++i) {
    middle[i] += step_[i] / 2;
  }
  return middle;
}

EdgeValues EdgeState::residual() const {
  EdgeValues apart(step_.size());
  for_each_pair(bundles_, [&](int pair, int entry) {
    apart[2 * pair] = step_[2 * pair + 1] * penalties_[entry];
    apart[2 * pair + 1] = step_[2 * pair] / penalties_[entry];
  });
  return apart;
}

EdgeValues EdgeState::weighted(EdgeValues values) const {
  for_each_pair(bundles_, [&](int pair, int entry) {
    values[2 * pair] /= penalties_[entry];
    values[2 * pair + 1] *= penalties_[entry];
  });
  return values;
}

double EdgeState::squared_norm(const EdgeValues& values) const {
  double flows = 0;
  double consensus = 0;
  for_each_pair(bundles_, [&](int pair, int entry) {
    flows += values[2 * pair] / penalties_[entry] * values[2 * pair];
    consensus += values[2 * pair + 1] * penalties_[entry] * values[2 * pair + 1];
  });
  return flows + consensus;
}

std::vector<Movement> EdgeState::movement() const {
  std::vector<Movement> movement(penalties_.size());
  const EdgeValues now = midpoint();
  for_each_pair(bundles_, [&](int pair, int entry) {
    const double flow = now[2 * pair] - anchor_[2 * pair];
    const double consensus = now[2 * pair + 1] - anchor_[2 * pair + 1];
    movement[entry].flow += flow * flow / penalties_[entry];
    movement[entry].consensus += consensus * consensus * penalties_[entry];
  });
  return movement;
}

std::vector<double> EdgeState::outflows() const {
  std::vector<double> sums(penalties_.size());
  for_each_pair(bundles_, [&](int pair, int entry) { sums[entry] += state_[2 * pair]; });
  return sums;
}

std::vector<NamedValues> EdgeState::warm_start_items() const {
  const AgentSetup& setup = context_.setup;
  const auto is_later = [&](int slot) { return setup.neighbours[slot].index > setup.index; };
  std::vector<NamedValues> links;
  for (int index = 0; index < std::ssize(setup.routes); ++index) {
    const Block& block = context_.layout().blocks[index];
    const auto first = penalties_.begin() + block.first;
    if (std::ranges::all_of(setup.routes[index].slots, is_later)) {
      links.push_back({penalty_name(block_name(index)), false, {first, first + block.size}});
    }
  }
  std::ranges::move(flows_to(setup.index, midpoint()), std::back_inserter(links));
  return links;
}

std::vector<NamedValues> EdgeState::flows_to(int above, const EdgeValues& now) const {
  const AgentSetup& setup = context_.setup;
  std::vector<NamedValues> links;
  for (const Bundle& bundle : bundles_) {
    if (bundle.slot >= 0 && setup.neighbours[bundle.slot].index > above) {
      links.push_back({flow_name(block_name(bundle.block), setup.neighbours[bundle.slot].name), false, {}});
      links.back().values.resize(bundle.size);
      for (int i = 0; i < bundle.size; ++i) {
        links.back().values[i] = now[2 * (bundle.first + i)];
      }
    }
  }
  return links;
}

void EdgeState::trace(Footprint& footprint) const {
  footprint.add(bundles_, slot_starts_, penalties_, provisional_, state_, last_image_);
}

void EdgeState::archive(Archive& archive) {
  archive(steps_, damping_, has_step_, provisional_);
  Archive::expect(provisional_.empty() || 2 * provisional_.size() == state_.size());
  archive.fixed(penalties_, state_, anchor_, last_image_);
  if (has_step_) {  // Only the last exchange ends with its step untaken.
    step_.resize(state_.size());
    archive.fixed(step_);
  }
}

}  // namespace saddlenet
