#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "agent/model/faults.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/command.hpp"
#include "coordinator/import/starters.hpp"

namespace saddlenet {
namespace {

class ExampleCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override { return "Write a starter problem, or list them"; }

  std::vector<Flag> flags() override {
    return {
        {"NAME", "", &name_, "Which one; leave it out for the list"},
        {"-o,--output", "DIR|FILE", &output_,
         "A folder (default: this one), or the problem's own file, with its tables beside it"},
        {"--force", "", &force_, "Replace files that differ"},
    };
  }

  int execute() override {
    std::string list;
    std::vector<std::string_view> names;
    for (const Starter& starter : starters()) {
      list += fmt::format("{:<13}{}\n", starter.name, starter.about);
      names.push_back(starter.name);
    }
    if (name_.empty()) {
      write_output("-", list);
      return 0;
    }
    const std::vector<StarterFile> files = starter_files(name_);
    if (files.empty()) {
      throw InputError("unknown example " + in_quotes(name_) + hint_among(name_, names));
    }
    if (output_ != "-") {
      write_files(files);
    } else if (files.size() == 1) {
      write_output("-", files.front().content);
    } else {
      throw InputError(fmt::format("the example {} is {} files; give -o a folder", name_, files.size()));
    }
    return 0;
  }

 private:
  static bool holds(const std::filesystem::path& path, std::string_view content) {
    std::string start(content.size() + 1, '\0');
    std::ifstream stream(path, std::ios::binary);
    stream.read(start.data(), std::ssize(start));
    return start.substr(0, stream.gcount()) == content;
  }

  void write_files(const std::vector<StarterFile>& files) const {
    const std::filesystem::path target(output_);
    const bool names_file = target.extension() == std::filesystem::path(files.front().name).extension();
    const std::filesystem::path folder = names_file ? target.parent_path() : target;
    std::error_code error;
    if (!folder.empty() && !std::filesystem::create_directories(folder, error) && error) {
      throw InputError(fmt::format("cannot make the folder {}: {}", folder.string(), error.message()));
    }
    std::vector<std::filesystem::path> paths;
    for (const StarterFile& file : files) {
      paths.push_back(names_file && paths.empty() ? target : folder / file.name);
      check_output(paths.back());
      if (!force_ && std::filesystem::exists(paths.back(), error) && !holds(paths.back(), file.content)) {
        throw InputError(
            fmt::format("{} exists already, so nothing was written; choose another folder with -o, or "
                        "replace it with --force",
                        paths.back().string()));
      }
    }
    for (std::size_t k = 0; k < files.size(); ++k) {
      write_output(paths[k], files[k].content);
      write_error_stream(fmt::format("Wrote {}\n", printable(paths[k].string())));
    }
    write_error_stream(next_step(printable(paths.front().string())) + "\n");
  }

  [[nodiscard]] std::string next_step(const std::string& path) const {
    if (name_ == "schema") {
      return fmt::format(R"(Next: put "$schema": "{}" at the top of a problem file.)", path);
    }
    if (name_ == "private") {
      return fmt::format("Next: the commands at the top of {}", path);
    }
    return name_ == "grid" ? fmt::format("Next: saddlenet import matpower {} -o grid.json", path)
                           : fmt::format("Next: saddlenet run {} -o result.json", path);
  }

  std::string name_;
  std::string output_;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> make_example_command() { return std::make_unique<ExampleCommand>(); }

}  // namespace saddlenet
