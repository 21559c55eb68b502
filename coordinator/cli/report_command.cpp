#include <filesystem>

#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/run/result_reader.hpp"
#include "coordinator/telemetry/page.hpp"
#include "coordinator/telemetry/trace_reader.hpp"

namespace saddlenet {
namespace {

class ReportCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Turn a result into one self-contained HTML page";
  }

  std::vector<Flag> flags() override {
    return {
        {"RESULT", "", &result_path_, "A result file", true},
        {"--trace", "FILE.csv", &trace_path_, "The same run's trace, for the convergence plots"},
        {"-o,--output", "FILE", &output_path_, "The page (default report.html); - is standard output"},
        {"--title", "TEXT", &title_, "Its heading (default: the result file's name)"},
    };
  }

  int execute() override {
    check_distinct(output_path_, "-o", result_path_, "the result");
    check_distinct(output_path_, "-o", trace_path_, "the trace");
    check_output(output_path_);
    const Result result = read_result(result_path_);
    const History history =
        trace_path_.empty() ? History() : read_trace(trace_path_, result.rounds + result.setup_rounds);
    const std::string title = title_.empty() ? std::filesystem::path(result_path_).stem().string() : title_;
    write_output(output_path_, report_page(title, result, history));
    if (output_path_ != "-") {
      write_error_stream("Wrote " + printable(output_path_) + "\n");
    }
    return 0;
  }

 private:
  std::string result_path_;
  std::string trace_path_;
  std::string output_path_ = "report.html";
  std::string title_;
};

}  // namespace

std::unique_ptr<Command> make_report_command() { return std::make_unique<ReportCommand>(); }

}  // namespace saddlenet
