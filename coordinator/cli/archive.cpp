#include "coordinator/cli/archive.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "agent/model/input_error.hpp"
#include "agent/shared/common/commitments.hpp"
#include "agent/shared/result/output_file.hpp"
#include "coordinator/run/result_reader.hpp"

namespace saddlenet {

CycleArchive::CycleArchive(std::filesystem::path folder, std::string latest_path, std::int64_t keep)
    : folder_(std::move(folder)), latest_path_(std::move(latest_path)), keep_(keep) {
  if (!folder_.empty()) {
    list_folder();
    check_output(path_of(last_cycle_ + 1));
  }
  if (!latest_path_.empty() && !is_stream(latest_path_)) {
    recall(latest_path_);
    recall(failure_path(latest_path_));
  }
  for (auto cycle = cycles_.rbegin(); cycle != cycles_.rend() && *cycle > last_usable_cycle_; ++cycle) {
    recall(path_of(*cycle));
  }
}

std::string CycleArchive::path_of(std::int64_t cycle) const {
  return folder_ / fmt::format("{}.json", cycle);
}

void CycleArchive::list_folder() {
  try {
    std::filesystem::create_directories(folder_);
    for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
      const std::string name = entry.path().filename();
      std::int64_t cycle = 0;
      std::from_chars(name.data(), name.data() + name.size(), cycle);
      if (cycle > 0 && cycle < kLastCycle && name == fmt::format("{}.json", cycle)) {
        cycles_.insert(cycle);
        last_cycle_ = std::max(last_cycle_, cycle);
      }
    }
  } catch (const std::filesystem::filesystem_error& error) {
    throw InputError(fmt::format("--history {}: {}", folder_.string(), error.code().message()));
  }
}

void CycleArchive::recall(const std::string& path) {
  if (std::error_code ignored; !std::filesystem::exists(path, ignored)) {
    return;
  }
  try {
    Result result = read_result(path);
    last_cycle_ = std::max(last_cycle_, result.cycle);
    if (is_usable(result) && result.cycle > last_usable_cycle_) {
      last_usable_cycle_ = result.cycle;
      last_usable_ = std::move(result);
    }
  } catch (const InputError& error) {
    warnings_.emplace_back(error.what());
  }
}

std::filesystem::path CycleArchive::ledger_file() const {
  if (!latest_path_.empty() && !is_stream(latest_path_)) {
    return path_beside(latest_path_, ".ledger");
  }
  return folder_.empty() ? folder_ : folder_ / "ledger";
}

// One place may be full while the other is not.
void CycleArchive::store(const Result& result) {
  const std::string json = result_json(result);
  last_cycle_ = result.cycle;
  std::string fault;
  try {
    // A cycle that was solved again in vain keeps the result that the members have.
    if (!folder_.empty() && (is_usable(result) || result.cycle != last_usable_cycle_)) {
      write_output(path_of(result.cycle), json);
      cycles_.insert(result.cycle);
      last_usable_cycle_ = is_usable(result) ? result.cycle : last_usable_cycle_;
    }
  } catch (const std::runtime_error& error) {
    fault = error.what();
  }
  prune();
  if (!latest_path_.empty() && (is_usable(result) || !is_stream(latest_path_))) {
    write_output(is_usable(result) ? latest_path_ : failure_path(latest_path_), json);
  }
  if (!fault.empty()) {
    throw std::runtime_error(fault);
  }
}

void CycleArchive::prune() {
  for (auto cycle = cycles_.begin(); std::ssize(cycles_) > keep_ && *cycle < last_cycle_;) {
    if (*cycle == last_usable_cycle_) {
      ++cycle;
    } else {
      std::error_code ignored;
      std::filesystem::remove(path_of(*cycle), ignored);
      cycle = cycles_.erase(cycle);
    }
  }
}

}  // namespace saddlenet
