#include "agent/daemon/result_command.hpp"

#include <fmt/core.h>
#include <wordexp.h>

#include <csignal>
#include <filesystem>
#include <utility>

#include "agent/io/child_process.hpp"
#include "agent/io/durable_file.hpp"
#include "agent/model/input_error.hpp"
#include "proto/link.hpp"

namespace saddlenet {
namespace {

/// A command that has run for this long gives way to a newer result.
constexpr double kLongestCommandSeconds = 60;

std::vector<std::string> words_of(const std::string& command) {
  if (std::error_code ignored; std::filesystem::is_regular_file(command, ignored)) {
    return {std::filesystem::absolute(command)};
  }
  wordexp_t split{};
  std::vector<std::string> words;
  if (wordexp(command.c_str(), &split, WRDE_NOCMD) == 0) {
    words.assign(split.we_wordv, split.we_wordv + split.we_wordc);
    wordfree(&split);
  }
  if (words.empty()) {
    throw InputError(fmt::format(
        "--on-result {}: give a program and its arguments. No shell reads it, so pipes and redirections "
        "belong in a script",
        command));
  }
  return words;
}

}  // namespace

ResultCommand::ResultCommand(const std::string& command, std::string file, const Log& log)
    : words_(words_of(command)), file_(std::filesystem::absolute(std::move(file))), log_(log) {
  words_.push_back(file_);
}

void ResultCommand::offer(std::string result_json) {
  if (std::exchange(next_, std::move(result_json))) {
    log_.error("the --on-result command is still busy, so it skips a result for a newer one");
  }
  tend();
}

void ResultCommand::tend() {
  if (child_ != 0) {
    if (const std::optional<ChildEnd> end = reap_child(child_)) {
      child_ = 0;
      if (!end->succeeded) {
        log_.error("the --on-result command " + end->how);
      }
    } else if (next_ && monotonic_seconds() - started_at_ > kLongestCommandSeconds) {
      ::kill(-child_, SIGKILL);
    }
  }
  if (child_ == 0 && next_) {
    start(*next_);
    next_.reset();
  }
}

void ResultCommand::start(const std::string& result_json) {
  try {
    store_file(file_, result_json, true);
    child_ = start_child(words_, {.input = file_, .keeps_output = true});
    started_at_ = monotonic_seconds();
  } catch (const std::runtime_error& error) {
    log_.error(fmt::format("--on-result: {}", error.what()));
  }
}

}  // namespace saddlenet
