#include "agent/method/lanes.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "agent/method/link_state.hpp"
#include "agent/numeric/prefetch.hpp"

namespace saddlenet {

Lanes::Lanes(const Context& context, std::span<const double> potentials)
    : context_(context), conductances_(potentials.size(), 1.0) {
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
  for (std::size_t slot = 0; slot <= slot_count; ++slot) {
    slot_starts_.push_back(static_cast<int>(entries_.size()));
    for (const int index : blocks_by_slot[slot]) {
      const Block& block = context.layout().blocks[index];
      bundles_.push_back(
          {slot < slot_count ? static_cast<int>(slot) : -1, index, static_cast<int>(entries_.size())});
      for (int entry = block.first; entry < block.first + block.size; ++entry) {
        entries_.push_back(entry);
        state_.insert(state_.end(), {0, potentials[entry]});
      }
    }
  }
  if (!context.setup.warm_start.links.empty()) {
    start_warm();
  }
  anchor_ = last_image_ = state_;
  step_.resize(state_.size());
}

std::string Lanes::block_name(int block) const {
  return name_block(context_.commons(), context_.layout().blocks[block].id, {}).name;
}

void Lanes::start_warm() {
  const std::vector<NamedValues>& links = context_.setup.warm_start.links;
  const std::vector<Block>& blocks = context_.layout().blocks;
  for (int index = 0; index < std::ssize(blocks); ++index) {
    copy_named(links, conductance_name(block_name(index)),
               std::span(conductances_).subspan(blocks[index].first, blocks[index].size));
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

void Lanes::find_loads(std::vector<Load>& loads) const {
  loads.assign(conductances_.size(), {});
  for (std::size_t lane = 0; lane < entries_.size(); ++lane) {
    const double conductance = conductance_of(lane);
    Load& load = loads[entries_[lane]];
    load.conductance += conductance;
    load.supply += conductance * state_[2 * lane + 1] - state_[2 * lane];
  }
}

void Lanes::send(std::span<const double> potentials, std::span<Payload> outbox) const {
  for (std::size_t slot = 0; slot + 1 < slot_starts_.size(); ++slot) {
    std::vector<double>& state = outbox[slot].state;
    state.resize(slot_starts_[slot + 1] - slot_starts_[slot]);
    for (std::size_t i = 0; i < state.size(); ++i) {
      state[i] = potentials[entries_[slot_starts_[slot] + i]];
    }
  }
}

template <class Meet>
void Lanes::for_each_heard(std::span<const Payload* const> inbox, std::span<const double> own,
                           Meet meet) const {
  for (int slot = 0; slot + 1 < std::ssize(slot_starts_); ++slot) {
    prefetch(inbox[slot]->state);
  }
  for (int slot = 0; slot + 1 < std::ssize(slot_starts_); ++slot) {
    std::size_t lane = slot_starts_[slot];
    for (const double theirs : context_.heard(inbox, slot, slot_starts_[slot + 1] - lane)) {
      meet(lane++, theirs);
    }
  }
  for (std::size_t lane = slot_starts_.back(); lane < entries_.size(); ++lane) {
    meet(lane, own[entries_[lane]]);
  }
}

void Lanes::receive(std::span<const Payload* const> inbox, std::span<const double> potentials) {
  prefetch(entries_, conductances_, state_, step_, last_image_, potentials);
  for_each_heard(inbox, potentials, [&](std::size_t lane, double theirs) {
    const double own = potentials[entries_[lane]];
    step_[2 * lane] = conductance_of(lane) * (own - theirs);
    step_[2 * lane + 1] = (own + theirs) - 2 * state_[2 * lane + 1];
  });
  has_step_ = true;
}

void Lanes::adopt_provisional(std::span<const Payload* const> inbox, std::span<const double> guesses) {
  provisional_.resize(entries_.size());
  for_each_heard(inbox, guesses, [&](std::size_t lane, double theirs) {
    const double own = guesses[entries_[lane]];
    const double mean = own > 0 && theirs > 0 ? std::sqrt(own) * std::sqrt(theirs) : own + theirs;
    provisional_[lane] = mean > 0 && std::isfinite(mean) ? mean : 1;
  });
  damping_ = kMostDamping;
}

void Lanes::drop_provisional(std::span<const double> agreed, LaneValues& state) {
  constexpr double kWidestRatio = 100;
  for (std::size_t lane = 0; lane < provisional_.size(); ++lane) {
    if (const double ratio = provisional_[lane] / agreed[entries_[lane]];
        std::max(ratio, 1 / ratio) > kWidestRatio) {
      std::copy_n(&anchor_[2 * lane], 2, &state[2 * lane]);
    }
  }
  provisional_ = std::vector<double>();
}

void Lanes::send_state(std::span<Payload> outbox) const {
  for (std::size_t slot = 0; slot + 1 < slot_starts_.size(); ++slot) {
    outbox[slot].state.assign(state_.begin() + 2 * slot_starts_[slot],
                              state_.begin() + 2 * slot_starts_[slot + 1]);
  }
}

void Lanes::meet_halfway(std::span<const Payload* const> inbox) {
  for (int slot = 0; slot + 1 < std::ssize(slot_starts_); ++slot) {
    const auto own =
        std::span(state_).subspan(2 * slot_starts_[slot], 2 * (slot_starts_[slot + 1] - slot_starts_[slot]));
    const std::span<const double> theirs = context_.heard(inbox, slot, own.size());
    for (std::size_t i = 0; i < own.size(); i += 2) {
      own[i] = (own[i] - theirs[i]) / 2;
      own[i + 1] = (own[i + 1] + theirs[i + 1]) / 2;
    }
  }
}

void Lanes::advance() {
  constexpr double kRelaxation = 0.85;
  // A warm start is often a few steps from the answer, which momentum would overshoot.
  constexpr double kPlainStride = 0.65;
  const auto k = static_cast<double>(steps_++);
  const double stride = damping_ ? (1 + kRelaxation * (*damping_ - 2)) / (k + *damping_) : kPlainStride;
  const double momentum = damping_ ? k / (k + *damping_) : 0;
  for (std::size_t i = 0; i < state_.size(); ++i) {
    const double image = state_[i] + step_[i];
    state_[i] += stride * step_[i] + momentum * (image - last_image_[i]);
    last_image_[i] = image;
  }
  has_step_ = false;
}

void Lanes::restart(LaneValues state, std::span<const double> factors, double damping) {
  damping_ = damping;
  state_ = std::move(state);
  anchor_ = last_image_ = state_;
  for (std::size_t entry = 0; entry < factors.size(); ++entry) {
    conductances_[entry] *= factors[entry];
  }
  has_step_ = false;
  steps_ = 0;
}

LaneValues Lanes::midpoint() const {
  LaneValues middle = state_;
  for (std::size_t i = 0; has_step_ && i < middle.size(); ++i) {
    middle[i] += step_[i] / 2;
  }
  return middle;
}

LaneValues Lanes::mismatch() const {
  LaneValues apart(step_.size());
  for (std::size_t lane = 0; lane < entries_.size(); ++lane) {
    const double conductance = conductances_[entries_[lane]];
    apart[2 * lane] = step_[2 * lane + 1] * conductance;
    apart[2 * lane + 1] = step_[2 * lane] / conductance;
  }
  return apart;
}

LaneValues Lanes::weighted(LaneValues values) const {
  for (std::size_t lane = 0; lane < entries_.size(); ++lane) {
    values[2 * lane] /= conductances_[entries_[lane]];
    values[2 * lane + 1] *= conductances_[entries_[lane]];
  }
  return values;
}

std::vector<Travel> Lanes::travel() const {
  std::vector<Travel> travelled(conductances_.size());
  const LaneValues now = midpoint();
  for (std::size_t lane = 0; lane < entries_.size(); ++lane) {
    const double conductance = conductances_[entries_[lane]];
    const double flow = now[2 * lane] - anchor_[2 * lane];
    const double potential = now[2 * lane + 1] - anchor_[2 * lane + 1];
    travelled[entries_[lane]].flow += flow * flow / conductance;
    travelled[entries_[lane]].potential += potential * potential * conductance;
  }
  return travelled;
}

std::vector<double> Lanes::outflows() const {
  std::vector<double> sums(conductances_.size());
  for (std::size_t lane = 0; lane < entries_.size(); ++lane) {
    sums[entries_[lane]] += state_[2 * lane];
  }
  return sums;
}

std::vector<NamedValues> Lanes::link_state() const {
  const AgentSetup& setup = context_.setup;
  const auto is_later = [&](int slot) { return setup.neighbours[slot].index > setup.index; };
  std::vector<NamedValues> links;
  for (int index = 0; index < std::ssize(setup.routes); ++index) {
    const Block& block = context_.layout().blocks[index];
    const auto first = conductances_.begin() + block.first;
    if (std::ranges::all_of(setup.routes[index].slots, is_later)) {
      links.push_back({conductance_name(block_name(index)), false, {first, first + block.size}});
    }
  }
  std::ranges::move(flows_to(setup.index, midpoint()), std::back_inserter(links));
  return links;
}

std::vector<NamedValues> Lanes::flows_to(int above, const LaneValues& now) const {
  const AgentSetup& setup = context_.setup;
  std::vector<NamedValues> links;
  for (const Bundle& bundle : bundles_) {
    if (bundle.slot >= 0 && setup.neighbours[bundle.slot].index > above) {
      links.push_back({flow_name(block_name(bundle.block), setup.neighbours[bundle.slot].name), false, {}});
      for (int i = 0; i < context_.layout().blocks[bundle.block].size; ++i) {
        links.back().values.push_back(now[2 * (bundle.first + i)]);
      }
    }
  }
  return links;
}

void Lanes::archive(Archive& archive) {
  archive(steps_, damping_, has_step_, provisional_);
  Archive::expect(provisional_.empty() || provisional_.size() == entries_.size());
  archive.fixed(conductances_, state_, anchor_, last_image_);
  if (has_step_) {  // Only the last exchange ends with its step untaken.
    archive.fixed(step_);
  }
}

}  // namespace saddlenet
