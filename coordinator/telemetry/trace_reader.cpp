#include "coordinator/telemetry/trace_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>

#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/table.hpp"
#include "agent/shared/input/text_file.hpp"

namespace saddlenet {
namespace {

constexpr std::uintmax_t kTraceBytesReadWhole = 4 << 20;
constexpr std::string_view kTraceStart = "round,seconds,";
constexpr std::string_view kPricePrefix = "price:";

/// A long run's trace can pass the limits on a table, and a plot needs few of its rows. Those passed over
/// become empty lines, so that messages still give the file's own line numbers.
std::string trace_text(const std::string& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  std::ifstream file;
  std::string start(kTraceStart.size(), '\0');
  if (!error && size > kTraceBytesReadWhole) {
    file.open(path, std::ios::binary);
    file.read(start.data(), std::ssize(start)).seekg(0);
  }
  if (start != kTraceStart) {
    return read_text_file(path);
  }
  const std::uintmax_t widest_stride = 1 + size / kTraceBytesReadWhole;
  std::string text;
  std::uintmax_t next_kept = 0;
  std::string line;
  for (std::uintmax_t number = 0; std::getline(file, line); ++number) {
    if (number == next_kept || file.peek() == std::ifstream::traits_type::eof()) {
      text += line;
      next_kept += std::min(widest_stride, 1 + number / 32);
    }
    text += '\n';
  }
  return decode_text(std::move(text), path);
}

}  // namespace

History read_trace(const std::string& path, std::int64_t last_round) {
  const std::string text = trace_text(path);
  History history;
  if (text.starts_with(kTraceStart) && text.find_first_not_of('\n', text.find('\n')) == std::string::npos) {
    return history;  // The run ended before anything was measured.
  }
  const Table table(text, path, {"round", "objective", "coupling", "agreement", "gap"}, {});
  const std::size_t round = table.column("round");
  const std::size_t objective = table.column("objective");
  const std::size_t coupling = table.column("coupling");
  const std::size_t agreement = table.column("agreement");
  const std::size_t gap = table.column("gap");
  std::vector<std::size_t> prices;
  std::optional<std::size_t> bound;
  for (std::size_t column = 0; column < table.width(); ++column) {
    const std::string heading = fold_heading(table.header().cells[column]);
    if (heading.starts_with(kPricePrefix)) {
      prices.push_back(column);
    } else if (heading == "bound") {
      bound = column;
    }
  }
  if (prices.size() > History::kMostPriceRows) {
    prices.clear();
  }

  std::vector<Measurement> measurements;
  for (const Record& row : table.rows()) {
    const double number = table.number(row, round);
    if (number < 0 || number != std::floor(number)) {
      table.refuse(row, round, "a round is a whole number");
    }
    if (number > static_cast<double>(last_round)) {
      table.refuse(
          row, round,
          fmt::format("the result ends at round {}, so this is the trace of another run", last_round));
    }
    Measurement& measured = measurements.emplace_back();
    measured.round = static_cast<std::int64_t>(number);
    measured.objective = table.number(row, objective);
    measured.residuals = {table.number(row, coupling), table.number(row, agreement), table.number(row, gap)};
    if (bound && !row.cells[*bound].empty()) {
      measured.bound = table.number(row, *bound);
    }
    if (std::ranges::none_of(prices, [&](std::size_t column) { return row.cells[column].empty(); })) {
      for (const std::size_t column : prices) {
        measured.prices.push_back(
            {table.header().cells[column].substr(kPricePrefix.size()), true, {table.number(row, column)}});
      }
    }
  }
  std::ranges::stable_sort(measurements, {}, &Measurement::round);  // A spreadsheet may have sorted them.
  for (const Measurement& measured : measurements) {
    history.add(measured);
  }
  return history;
}

}  // namespace saddlenet
