#include "coordinator/telemetry/dashboard.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "agent/result/json_writer.hpp"
#include "coordinator/telemetry/access.hpp"
#include "coordinator/telemetry/metrics.hpp"
#include "coordinator/telemetry/page.hpp"
#include "coordinator/telemetry/shared_text.hpp"
#include "coordinator/telemetry/web_server.hpp"

namespace saddlenet {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kJsonType = "application/json";
constexpr const char* kTextType = "text/plain; charset=utf-8";
constexpr int kMostStreams = 200;  // Fewer than the connections, so that /healthz and /metrics still answer.
constexpr auto kEventEvery = std::chrono::milliseconds(400);
constexpr auto kFarewellPatience = std::chrono::seconds(1);
constexpr std::size_t kMostEdgesDrawn = 30'000;

void answer(Response& response, int status, const std::string& text) {
  response.status = status;
  response.set_content(text + "\n", kTextType);
}

void answer(Response& response, const std::shared_ptr<const std::string>& body, const char* type) {
  response.set_content_provider(body->size(), type,
                                [body](std::size_t offset, std::size_t length, auto& sink) {
                                  return sink.write(body->data() + offset, length);
                                });
}

bool send_event(httplib::DataSink& sink, std::string_view name, std::string_view data) {
  const std::string head = name.empty() ? "data: " : fmt::format("event: {}\ndata: ", name);
  return sink.write(head.data(), head.size()) && sink.write(data.data(), data.size()) &&
         sink.write("\n\n", 2);
}

}  // namespace

class Dashboard::Site {
 public:
  Site(const DashboardOptions& options, const Board& board, const Network& network)
      : board_(board),
        network_(network),
        address_(parse_web_address(options.address)),
        token_(options.token) {
    on_loopback_ = names_loopback(address_.host);
    check_token(token_);
    if (token_.empty() && !on_loopback_ && !options.insecure) {
      token_ = address_.token = random_token();
    }
    for (SharedText* constant : {&page_, &network_json_}) {
      constant->freeze();
    }
    server_.emplace(address_,
                    [this](const Request& request, Response& response) { route(request, response); });
    address_.port = server_->port();
    if (address_.host == "0.0.0.0" || address_.host == "::") {
      address_.host = "localhost";  // Browsers refuse to open a wildcard.
    }
    url_ = address_.url();
  }

  ~Site() {
    std::unique_lock lock(mutex_);
    closing_ = true;
    changed_.notify_all();
    changed_.wait_for(lock, kFarewellPatience, [this] { return streams_ == 0; });
    lock.unlock();
    server_.reset();
  }

  Site(const Site&) = delete;
  Site& operator=(const Site&) = delete;

  [[nodiscard]] const std::string& url() const { return url_; }

  void note_ended() {
    for (SharedText* text : {&status_, &metrics_, &history_, &solution_, &result_}) {
      text->freeze();
    }
    const std::scoped_lock lock(mutex_);
    ended_ = true;
    changed_.notify_all();
  }

 private:
  bool admit(const Request& request, Response& response) const {
    // Any web page can point a name of its own at 127.0.0.1; the Host header gives that away.
    if (on_loopback_ && !names_loopback(host_of_header(request.get_header_value("Host")))) {
      answer(response, 403, "this dashboard answers only to localhost and loopback addresses");
      return false;
    }
    if (request.method != "GET" && request.method != "HEAD") {
      response.set_header("Allow", "GET, HEAD");
      answer(response, 405, "the dashboard is read-only");
      return false;
    }
    if (token_.empty() || request.path == "/healthz" ||
        same_token(request.get_param_value("token"), token_) ||
        same_token(request.get_header_value("Authorization"), "Bearer " + token_)) {
      return true;
    }
    response.set_header("WWW-Authenticate", "Bearer");
    answer(response, 401,
           "this dashboard needs its token: add ?token=TOKEN, or send Authorization: Bearer TOKEN");
    return false;
  }

  void route(const Request& request, Response& response) {
    response.set_header("Cache-Control", "no-store");
    response.set_header("X-Content-Type-Options", "nosniff");
    response.set_header("Referrer-Policy", "no-referrer");
    if (!admit(request, response)) {
      return;
    }
    const std::string& path = request.path;
    if (path == "/") {
      // The page evaluates no text; browser automation does.
      response.set_header(
          "Content-Security-Policy",
          fmt::format("default-src 'none'; script-src 'nonce-{}' 'unsafe-eval'; connect-src 'self'; "
                      "style-src 'unsafe-inline'; img-src data:; base-uri 'none'",
                      nonce_));
      answer(response, page_.get(), "text/html; charset=utf-8");
    } else if (path == "/healthz") {
      answer(response, 200, "ok");
    } else if (path == "/metrics") {
      answer(response, metrics_.get(), "text/plain; version=0.0.4; charset=utf-8");
    } else if (path == "/api/status") {
      answer(response, status_.get(), kJsonType);
    } else if (path == "/api/events") {
      open_stream(request.has_param("all"), agent_numbered(request.get_param_value("agent")), response);
    } else if (path == "/api/history") {
      answer(response, history_.get(), kJsonType);
    } else if (path == "/api/network") {
      answer(response, network_json_.get(), kJsonType);
    } else if (path.starts_with("/api/agents/")) {
      answer_for_agent(path.substr(std::string_view("/api/agents/").size()), response);
    } else if (path == "/api/result" && board_.result()) {
      answer(response, result_.get(), kJsonType);
    } else {
      answer(response, 404, path == "/api/result" ? "the run has not ended" : "no such page");
    }
  }

  void open_stream(bool everything, std::optional<int> agent, Response& response) {
    const std::scoped_lock lock(mutex_);
    if (streams_ >= kMostStreams) {
      answer(response, 503, "too many viewers");
      return;
    }
    ++streams_;
    response.set_content_provider(
        "text/event-stream",
        [this, everything, agent](std::size_t, httplib::DataSink& sink) {
          const bool complete = stream_events(everything, agent, sink);
          sink.done();
          return complete;
        },
        [this](bool) {
          const std::scoped_lock relock(mutex_);
          --streams_;
          changed_.notify_all();
        });
  }

  /// A slow viewer misses events; nothing queues up for it.
  bool stream_events(bool everything, std::optional<int> agent, httplib::DataSink& sink) {
    if (everything && !send_event(sink, "network", *network_json_.get())) {
      return false;
    }
    std::int64_t sent_round = -1;
    std::shared_ptr<const std::string> sent_status;
    while (true) {
      std::unique_lock lock(mutex_);
      if (sent_status) {
        changed_.wait_for(lock, kEventEvery, [this] { return ended_ || closing_; });
      }
      const bool ended = ended_;
      const bool last = ended_ || closing_;
      lock.unlock();

      if (everything) {
        const History history = board_.history();
        if (history.last_kept_round() > sent_round &&
            !send_event(sink, "history", history.json_after(sent_round, false))) {
          return false;
        }
        sent_round = std::max(sent_round, history.last_kept_round());
        if (ended && !send_event(sink, "solution", *solution_.get())) {
          return false;
        }
      }
      if (agent && !send_event(sink, "agent", describe_agent(*agent))) {
        return false;
      }
      const auto status = status_.get();
      if (std::exchange(sent_status, status) != status && !send_event(sink, "", *status)) {
        return false;
      }
      if (last) {
        return true;
      }
    }
  }

  [[nodiscard]] std::optional<int> agent_numbered(const std::string& number) const {
    int agent = -1;
    const auto read = std::from_chars(number.data(), number.data() + number.size(), agent);
    const bool exists =
        read.ptr == number.data() + number.size() && agent >= 0 && agent < network_.agent_count;
    return exists ? std::optional(agent) : std::nullopt;
  }

  void answer_for_agent(const std::string& number, Response& response) const {
    if (const auto agent = agent_numbered(number)) {
      response.set_content(describe_agent(*agent), kJsonType);
    } else {
      answer(response, 404, "no such agent; give its place in the list of agents, from 0");
    }
  }

  [[nodiscard]] std::string describe_agent(int agent) const {
    return JsonWriter().begin_object().field("prices", board_.prices_of(agent)).end_object().take();
  }

  [[nodiscard]] std::string describe_network() const {
    std::vector<std::pair<int, int>> edges;
    for (const std::vector<Arc>& phase : network_.schedule) {
      for (const Arc& arc : phase) {
        if (network_.directed || arc.from < arc.to) {
          edges.emplace_back(arc.from, arc.to);
        }
      }
    }
    std::ranges::sort(edges);
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
    JsonWriter json;
    json.begin_object()
        .field("run", run_)
        .field("agents", network_.agent_count)
        .field("directed", network_.directed);
    json.field("phases", network_.schedule.size())
        .field("edge_count", edges.size())
        .key("edges")
        .begin_array();
    if (edges.size() <= kMostEdgesDrawn) {
      for (const auto& [from, to] : edges) {
        json.begin_array().value(from).value(to).end_array();
      }
    }
    return json.end_array().end_object().take();
  }

  const Board& board_;
  const Network& network_;
  WebAddress address_;
  std::string token_;
  std::string url_;
  bool on_loopback_ = false;
  const std::string nonce_ = random_token();
  const std::string run_ = random_token();  ///< Tells a page that another run has taken this address.

  SharedText page_{[this] { return dashboard_page(nonce_); }};
  SharedText network_json_{[this] { return describe_network(); }};
  SharedText status_{[this] { return view_json(board_.view()); }};
  SharedText metrics_{[this] { return metrics_text(board_.view()); }};
  SharedText history_{[this] { return board_.history().json_after(-1, true); }};
  SharedText solution_{[this] { return solution_json(*board_.result()); }};
  SharedText result_{[this] { return result_json(*board_.result()); }};

  std::mutex mutex_;
  std::condition_variable changed_;
  int streams_ = 0;
  bool ended_ = false;
  bool closing_ = false;
  std::optional<WebServer> server_;
};

Dashboard::Dashboard(const DashboardOptions& options, const Board& board, const Network& network)
    : site_(std::make_unique<Site>(options, board, network)) {}

Dashboard::~Dashboard() = default;

const std::string& Dashboard::url() const { return site_->url(); }

void Dashboard::note_ended() { site_->note_ended(); }

}  // namespace saddlenet
