#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <asio/read.hpp>
#include <asio/steady_timer.hpp>
#include <chrono>
#include <utility>

#include "proto/socket.hpp"

namespace saddlenet {
namespace {

using LocalStream = asio::local::stream_protocol;

/// Returns the number of sockets that the new limit allows for.
int raise_file_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = std::max(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, 65'536));
  setrlimit(RLIMIT_NOFILE, &limit);
  return static_cast<int>(std::clamp<rlim_t>(limit.rlim_cur, 1024, 32'768));
}

/// In Linux's abstract namespace, so that it needs no writable folder and leaves no file.
LocalStream::endpoint status_endpoint(const std::string& name) {
  return {(std::string(1, '\0') + name).substr(0, 100)};
}

std::chrono::nanoseconds as_duration(double seconds) {
  return std::chrono::duration_cast<std::chrono::nanoseconds>(std::chrono::duration<double>(seconds));
}

void await_signal(Loop::State& state) {
  state.signals->async_wait([&state](const std::error_code& error, int number) {
    if (!error) {
      await_signal(state);
      state.on_signal(number);
    }
  });
}

void await_status_caller(Loop::State& state) {
  state.status_acceptor->async_accept([&state](std::error_code error, LocalStream::socket caller) {
    if (!error) {
      caller.send(asio::buffer(state.status_line()), MSG_DONTWAIT, error);
      await_status_caller(state);
    } else if (error != asio::error::operation_aborted) {
      // Out of descriptors: trying again at once would spin.
      auto pause = std::make_shared<asio::steady_timer>(state.io, std::chrono::seconds(1));
      pause->async_wait([&state, pause](const std::error_code&) { await_status_caller(state); });
    }
  });
}

}  // namespace

double monotonic_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void require_open_files(std::size_t count) {
  constexpr std::size_t kOwnFiles = 32;
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  if (count + kOwnFiles > limit.rlim_cur) {
    throw std::runtime_error(fmt::format(
        "this run needs {} open files, but the limit is {}: raise it (ulimit -n, or LimitNOFILE in systemd)",
        count + kOwnFiles, limit.rlim_cur));
  }
}

Loop::Loop() : state_(std::make_unique<State>(raise_file_limit())) {
  state_->io.get_executor().on_work_started();  // Running out of handlers must not stop it.
}

Loop::~Loop() = default;

void Loop::wait() { state_->io.run_one(); }

void Loop::poll() {
  // Bounded, as a flooded socket always has one more handler ready.
  for (int count = 0; count < 64 && state_->io.poll_one() > 0; ++count) {
  }
}

void Loop::on_signals(const std::vector<int>& numbers, std::function<void(int)> handler) {
  state_->on_signal = std::move(handler);
  state_->signals.emplace(state_->io);
  for (const int number : numbers) {
    state_->signals->add(number);
  }
  await_signal(*state_);
}

bool Loop::serve_status(const std::string& name, std::function<std::string()> line) {
  try {
    state_->status_acceptor.emplace(state_->io, status_endpoint(name));
  } catch (const std::system_error&) {
    return false;
  }
  state_->status_line = std::move(line);
  await_status_caller(*state_);
  return true;
}

std::string ask_status(const std::string& name, double timeout_seconds) {
  asio::io_context io(1);
  LocalStream::socket socket(io);
  std::string line;
  bool whole = false;
  socket.async_connect(status_endpoint(name), [&](const std::error_code& refused) {
    if (!refused) {
      asio::async_read(socket, asio::dynamic_buffer(line, 4096),
                       [&](const std::error_code&, std::size_t) { whole = true; });
    }
  });
  io.run_for(as_duration(timeout_seconds));
  return whole ? line : "";
}

struct Timer::State {
  asio::steady_timer timer;
  std::function<void()> handler;
  std::uint64_t starts = 0;
};

Timer::Timer(Loop& loop, std::function<void()> handler)
    : state_(std::make_shared<State>(State{asio::steady_timer(loop.state().io), std::move(handler)})) {}

Timer::~Timer() = default;

void Timer::start(double seconds) {
  state_->timer.expires_after(as_duration(seconds));
  state_->timer.async_wait([weak = std::weak_ptr(state_), start = ++state_->starts](const std::error_code&) {
    if (const auto state = weak.lock(); state && state->starts == start) {
      state->handler();
    }
  });
}

}  // namespace saddlenet
