#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "agent/model/input_error.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/import/power_flow.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {
namespace {

class ImportCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Turn a MATPOWER case into DC optimal power flow by region";
  }

  std::vector<Flag> flags() override {
    return {
        {"FORMAT", "", &format_, "The kind of file", true, {"matpower"}},
        {"CASE", "", &case_path_, "The case file, such as case118.m", true},
        {"--regions", "K|areas", &regions_,
         "K regions from METIS, or the case's own areas (default: its areas if it has several, else one "
         "region per 30 buses)"},
        {"--dc-model",
         "NAME",
         &dc_model_,
         "matpower (default): 1 / (x * tap), with shifts; pglib: x / (r^2 + x^2), without",
         false,
         {"matpower", "pglib"}},
        {"-o,--output", "FILE", &output_, "The problem file to write (default: standard output)"},
    };
  }

  int execute() override {
    check_output(output_);
    if (std::error_code absent; std::filesystem::equivalent(output_, case_path_, absent)) {
      throw InputError(fmt::format("-o {} would replace the case itself", output_));
    }
    const Grid grid = read_grid(parse_case_file(read_text_file(case_path_, StrayBytes::kBlank), case_path_),
                                dc_model_ == "pglib" ? DcModel::kPglib : DcModel::kMatpower, case_path_);
    const GridRegions regions = choose_regions(grid);
    std::string description = fmt::format("DC optimal power flow of {} ({} model), in MW and radians",
                                          std::filesystem::path(case_path_).filename().string(), dc_model_);
    print_warnings(grid.warnings);
    for (const std::string& warning : grid.warnings) {
      description += "; " + warning;
    }
    const std::string problem = power_flow_problem(grid, regions, description);
    // A grid past the limits on problems is refused now, not when it is run.
    parse_problem(problem, "the imported problem");
    write_output(output_, problem);
    const auto ties = std::count_if(grid.lines.begin(), grid.lines.end(), [&](const GridLine& line) {
      return regions.of_bus[line.from] != regions.of_bus[line.to];
    });
    write_error_stream(fmt::format(
        "Imported {} buses, {} and {} as {} with {}.\n", with_commas(std::ssize(grid.buses)),
        counted(std::ssize(grid.generators), "generator"), counted(std::ssize(grid.lines), "line"),
        counted(std::ssize(regions.names), "region"), counted(ties, "tie line")));
    return 0;
  }

 private:
  [[nodiscard]] GridRegions choose_regions(const Grid& grid) const {
    constexpr int kBusesPerRegion = 30;
    const int buses = static_cast<int>(grid.buses.size());
    if (regions_.empty() || regions_ == "areas") {
      GridRegions areas = area_regions(grid);
      return areas.names.size() > 1 || !regions_.empty()
                 ? areas
                 : balanced_regions(grid, std::min(buses, std::max(2, buses / kBusesPerRegion)));
    }
    const bool digits = regions_.size() < 10 && regions_.find_first_not_of("0123456789") == std::string::npos;
    const int count = digits ? std::stoi(regions_) : 0;
    if (count < 1 || count > buses) {
      throw InputError(fmt::format("--regions {}: it must be \"areas\", or from 1 to the {} buses in service",
                                   regions_, buses));
    }
    return balanced_regions(grid, count);
  }

  std::string format_;
  std::string case_path_;
  std::string regions_;
  std::string dc_model_ = "matpower";
  std::string output_ = "-";
};

}  // namespace

std::unique_ptr<Command> make_import_command() { return std::make_unique<ImportCommand>(); }

}  // namespace saddlenet
