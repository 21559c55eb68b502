// What must hold for any bytes at all: each reader returns, or throws an InputError.
#pragma once

#include <sstream>
#include <string>

#include "agent/model/input_error.hpp"
#include "agent/model/limits.hpp"
#include "agent/shared/input/npy.hpp"
#include "agent/shared/input/table.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/input/time_series.hpp"
#include "agent/shared/input/workbook.hpp"
#include "coordinator/import/power_flow.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet::fuzz {

/// Returns how many of the readers accepted the bytes.
inline int try_file(const std::string& bytes) {
  int accepted = 0;
  const auto attempt = [&](const auto& read) {
    try {
      read();
      ++accepted;
    } catch (const InputError&) {
      // A refusal is a sound answer.
    }
  };
  // A problem that names other files is left out, so that this reads nothing from the disk.
  if (bytes.find("file") == std::string::npos && bytes.find("table") == std::string::npos) {
    attempt([&] { parse_problem(bytes, "p.json"); });
  }
  for (const std::vector<std::string>& expected : {std::vector<std::string>{}, {"id", "max_kw"}}) {
    attempt([&] {
      FaultList faults;
      const Table table = is_workbook(bytes)
                              ? Table(read_sheet(bytes, "t.xlsx", {}, faults), "t.xlsx", expected, {})
                              : Table(decode_text(bytes, "t.csv"), "t.csv", expected, {});
      uneven_steps(table.rows(), "t.csv");
      for (const Record& row : table.rows()) {
        (void)table.number(row, table.width() - 1);
      }
    });
  }
  attempt([&] {
    // With most of the room taken, no header can ask for much memory.
    std::istringstream stream(bytes);
    read_npy(stream, "x.npy", limits::kNumbers - 100'000);
  });
  attempt([&] {
    const Grid grid = read_grid(parse_case_file(decode_text(bytes, "c.m"), "c.m"), DcModel::kMatpower, "c.m");
    parse_problem(power_flow_problem(grid, area_regions(grid), ""), "p.json");
  });
  return accepted;
}

}  // namespace saddlenet::fuzz
