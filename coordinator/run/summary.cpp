#include "coordinator/run/summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/shared/result/text.hpp"
#include "coordinator/run/answers.hpp"
#include "coordinator/run/conflict_text.hpp"
#include "coordinator/run/sheets.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kEntriesInSummary = 5;
constexpr std::size_t kValuesInSummary = 6;
constexpr std::size_t kRowsInSummary = 6;
/// A value this much smaller than the largest beside it is shown as the zero that it stands for.
constexpr double kNoiseRatio = 1e-9;

std::string_view headline(const Result& result) {
  switch (result.status) {
    case Status::kOptimal:
      return "Optimal";
    case Status::kFeasible:
      return "Feasible";
    case Status::kInfeasible:
      return "Infeasible";
    case Status::kUnbounded:
      return "Unbounded";
    case Status::kRoundLimit:
      return result.tolerance == 0 ? "Finished" : "Round limit reached";
    case Status::kTimeLimit:
      return "Time limit reached";
    case Status::kInterrupted:
      return "Interrupted";
    case Status::kInaccurate:
      return "Inaccurate";
    case Status::kRunning:
    case Status::kFailed:
      break;
  }
  return "Failed";
}

std::string_view headline_colour(const Result& result) {
  switch (exit_code(result.status, result.tolerance)) {
    case 0:
      return "\x1b[1;32m";
    case 4:
      return "\x1b[1;33m";
    default:
      return "\x1b[1;31m";
  }
}

std::string entries_in_brief(std::string_view label, const std::vector<NamedValues>& entries) {
  std::string text;
  const std::size_t shown = entries.size() > kEntriesInSummary ? kEntriesInSummary - 1 : entries.size();
  for (std::size_t place = 0; place < shown; ++place) {
    text += summary_line(place == 0 ? label : "",
                         printable(entries[place].name) + ": " + values_in_brief(entries[place].values));
  }
  if (shown < entries.size()) {
    text += summary_line("", fmt::format("and {} more", with_commas(entries.size() - shown)));
  }
  return text;
}

std::string limit_text(const CouplingRow& row) {
  return fmt::format("{} {:.6g}", kSenseNames.at(static_cast<int>(row.limit->sense)), row.rhs);
}

std::string shortfall_lines(const Result& result) {
  const std::vector<CouplingRow> rows = short_rows(result);
  std::string text;
  for (std::size_t place = 0; place < std::min(kRowsInSummary, rows.size()); ++place) {
    const CouplingRow& row = rows[place];
    text +=
        summary_line(place == 0 ? "shortfall" : "",
                     fmt::format("{} by {:.6g}: it needs {:.6g}, and must be {}", printable(row_name(row)),
                                 std::abs(row.shortfall), row.rhs + row.shortfall, limit_text(row)));
  }
  if (rows.size() > kRowsInSummary) {
    text +=
        summary_line("", "and " + counted(std::ssize(rows) - static_cast<int>(kRowsInSummary), "more row"));
  }
  return text;
}

std::string conflict_lines(const Conflict& conflict) {
  std::string text =
      conflict.couplings.empty() ? "" : summary_line("conflict", printable(clashes_text(conflict.couplings)));
  const std::vector<ConflictRow> rows = conflict_rows(conflict, kRowsInSummary + 1);
  for (std::size_t place = 0; place < rows.size(); ++place) {
    const auto& [agent, weight, clashes] = rows[place];
    const std::string line = agent + (weight ? fmt::format(" takes {:.4g}", *weight) : "") +
                             (clashes.empty() ? "" : ": " + clashes);
    text += summary_line(text.empty() ? "conflict" : "",
                         place < kRowsInSummary ? printable(line) : "and more agents");
  }
  return text;
}

std::string total_lines(std::string_view label, std::vector<CouplingRow> rows) {
  std::vector<double> totals;
  std::vector<double> sides;
  for (const CouplingRow& row : rows) {
    totals.push_back(row.total.value_or(0));
    sides.push_back(row.rhs);
  }
  const Limit& limit = *rows.front().limit;
  const bool one_limit = std::ranges::count(sides, sides.front()) == std::ssize(sides);
  std::string text = fmt::format("{}: {}, held {} {}", printable(limit.rhs.name), values_in_brief(totals),
                                 kSenseNames.at(static_cast<int>(limit.sense)),
                                 values_in_brief(one_limit ? std::vector{sides.front()} : sides));
  if (limit.sense == Sense::kEqual) {
    return summary_line(label, text);
  }
  std::erase_if(rows, [](const CouplingRow& row) { return !row.binds; });
  text += rows.empty()       ? "; it does not bind"
          : limit.rhs.scalar ? "; it binds"
                             : "; it binds in " + counted(std::ssize(rows), "row");
  text = summary_line(label, text);
  std::ranges::stable_sort(rows, std::greater{},
                           [](const CouplingRow& row) { return row.price.value_or(0); });
  for (std::size_t place = 0; !limit.rhs.scalar && place < std::min(kRowsInSummary, rows.size()); ++place) {
    text += summary_line("", fmt::format("  {}: price {:.6g}", printable(row_label(rows[place])),
                                         rows[place].price.value_or(0)));
  }
  return rows.size() > kRowsInSummary
             ? text + summary_line("", fmt::format("  and {} more", rows.size() - kRowsInSummary))
             : text;
}

std::string totals_lines(const Result& result) {
  std::vector<std::vector<CouplingRow>> couplings = coupling_rows(result);
  std::erase_if(couplings, [](const auto& rows) { return rows.empty() || !rows.front().total; });
  const auto equalities = std::stable_partition(couplings.begin(), couplings.end(), [](const auto& rows) {
    return rows.front().limit->sense != Sense::kEqual;
  });
  // Many sums to zero, as between a grid's regions, tell nothing.
  const auto is_balance = [](const auto& rows) {
    return std::ranges::count(rows, 0.0, &CouplingRow::rhs) == std::ssize(rows);
  };
  if (couplings.end() - equalities > 1 && std::all_of(equalities, couplings.end(), is_balance)) {
    couplings.erase(equalities, couplings.end());
  }
  std::string text;
  for (std::size_t place = 0; place < std::min(kEntriesInSummary, couplings.size()); ++place) {
    text += total_lines(place == 0 ? "totals" : "", couplings[place]);
  }
  return couplings.size() > kEntriesInSummary
             ? text + summary_line(
                          "", fmt::format("and {} more", with_commas(couplings.size() - kEntriesInSummary)))
             : text;
}

/// For each expression whose labelled rows are spread over the agents, as a grid's buses are.
std::string spread_lines(const Result& result) {
  std::string text;
  std::size_t shown = 0;
  for (const Sheet& sheet : sheets_of(result)) {
    if (sheet.is_spread && sheet.is_expression && ++shown <= kEntriesInSummary) {
      const auto [least, most] = std::ranges::minmax(sheet.cells, {}, &SheetCell::value);
      text +=
          summary_line(shown == 1 ? "answers" : "",
                       printable(fmt::format("{}: from {:.6g} at {} to {:.6g} at {}", sheet.name, least.value,
                                             sheet.labels[least.row], most.value, sheet.labels[most.row])));
    }
  }
  return text;
}

}  // namespace

std::string summary_line(std::string_view label, std::string_view text) {
  return fmt::format("  {:<12}{}\n", label, text);
}

std::string values_in_brief(const std::vector<double>& values) {
  if (values.empty()) {
    return {};
  }
  const auto [least, greatest] = std::ranges::minmax(values);
  const double noise = kNoiseRatio * std::max(-least, greatest);
  const auto shown = [noise](double value) {
    return fmt::format("{:.6g}", std::abs(value) <= noise ? 0 : value);
  };
  if (values.size() > kValuesInSummary) {
    return fmt::format("{} values from {} to {}", with_commas(std::ssize(values)), shown(least),
                       shown(greatest));
  }
  std::string text;
  for (const double value : values) {
    text += (text.empty() ? "" : ", ") + shown(value);
  }
  return text;
}

std::string absences_in_brief(const std::vector<Absence>& absent) {
  constexpr std::size_t kMostShown = 5;
  std::string text;
  for (std::size_t place = 0; place < std::min(kMostShown, absent.size()); ++place) {
    const std::string& reason = absent[place].reason;
    text += fmt::format("{}{} ({})", place == 0 ? "" : ", ", absent[place].name,
                        reason.substr(0, reason.find('\n')));
  }
  return absent.size() > kMostShown ? fmt::format("{} and {} more", text, absent.size() - kMostShown) : text;
}

std::string summary_text(const Result& exact, bool coloured) {
  const Result result = without_noise(exact);
  std::string text = coloured ? fmt::format("{}{}\x1b[0m", headline_colour(result), headline(result))
                              : std::string(headline(result));
  text += " after " + counted(result.rounds, "round");
  if (result.setup_rounds > 0) {
    text += fmt::format(" (and {} to set up and stop)", with_commas(result.setup_rounds));
  }
  text += fmt::format(" in {}: {}, {}\n", duration_text(result.seconds),
                      counted(std::ssize(result.agents), "agent"), result.method);
  text += shortfall_lines(result);
  if (!result.choice.empty()) {
    text += summary_line("auto", printable(result.choice));
  }
  const bool at_limit = result.status == Status::kRoundLimit || result.status == Status::kTimeLimit;
  if (!result.message.empty() && !at_limit) {
    text += summary_line("why", printable(result.message));
  }
  text += result.conflict ? conflict_lines(*result.conflict) : "";
  if (result.absent && !result.absent->empty()) {
    text += summary_line("left out", printable(absences_in_brief(*result.absent)));
  }
  // With no solution, the last point's cost and prices would only mislead.
  if (result.status == Status::kInfeasible || result.status == Status::kUnbounded) {
    return result.shortfall.empty() || result.note.empty()
               ? text
               : text + summary_line("note", printable(result.note));
  }
  if (result.objective) {
    text += summary_line("objective", fmt::format("{:.9g}", *result.objective));
  }
  if (const std::optional<SearchRecord>& search = result.search; search && search->bound) {
    const std::optional<double> gap = proved_gap(result);
    text += summary_line("bound", fmt::format("{:.9g}{}, after {} and {}", *search->bound,
                                              gap ? fmt::format(", a gap of {:.3g}%", 100 * *gap) : "",
                                              counted(search->joint_solves, "joint solve"),
                                              counted(search->local_solves, "local solve")));
  }
  if (const auto& residuals = result.residuals) {
    text += summary_line(
        "residuals",
        fmt::format("coupling {:.1e}, agreement {:.1e}, gap {:.1e} (tolerance {:g})", residuals->coupling,
                    residuals->agreement, residuals->gap, result.tolerance));
  } else {
    text += summary_line("residuals", "not measured at this point");
  }
  text += spread_lines(result) + totals_lines(result);
  text += entries_in_brief("prices", result.prices) + entries_in_brief("shared", result.shared);
  if (result.dual_radius) {
    text += summary_line("price bound", fmt::format("{:.6g}", *result.dual_radius));
  }
  if (!result.note.empty()) {
    text += summary_line("note", printable(result.note));
  }
  if (at_limit && result.tolerance > 0) {
    text += summary_line("to go on",
                         fmt::format("raise {}, or pass this result to --warm-start",
                                     result.status == Status::kRoundLimit ? "--max-rounds" : "--time-limit"));
  }
  return text;
}

}  // namespace saddlenet
