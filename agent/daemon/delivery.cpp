#include "agent/daemon/delivery.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <utility>

#include "agent/common/horizon.hpp"
#include "agent/io/keys.hpp"
#include "agent/result/output_file.hpp"

namespace saddlenet {
namespace {

void date(Result& result, const wire::Closing& closing) {
  stamp(result, closing.run());
  result.finished_at = closing.finished_at();
  result.cycle = closing.cycle();
}

}  // namespace

Delivery::Delivery(const DaemonOptions& options, const Supervisor* supervisor, const Log& log)
    : options_(options), supervisor_(supervisor), log_(log), own_start_(options, log) {
  if (!options.on_result.empty()) {
    const std::filesystem::path output = options.output_file;
    const std::filesystem::path folder = is_stream(output) ? options.state_dir.c_str() : output.parent_path();
    command_.emplace(options.on_result, folder / ("." + file_stem(options.id) + ".handed.json"), log);
  }
}

void Delivery::write(const Result& result) const {
  if (!options_.output_file.empty()) {
    write_output(options_.output_file, result_json(result));
    log_.info("wrote its part of the result to " + options_.output_file);
  }
}

void Delivery::hand_over(const Part& part) const {
  write(part.result);
  if (supervisor_ != nullptr) {
    supervisor_->tell_result(result_json(part.result));
  }
  if (options_.on_outcome) {
    options_.on_outcome(part.outcome);
  }
}

void Delivery::take(Part part) {
  if (is_private(options_) && is_worth_resuming(part.outcome.status) && part.outcome.rounds > 0) {
    own_start_.keep(part.outcome.point, part.attempt ? part.attempt->cycle() : 0);
  }
  if (!part.attempt) {
    hand_over(part);
  }
  held_ = std::move(part);
}

bool Delivery::close(const wire::Closing& closing) {
  closed_run_ = closing.run();
  std::optional<Part> part = std::exchange(held_, std::nullopt);
  if (options_.worker) {
    return true;
  }
  if (part && part->run != closing.run()) {
    part.reset();
  }
  try {
    if (closing.after_attempts()) {
      close_attempts(closing, part);
    } else if (part && !closing.agreed() && !closing.message().empty() && !is_stream(options_.output_file) &&
               part->result.status == decode(closing.status()) && part->result.message != closing.message()) {
      // Only the coordinator knows all the names, and who else was heard.
      part->result.message = closing.message();
      write(part->result);
    }
  } catch (const std::exception& error) {
    log_.error(error.what());
    return false;
  }
  if (command_ && part && closing.agreed() && is_usable(part->result)) {
    command_->offer(result_json(part->result));
  }
  return true;
}

void Delivery::close_attempts(const wire::Closing& closing, std::optional<Part>& part) {
  if (!closing.agreed() || !part || !is_usable(part->result)) {
    record_failure(closing);
    return;
  }
  date(part->result, closing);
  hand_over(*part);
}

void Delivery::record_failure(const wire::Closing& closing) const {
  const Status status = closing.agreed() ? Status::kFailed : decode(closing.status());
  Result failure{
      .status = status,
      .message = closing.agreed() ? "this agent has lost its part of the result" : closing.message(),
      .method = "auto",
      .agents = {{.name = options_.id}}};
  date(failure, closing);
  log_.info(fmt::format("no result{}: {}",
                        failure.cycle > 0 ? fmt::format(" in cycle {}", failure.cycle) : "",
                        failure.message));
  if (!options_.output_file.empty() && !is_stream(options_.output_file)) {
    write_output(failure_path(options_.output_file), result_json(failure));
  }
  // A program that waits for one run must hear how it ended.
  if (supervisor_ != nullptr && options_.once) {
    supervisor_->tell_result(result_json(failure));
  }
}

void Delivery::tend() {
  if (command_) {
    command_->tend();
  }
}

}  // namespace saddlenet
