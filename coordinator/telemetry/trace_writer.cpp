#include "coordinator/telemetry/trace_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "agent/model/input_error.hpp"
#include "coordinator/run/tables.hpp"

namespace saddlenet {

TraceWriter::TraceWriter(std::string path, const std::vector<Coupling>& couplings, bool with_bound)
    : path_(std::move(path)),
      with_bound_(with_bound),
      file_(std::fopen(path_ == "-" ? "/dev/stdout" : path_.c_str(), path_ == "-" ? "ae" : "we")) {
  if (!file_) {
    throw InputError(fmt::format("cannot write {}: {}", path_, std::generic_category().message(errno)));
  }
  (void)std::setvbuf(file_.get(), nullptr, _IONBF, 0);
  std::string header = "round,seconds,objective,lagrangian,largest_excess,coupling,agreement,gap";
  header += with_bound ? ",bound" : "";
  for (const Coupling& coupling : couplings) {
    price_columns_[coupling.name] = {price_cells_.size(), coupling.rhs.size()};
    price_cells_.resize(price_cells_.size() + coupling.rhs.size());
    for (std::size_t row = 0; row < coupling.rhs.size(); ++row) {
      header += ',';
      header += csv_cell(coupling.scalar ? "price:" + coupling.name
                                         : fmt::format("price:{}[{}]", coupling.name, row));
    }
  }
  write(header + "\n", true);
}

void TraceWriter::add(const Measurement& measurement) {
  if (measurement.round <= last_round_) {
    return;
  }
  last_round_ = measurement.round;
  const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  const Residuals& residuals = measurement.residuals;
  std::string row =
      fmt::format("{},{:.6f},{},{},{},{},{},{}", measurement.round, measurement.seconds.value_or(seconds),
                  measurement.objective, measurement.lagrangian, measurement.largest_excess,
                  residuals.coupling, residuals.agreement, residuals.gap);
  if (with_bound_) {
    row += measurement.bound ? fmt::format(",{}", *measurement.bound) : ",";
  }
  std::ranges::fill(price_cells_, nullptr);
  for (const NamedValues& price : measurement.prices) {
    if (const auto found = price_columns_.find(price.name); found != price_columns_.end()) {
      for (std::size_t place = 0; place < std::min(found->second.count, price.values.size()); ++place) {
        price_cells_[found->second.first + place] = &price.values[place];
      }
    }
  }
  for (const double* cell : price_cells_) {
    row += ',';
    if (cell != nullptr) {
      fmt::format_to(std::back_inserter(row), "{}", *cell);
    }
  }
  // Often enough for `tail -f`, and seldom enough to cost nothing.
  const bool flush = seconds - flushed_at_seconds_ > 0.5;
  if (flush) {
    flushed_at_seconds_ = seconds;
  }
  write(row + "\n", flush);
}

// Only whole rows reach the file, so it can be read at any time, also after the program was killed.
void TraceWriter::write(const std::string& text, bool flush) {
  unwritten_ += text;
  if (!flush && unwritten_.size() < kMostUnwrittenBytes) {
    return;
  }
  if (error_ == 0 && file_ &&
      std::fwrite(unwritten_.data(), 1, unwritten_.size(), file_.get()) != unwritten_.size()) {
    error_ = errno;
  }
  unwritten_.clear();
}

std::string TraceWriter::close() {
  write("", true);
  file_.reset();
  return error_ == 0
             ? ""
             : fmt::format("the trace {} is incomplete: {}", path_, std::generic_category().message(error_));
}

}  // namespace saddlenet
