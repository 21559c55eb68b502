#include "agent/shared/common/labels.hpp"

#include <algorithm>
#include <map>

namespace saddlenet {
namespace {

using LabelsByName = std::map<std::string_view, Labels>;

template <class Declared>
void add_labelled(const std::vector<Declared>& all, LabelsByName& known) {
  for (const Declared& declared : all) {
    if (declared.labels) {
      known.emplace(declared.name, declared.labels);
    }
  }
}

void label_by_name(std::vector<NamedValues>& lists, const LabelsByName& known) {
  for (NamedValues& list : lists) {
    if (const auto found = known.find(list.name);
        found != known.end() && found->second && found->second->size() == list.rows()) {
      list.labels = found->second;
    }
  }
}

}  // namespace

void label_own_values(Point& point, const ModelSource& source, const PublicData& public_data) {
  LabelsByName known(source.define_labels.begin(), source.define_labels.end());
  add_labelled(source.variables, known);
  add_labelled(source.priced, known);
  std::map<std::size_t, Labels> by_length;  // Null where two differ.
  const auto offer = [&by_length](const Labels& labels) {
    if (labels) {
      Labels& held = by_length.emplace(labels->size(), labels).first->second;
      held = same_labels(held, labels) ? held : nullptr;
    }
  };
  for (const auto& entry : known) {
    offer(entry.second);
  }
  for (const auto& contribution : source.contributes) {
    const auto coupling = std::ranges::find(public_data.couplings, contribution.first, &Coupling::name);
    offer(coupling == public_data.couplings.end() ? nullptr : coupling->labels);
  }
  for (std::vector<NamedValues>* lists : {&point.variables, &point.expressions}) {
    label_by_name(*lists, known);
    for (NamedValues& list : *lists) {
      if (!list.labels && !list.scalar && by_length.contains(list.rows())) {
        list.labels = by_length.at(list.rows());
      }
    }
  }
}

void label_couplings(std::vector<NamedValues>& by_coupling, const PublicData& public_data) {
  LabelsByName known;
  add_labelled(public_data.couplings, known);
  label_by_name(by_coupling, known);
}

void label_shared(std::vector<NamedValues>& by_variable, const PublicData& public_data) {
  LabelsByName known;
  add_labelled(public_data.shared, known);
  label_by_name(by_variable, known);
}

std::string label_at(const NamedValues& list, std::size_t entry) {
  return list.labels ? list.labels->at(entry / std::max(list.columns, 1)) : "";
}

}  // namespace saddlenet
