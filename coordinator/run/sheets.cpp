#include "coordinator/run/sheets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <numeric>

#include "agent/shared/common/labels.hpp"

namespace saddlenet {
namespace {

class SheetMaker {
 public:
  void add(const NamedValues& list, std::size_t agent, bool is_expression) {
    sheet_.name = list.name;
    sheet_.is_expression = is_expression;
    sheet_.is_labelled = sheet_.is_labelled || list.labels;
    if (!same_labels(list.labels, last_labels_) || list.values.size() != last_rows_.size() ||
        list.columns != last_columns_) {
      find_rows(list);
    }
    for (std::size_t entry = 0; entry < list.values.size(); ++entry) {
      sheet_.cells.push_back({last_rows_[entry], agent, list.values[entry]});
    }
  }

  Sheet finish() {
    const std::vector<SheetCell>& cells = sheet_.cells;
    sheet_.is_spread = sheet_.is_labelled && cells.size() == sheet_.labels.size() && !cells.empty();
    if (sheet_.is_spread && cells.front().agent != cells.back().agent) {
      sort_rows();
    }
    return std::move(sheet_);
  }

 private:
  void find_rows(const NamedValues& list) {
    last_labels_ = list.labels;
    last_columns_ = list.columns;
    last_rows_.clear();
    // A label may come twice, as an hour does in two days.
    std::map<std::string, int> repeats;
    const auto width = static_cast<std::size_t>(std::max(list.columns, 1));
    for (std::size_t entry = 0; entry < list.values.size(); ++entry) {
      std::string label = list.labels ? label_at(list, entry) : std::to_string(entry / width);
      label += list.columns > 0 ? fmt::format(", column {}", entry % width) : "";
      const auto [row, is_new] = rows_.emplace(std::pair(label, repeats[label]++), rows_.size());
      if (is_new) {
        sheet_.labels.push_back(std::move(label));
      }
      last_rows_.push_back(row->second);
    }
  }

  void sort_rows() {
    std::vector<std::size_t> order(sheet_.labels.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, [this](std::size_t a, std::size_t b) {
      return strverscmp(sheet_.labels[a].c_str(), sheet_.labels[b].c_str()) < 0;
    });
    std::vector<std::string> labels;
    for (const std::size_t cell : order) {
      sheet_.cells[cell].row = labels.size();
      labels.push_back(std::move(sheet_.labels[cell]));
    }
    sheet_.labels = std::move(labels);
  }

  Sheet sheet_;
  std::map<std::pair<std::string, int>, std::size_t> rows_;
  Labels last_labels_;
  int last_columns_ = 0;
  std::vector<std::size_t> last_rows_;
};

}  // namespace

std::vector<Sheet> sheets_of(const Result& result) {
  std::vector<SheetMaker> makers;
  std::map<std::string_view, std::size_t> places;
  for (std::size_t agent = 0; agent < result.agents.size(); ++agent) {
    const Point& point = result.agents[agent].point;
    for (const auto* lists : {&point.variables, &point.expressions}) {
      for (const NamedValues& list : *lists) {
        const std::size_t place = places.emplace(list.name, makers.size()).first->second;
        makers.resize(places.size());
        makers[place].add(list, agent, lists == &point.expressions);
      }
    }
  }
  std::vector<Sheet> sheets;
  sheets.reserve(makers.size());
  for (SheetMaker& maker : makers) {
    sheets.push_back(maker.finish());
  }
  return sheets;
}

}  // namespace saddlenet
