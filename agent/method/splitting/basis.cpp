#include "agent/method/splitting/basis.hpp"

#include <algorithm>
#include <utility>

namespace saddlenet {
namespace {

std::size_t at(std::size_t row, std::size_t column) { return row * (row + 1) / 2 + column; }

}  // namespace

void Shear::shear_values(std::span<double> values) const {
  for (std::size_t j = 0; j < values.size(); ++j) {
    for (std::size_t i = j + 1; i < values.size(); ++i) {
      values[j] += lower[at(i, j)] * values[i];
    }
  }
}

void Shear::shear_duals(std::span<double> duals) const {
  for (std::size_t i = 0; i < duals.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      duals[i] -= lower[at(i, j)] * duals[j];
    }
  }
}

void Shear::unshear_duals(std::span<double> duals) const {
  for (std::size_t i = duals.size(); i-- > 0;) {
    for (std::size_t j = 0; j < i; ++j) {
      duals[i] += lower[at(i, j)] * duals[j];
    }
  }
}

Shear decorrelate(std::span<const double> gram) {
  Shear shear{{gram.begin(), gram.end()}, {}};
  std::vector<double> pivots;
  for (std::size_t i = 0; at(i, i) < gram.size(); ++i) {
    const double variance = gram[at(i, i)];
    double pivot = variance * (1 + kSplitting.basis_ridge);
    for (std::size_t j = 0; j < i; ++j) {
      double& entry = shear.lower[at(i, j)];
      for (std::size_t k = 0; k < j; ++k) {
        entry -= shear.lower[at(i, k)] * shear.lower[at(j, k)] * pivots[k];
      }
      entry = pivots[j] > 0 ? entry / pivots[j] : 0;
      pivot -= entry * entry * pivots[j];
    }
    shear.lower[at(i, i)] = 1;
    pivots.push_back(std::max(pivot, kSplitting.basis_ridge * variance));
    shear.shares.push_back(variance > 0 ? pivots.back() / variance : 1);
  }
  const bool dependent =
      std::ranges::any_of(shear.shares, [](double share) { return share < kSplitting.dependent_share; });
  return dependent ? shear : Shear{};
}

Basis::Basis(const Context& context) {
  const Layout& layout = context.layout();
  for (std::size_t index = 0; index < layout.blocks.size(); ++index) {
    const Block& block = layout.blocks[index];
    if (block.shared && context.setup.routes[index].members == context.setup.agent_count) {
      for (int entry = block.first; entry < block.first + block.size; ++entry) {
        if (layout.entries[entry].player_sign > 0) {
          entries_.push_back(entry);
        }
      }
    }
  }
  if (entries_.size() < 2 || entries_.size() > kSplitting.most_basis_entries) {
    entries_.clear();
  }
  gram_.resize(at(entries_.size(), 0));
}

std::vector<Form> Basis::forms(const Layout& layout) const {
  std::vector<Form> coordinates(entries_.size());
  for (std::size_t j = 0; j < entries_.size(); ++j) {
    for (std::size_t i = j; i < entries_.size(); ++i) {
      coordinates[j].terms.push_back({layout.entries[entries_[i]].column, total_.lower[at(i, j)]});
    }
    merge_terms(coordinates[j].terms);
  }
  return coordinates;
}

void Basis::observe(std::span<const double> duals) {
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      gram_[at(i, j)] += duals[entries_[i]] * duals[entries_[j]];
    }
  }
}

DualGram Basis::take_gram() { return {std::exchange(gram_, std::vector<double>(gram_.size()))}; }

Shear Basis::read_shear(const Reduction& decision) const {
  if (decision.buffer.head.sums.empty()) {
    return {};
  }
  return unpack(decision.buffer,
                Shear{std::vector<double>(gram_.size()), std::vector<double>(entries_.size())});
}

void Basis::compose(const Shear& next) {
  std::vector<double> product = next.lower;
  for (std::size_t i = 0; !is_plain() && i < entries_.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      for (std::size_t k = j; k < i; ++k) {
        product[at(i, j)] += total_.lower[at(i, k)] * next.lower[at(k, j)];
      }
    }
  }
  total_.lower = std::move(product);
  take_gram();
}

void Basis::apply(const Shear& shear, Change change, std::span<double> all) const {
  if (shear.lower.empty()) {
    return;
  }
  std::vector<double> own(entries_.size());
  std::ranges::transform(entries_, own.begin(), [&](int entry) { return all[entry]; });
  (shear.*change)(own);
  for (std::size_t i = 0; i < own.size(); ++i) {
    all[entries_[i]] = own[i];
  }
}

void Basis::archive(Archive& archive) {
  archive(total_.lower);
  archive.fixed(gram_);
  Archive::expect(is_plain() || total_.lower.size() == gram_.size());
}

}  // namespace saddlenet
