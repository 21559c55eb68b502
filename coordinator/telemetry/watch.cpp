#include "coordinator/telemetry/watch.hpp"

#include <fmt/core.h>
#include <httplib.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <nlohmann/json.hpp>
#include <thread>
#include <utility>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/telemetry/access.hpp"
#include "coordinator/telemetry/cycle_log.hpp"
#include "coordinator/telemetry/screen.hpp"
#include "coordinator/telemetry/web_address.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kLongestRecordBytes = 256 << 20;
constexpr std::size_t kMostPastPoints = 4096;
constexpr double kRestartSeconds = 60;

class Watcher {
 public:
  explicit Watcher(const WatchOptions& options)
      : options_(options),
        address_(parse_web_address(options.address)),
        client_(address_.host, address_.port) {
    const std::string token = options.token.empty() ? address_.token : options.token;
    check_token(token);
    if (!token.empty()) {
      client_.set_bearer_token_auth(token);
    }
    address_.token.clear();
    // The library leaves the brackets off an IPv6 address.
    const std::string url = address_.url();
    client_.set_default_headers({{"Host", url.substr(7, url.size() - 8)}});
    client_.set_connection_timeout(2);
    client_.set_read_timeout(30);
  }

  void run() {
    while (true) {
      follow();
      if (done_) {
        return;
      }
      if (std::chrono::duration<double>(Clock::now() - heard_at_).count() >=
          std::max(options_.timeout_seconds, standing_ ? kRestartSeconds : 0)) {
        throw std::runtime_error(
            attached_ ? fmt::format("lost {} before its run ended", address_.url())
                      : fmt::format("no dashboard answers at {}; was the run started with --dashboard?",
                                    address_.url()));
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(200));
    }
  }

 private:
  using Clock = std::chrono::steady_clock;

  void follow() {
    if (!options_.json && terminal_at(STDOUT_FILENO).interactive) {
      fetch_past();
    }
    std::string unread;
    int status = 0;
    client_.Get(
        options_.json ? "/api/events" : "/api/events?brief",
        [&status](const httplib::Response& response) {
          status = response.status;
          return status == 200;
        },
        [&](const char* bytes, std::size_t count) {
          std::size_t searched = unread.size();
          unread.append(bytes, count);
          for (std::size_t end = 0; !done_ && (end = unread.find('\n', searched)) != std::string::npos;
               searched = 0) {
            if (unread.starts_with("data: ")) {
              show(unread.substr(6, end - 6));
            }
            unread.erase(0, end + 1);
          }
          return !done_ && unread.size() < kLongestRecordBytes;
        });
    if (status == 401) {
      throw InputError(
          fmt::format("{} needs its token: give --token, or set SADDLENET_DASHBOARD_TOKEN", address_.url()));
    }
    if (status == 403) {
      throw InputError(fmt::format("{} answers only to localhost and loopback addresses", address_.url()));
    }
    if (status != 0 && status != 200 && status != 503) {
      throw InputError(
          fmt::format("{} is not a Saddlenet dashboard: it answered {}", address_.url(), status));
    }
  }

  void fetch_past() {
    const auto response = client_.Get("/api/history");
    if (!response || response->status != 200) {
      return;
    }
    past_.clear();
    try {
      const auto history = nlohmann::json::parse(response->body);
      for (const auto& point : history.at("points")) {
        past_.push_back({.round = point.at("round"),
                         .objective = point.at("objective"),
                         .residuals = {point.at("coupling"), point.at("agreement"), point.at("gap")}});
        if (point.contains("bound")) {
          past_.back().bound = point.at("bound").get<double>();
        }
      }
    } catch (const nlohmann::json::exception&) {
      past_.clear();  // The events will show whether this is a dashboard at all.
    }
  }

  void remember(const Measurement& measured) {
    if (past_.empty() || measured.round > past_.back().round) {
      past_.push_back({.round = measured.round,
                       .objective = measured.objective,
                       .residuals = measured.residuals,
                       .bound = measured.bound});
    }
    if (past_.size() > kMostPastPoints) {
      const std::int64_t spacing = 2 * past_.back().round / static_cast<std::int64_t>(kMostPastPoints) + 1;
      const auto together = [spacing](const Measurement& first, const Measurement& second) {
        return first.round / spacing == second.round / spacing;
      };
      past_.erase(std::unique(past_.begin(), past_.end(), together), past_.end());
    }
  }

  void show(const std::string& record) {
    const RunView view = parse_view(record);
    attached_ = true;
    standing_ = view.cycles.has_value();
    heard_at_ = Clock::now();
    done_ = view.ended() || options_.once;
    const Terminal terminal = terminal_at(STDOUT_FILENO);
    if (options_.json) {
      write_output("-", record + "\n");
    } else if (terminal.interactive) {
      redraw(view, terminal);
    } else if (view.cycles) {
      log_cycles(*view.cycles);
      if (options_.once) {
        write_output("-", log_line(view) + "\n");
      }
    } else if (done_ || !logged_at_ || heard_at_ - *logged_at_ >= std::chrono::seconds(1)) {
      logged_at_ = heard_at_;
      write_output("-", log_line(view) + "\n");
    }
  }

  void log_cycles(const CyclesView& cycles) {
    std::string lines;
    for (const CycleRecord& record : cycles.history) {
      if (record.finished_at > logged_cycle_at_) {
        lines.insert(0, printable(record.finished_at + " " + cycle_line(record)) + "\n");
      }
    }
    logged_cycle_at_ = cycles.history.empty() ? logged_cycle_at_ : cycles.history.front().finished_at;
    write_output("-", lines);
  }

  // It changes no mode of the terminal, so Ctrl-C leaves nothing to put back.
  void redraw(const RunView& view, const Terminal& terminal) {
    if (view.cycles && std::exchange(drawn_cycle_, view.cycles->cycle) != view.cycles->cycle) {
      past_.clear();
    }
    if (view.measured) {
      remember(*view.measured);
    }
    std::string text = lines_drawn_ > 0 ? fmt::format("\x1b[{}F", lines_drawn_) : "";
    const std::vector<std::string> lines = screen_lines(view, past_, terminal);
    for (const std::string& line : lines) {
      text += line + "\x1b[K\n";
    }
    lines_drawn_ = lines.size();
    write_output("-", text + "\x1b[J");
  }

  const WatchOptions& options_;
  WebAddress address_;
  httplib::Client client_;
  std::vector<Measurement> past_;
  Clock::time_point heard_at_ = Clock::now();
  std::optional<Clock::time_point> logged_at_;
  std::size_t lines_drawn_ = 0;
  std::string logged_cycle_at_;
  std::int64_t drawn_cycle_ = 0;
  bool standing_ = false;  ///< Its coordinator may be restarted at any time.
  bool attached_ = false;
  bool done_ = false;
};

}  // namespace

void watch_run(const WatchOptions& options) { Watcher(options).run(); }

}  // namespace saddlenet
