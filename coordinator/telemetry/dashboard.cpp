#include "coordinator/telemetry/dashboard.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "coordinator/telemetry/access.hpp"
#include "coordinator/telemetry/page.hpp"
#include "coordinator/telemetry/scene.hpp"
#include "coordinator/telemetry/web_server.hpp"

namespace saddlenet {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kJsonType = "application/json";
constexpr const char* kTextType = "text/plain; charset=utf-8";
constexpr int kMostStreams = 200;  // Fewer than the connections, so that /healthz and /metrics still answer.
constexpr auto kEventEvery = std::chrono::milliseconds(400);
constexpr auto kFarewellTimeout = std::chrono::seconds(1);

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

/// What one viewer asks of a stream.
struct Wishes {
  explicit Wishes(const Request& request)
      : drawings(request.has_param("all")),
        brief(request.has_param("brief")),
        agent(request.get_param_value("agent")),
        sought(request.get_param_value("find")) {}

  [[nodiscard]] std::shared_ptr<const std::string> status_of(Scene& scene) const {
    return brief ? scene.status_with(sought) : scene.status.get();
  }

  bool drawings;
  bool brief;
  std::string agent;
  std::string sought;
};

/// What one viewer has had.
struct Sent {
  std::shared_ptr<Scene> scene;
  std::shared_ptr<const std::string> status;
  std::int64_t round = -1;
  bool solution = false;
};

bool send_drawings(const std::shared_ptr<Scene>& scene, bool solved, const std::string& sought, Sent& sent,
                   httplib::DataSink& sink) {
  if (sent.scene != scene) {
    sent = {.scene = scene};
    if (!send_event(sink, "network", *scene->network.get())) {
      return false;
    }
  }
  const History history = scene->board->history();
  if (history.last_kept_round() > sent.round &&
      !send_event(sink, "history", history.json_after(sent.round, false))) {
    return false;
  }
  sent.round = std::max(sent.round, history.last_kept_round());
  return !solved || std::exchange(sent.solution, true) ||
         send_event(sink, "solution", *scene->solution_with(sought));
}

}  // namespace

class Dashboard::Site {
 public:
  Site(const DashboardOptions& options, std::shared_ptr<const Board> board, const Network& network)
      : address_(parse_web_address(options.address)), token_(options.token) {
    on_loopback_ = names_loopback(address_.host);
    check_token(token_);
    if (token_.empty() && !on_loopback_ && !options.insecure) {
      token_ = address_.token = random_token();
    }
    page_.freeze();
    show(std::move(board), network);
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
    changed_.wait_for(lock, kFarewellTimeout, [this] { return streams_ == 0; });
    lock.unlock();
    server_.reset();
  }

  Site(const Site&) = delete;
  Site& operator=(const Site&) = delete;

  [[nodiscard]] const std::string& url() const { return url_; }

  void show(std::shared_ptr<const Board> board, const Network& network) {
    auto scene = std::make_shared<Scene>(std::move(board), network, run_, ++attempts_);
    const std::scoped_lock lock(mutex_);
    scene_ = std::move(scene);
  }

  void note_result(bool last) {
    const std::shared_ptr<Scene> ended = scene();
    for (SharedText* text : {&ended->status, &ended->brief_status, &ended->metrics, &ended->brief_metrics,
                             &ended->all_metrics, &ended->history}) {
      text->forget();
    }
    const std::scoped_lock lock(mutex_);
    solved_ = ended->board->result() ? ended : solved_;
    ended_ = last;
    changed_.notify_all();
  }

 private:
  [[nodiscard]] std::shared_ptr<Scene> scene() {
    const std::scoped_lock lock(mutex_);
    return scene_;
  }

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
    const std::shared_ptr<Scene> shown = scene();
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
      SharedText& metrics = request.has_param("brief") ? shown->brief_metrics
                            : request.has_param("all") ? shown->all_metrics
                                                       : shown->metrics;
      answer(response, metrics.get(), "text/plain; version=0.0.4; charset=utf-8");
    } else if (path == "/api/status") {
      answer(response, Wishes(request).status_of(*shown), kJsonType);
    } else if (path == "/api/events") {
      open_stream(Wishes(request), response);
    } else if (path == "/api/history") {
      answer(response, shown->history.get(), kJsonType);
    } else if (path == "/api/network") {
      answer(response, shown->network.get(), kJsonType);
    } else if (path.starts_with("/api/agents/")) {
      answer_for_agent(*shown, path.substr(std::string_view("/api/agents/").size()), response);
    } else if (path == "/api/result") {
      answer_with_result(response);
    } else {
      answer(response, 404, "no such page");
    }
  }

  void answer_with_result(Response& response) {
    std::unique_lock lock(mutex_);
    const std::shared_ptr<Scene> solved = scene_->board->result() ? scene_ : solved_;
    lock.unlock();
    if (solved) {
      answer(response, solved->result.get(), kJsonType);
    } else {
      answer(response, 404, "the run has not ended");
    }
  }

  void open_stream(const Wishes& wishes, Response& response) {
    const std::scoped_lock lock(mutex_);
    if (streams_ >= kMostStreams) {
      answer(response, 503, "too many viewers");
      return;
    }
    ++streams_;
    response.set_content_provider(
        "text/event-stream",
        [this, wishes](std::size_t, httplib::DataSink& sink) {
          const bool complete = stream_events(wishes, sink);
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
  bool stream_events(const Wishes& wishes, httplib::DataSink& sink) {
    Sent sent;
    while (true) {
      std::unique_lock lock(mutex_);
      if (sent.status) {
        changed_.wait_for(lock, kEventEvery, [this] { return ended_ || closing_; });
      }
      const std::shared_ptr<Scene> shown = scene_;
      const bool solved = shown == solved_;
      const bool last = ended_ || closing_;
      lock.unlock();

      if (wishes.drawings && !send_drawings(shown, solved, wishes.sought, sent, sink)) {
        return false;
      }
      const std::optional<int> place = shown->agent_numbered(wishes.agent);
      if (place && !send_event(sink, "agent", shown->describe_agent(*place))) {
        return false;
      }
      const auto status = wishes.status_of(*shown);
      if (std::exchange(sent.status, status) != status && !send_event(sink, "", *status)) {
        return false;
      }
      if (last) {
        return true;
      }
    }
  }

  static void answer_for_agent(const Scene& shown, const std::string& number, Response& response) {
    if (const auto agent = shown.agent_numbered(number)) {
      response.set_content(shown.describe_agent(*agent), kJsonType);
    } else {
      answer(response, 404, "no such agent; give its place in the list of agents, from 0");
    }
  }

  WebAddress address_;
  std::string token_;
  std::string url_;
  bool on_loopback_ = false;
  const std::string nonce_ = random_token();
  const std::string run_ = random_token();  ///< Tells a page that another run has taken this address.

  SharedText page_{[this] { return dashboard_page(nonce_); }};
  std::int64_t attempts_ = 0;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::shared_ptr<Scene> scene_;
  std::shared_ptr<Scene> solved_;  ///< The latest that has a result.
  int streams_ = 0;
  bool ended_ = false;
  bool closing_ = false;
  std::optional<WebServer> server_;
};

Dashboard::Dashboard(const DashboardOptions& options, std::shared_ptr<const Board> board,
                     const Network& network)
    : site_(std::make_unique<Site>(options, std::move(board), network)) {}

Dashboard::~Dashboard() = default;

const std::string& Dashboard::url() const { return site_->url(); }

void Dashboard::show(std::shared_ptr<const Board> board, const Network& network) {
  site_->show(std::move(board), network);
}

void Dashboard::note_result(bool last) { site_->note_result(last); }

}  // namespace saddlenet
