#include "agent/daemon/own_premises.hpp"

#include <fmt/core.h>
#include <wordexp.h>

#include <csignal>

#include "agent/model/input_error.hpp"
#include "agent/shared/io/child_process.hpp"
#include "agent/shared/io/durable_file.hpp"
#include "agent/shared/io/keys.hpp"
#include "agent/shared/result/output_file.hpp"

namespace saddlenet {
namespace {

std::vector<std::string> words_of(const char* flag, const std::string& command) {
  if (command.empty()) {
    return {};
  }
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
        "{} {}: give a program and its arguments. No shell reads it, so pipes and redirections belong in a "
        "script",
        flag, command));
  }
  return words;
}

}  // namespace

OwnPremises::OwnPremises(const DaemonOptions& options, Supervisor* supervisor, const Log& log)
    : options_(options),
      supervisor_(supervisor),
      log_(log),
      on_result_{"--on-result", words_of("--on-result", options.on_result)},
      on_failure_{"--on-failure", words_of("--on-failure", options.on_failure)} {
  if (!options.state_dir.empty()) {
    ledger_file_ = std::filesystem::path(options.state_dir) / (file_stem(options.id) + ".ledger");
  } else if (has_output_file() || !on_result_.words.empty()) {
    ledger_file_ = own_file("ledger");
  }
}

bool OwnPremises::has_output_file() const {
  return !options_.output_file.empty() && !is_stream(options_.output_file);
}

std::filesystem::path OwnPremises::own_file(const char* ending) const {
  const std::filesystem::path folder = has_output_file()
                                           ? std::filesystem::path(options_.output_file).parent_path()
                                           : std::filesystem::path(options_.state_dir);
  return std::filesystem::absolute(folder / fmt::format(".{}.{}", file_stem(options_.id), ending));
}

wire::Ledger OwnPremises::stored_ledger() const {
  return ledger_file_.empty() ? wire::Ledger() : read_ledger(ledger_file_);
}

void OwnPremises::stage(const std::string& json) {
  if (has_output_file()) {
    check_output(options_.output_file);
    store_file(own_file("staged"), json, true);
  }
}

void OwnPremises::record(const wire::Ledger& ledger) {
  if (!ledger_file_.empty()) {
    store_file(ledger_file_, ledger_bytes(ledger), true);
  }
}

void OwnPremises::publish(const std::string& json, Publication kind) {
  if (std::error_code ignored; has_output_file()) {
    std::filesystem::remove(own_file("staged"), ignored);  // Which frees the space that it has kept.
  }
  if (kind == Publication::kFailure && has_output_file()) {
    write_output(failure_path(options_.output_file), json);
  } else if (kind == Publication::kResult ? !options_.output_file.empty() : has_output_file()) {
    write_output(options_.output_file, json);
    log_.info("wrote its part of the result to " + options_.output_file);
  }
}

void OwnPremises::tell_program(const Action& action) {
  if (supervisor_ != nullptr) {
    action.is_failure ? supervisor_->tell_failure(action.json, action.shift, action.memo)
                      : supervisor_->tell_result(action.json);
  }
  if (options_.on_outcome && !action.is_failure) {
    if (!action.outcome) {
      throw std::runtime_error("its program cannot be given a result from before its restart");
    }
    options_.on_outcome(*action.outcome);
  }
}

void OwnPremises::start(const Action& action) {
  child_succeeded_ = true;
  if (action.for_program) {
    tell_program(action);
  }
  const Command& command = action.is_failure ? on_failure_ : on_result_;
  if (command.words.empty()) {
    return;
  }
  // The copy stays as it is while the command runs.
  std::vector<std::string> words = command.words;
  const std::string copy = words.emplace_back(own_file("handed.json"));
  try {
    store_file(copy, action.json, true);
    child_ = start_child(std::move(words), {.input = copy, .keeps_output = true});
    child_flag_ = command.flag;
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", command.flag, error.what()));
  }
}

std::optional<Premises::Deed> OwnPremises::poll() {
  if (const std::optional<ChildEnd> end = child_ != 0 ? reap_child(child_) : std::nullopt) {
    child_ = 0;
    child_succeeded_ = end->succeeded;
    if (!end->succeeded) {
      log_.error(fmt::format("the {} command {}", child_flag_, end->how));
    }
  }
  if (child_ != 0 || (supervisor_ != nullptr && supervisor_->is_acting())) {
    return std::nullopt;
  }
  return supervisor_ == nullptr ? Deed{child_succeeded_}
                                : Deed{child_succeeded_ && supervisor_->has_acted(), supervisor_->memo()};
}

void OwnPremises::abort() {
  if (child_ != 0) {
    ::kill(-child_, SIGKILL);
  }
}

}  // namespace saddlenet
