#include <doctest/doctest.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "agent/model/input_error.hpp"
#include "coordinator/telemetry/screen.hpp"
#include "coordinator/telemetry/trace_reader.hpp"
#include "coordinator/telemetry/trace_writer.hpp"
#include "coordinator/telemetry/web_address.hpp"

namespace saddlenet {
namespace {

bool has_round(const History& history, std::int64_t round) {
  return history.json_after(-1, true).find("{\"round\":" + std::to_string(round) + ",") != std::string::npos;
}

RunView busy_view() {
  RunView view{
      .title = "grid", .status = "running", .round = 9, .progress = 0.5, .alerts = {"waiting for \"b\""}};
  view.measured = {.round = 8, .objective = 0.1, .residuals = {1, 1e-3, 0}, .prices = {{"p", false, {1, 2}}}};
  view.agents.resize(100,
                     {.name = "電気自動車の充電器 with a very long name", .state = AgentState::kRunning});
  view.agents[0] = {
      .name = "a", .state = AgentState::kWaiting, .sample = {.waiting_for = {99}, .bytes_sent = 5}};
  view.agents[99] = {.name = "b", .is_private = true, .state = AgentState::kLost};
  return view;
}

TEST_CASE("history is bounded, and keeps both ends, however long the run") {
  History history;
  std::int64_t last = 0;
  std::size_t largest = 0;
  for (std::int64_t round = 1; round < std::int64_t{1} << 60; round += 1 + round / 2000) {
    history.add({.round = last = round});
    largest = std::max(largest, history.size());
  }
  CHECK(largest <= History::kMostPoints);
  CHECK(history.size() > 300);
  CHECK(has_round(history, 1));
  CHECK(has_round(history, 10));
  CHECK(has_round(history, last));
}

TEST_CASE("the trend compares the best of the two halves of the run") {
  const auto trend_of = [](std::initializer_list<double> gaps) {
    History history;
    std::int64_t round = 0;
    for (const double gap : gaps) {
      history.add({.round = round += 10, .residuals = {.coupling = gap / 2, .gap = gap}});
    }
    return history.trend();
  };
  CHECK(trend_of({1, 0.1, 0.01}).empty());
  CHECK(trend_of({1, 0.1, 0.002, 0.5}) == "down 50-fold since round 20");
  CHECK(trend_of({1, 0.1, 0.09, 0.07}) == "down 30% since round 20");
  CHECK(trend_of({0.1, 1, 0.5, 0.2}) == "no lower since round 20");
  CHECK(trend_of({0, 0, 0, 0}) == "no lower since round 20");
}

TEST_CASE("a trace too long to read whole is thinned, and keeps both ends") {
  const std::string path =
      std::filesystem::temp_directory_path() / ("saddlenet-trace-" + std::to_string(getpid()));
  TraceWriter writer(path, {{.name = "a,\"b\"", .rhs = {0}}});
  CHECK(read_trace(path, 0).size() == 0);
  for (std::int64_t round = 1; round <= 60'000; ++round) {
    const double error = 1.0 / static_cast<double>(round);
    writer.add({round, error, error, error, {error, error, error}, {{"a,\"b\"", true, {0.25}}}});
  }
  CHECK(writer.close().empty());
  CHECK(std::filesystem::file_size(path) > 4 << 20);
  const History history = read_trace(path, 60'000);
  std::filesystem::remove(path);
  CHECK(has_round(history, 60'000));
  CHECK(history.json_after(-1, true).starts_with(
      R"({"price_rows":["a,\"b\""],"points":[{"round":1,"objective":1,"coupling":1,"agreement":1,"gap":1,"prices":[0.25]})"));
}

TEST_CASE("watch reads back all that the API says") {
  const std::string json = view_json(busy_view());
  CHECK(view_json(parse_view(json)) == json);
  CHECK_THROWS_AS(parse_view("{\"status\": 3}"), std::runtime_error);
}

TEST_CASE("the screen fits any terminal, with trouble first") {
  for (const int columns : {1, 20, 80, 200}) {
    for (const int rows : {2, 12, 24}) {
      const auto lines = screen_lines(busy_view(), {}, {.columns = columns + 1, .rows = rows});
      CHECK(std::ssize(lines) < rows);
      CHECK(std::ranges::all_of(lines, [&](const std::string& line) { return text_width(line) <= columns; }));
    }
  }
  const auto lines = screen_lines(busy_view(), {}, {});
  const auto header =
      std::ranges::find_if(lines, [](const std::string& line) { return line.starts_with("agent "); });
  CHECK(std::next(header)->starts_with("b "));
  CHECK(text_width("電a") == 3);
}

TEST_CASE("long lines break between words") {
  CHECK(wrap_to("電電 a bc a-very-long-word d", 6) ==
        std::vector<std::string>{"電電 a", "bc", "a-very-long-word", "d"});
  CHECK(wrap_to("", 6).empty());
}

TEST_CASE("addresses are read as people write them") {
  CHECK(parse_web_address("8080").url() == "http://127.0.0.1:8080/");
  CHECK(parse_web_address(":8080").url() == "http://127.0.0.1:8080/");
  CHECK(parse_web_address("[::1]:80").host == "::1");
  CHECK(parse_web_address("http://grid:9/?token=abc#top").url() == "http://grid:9/?token=abc");
  for (const char* bad : {"", "grid", "grid:", "grid:65536", "grid:-1", "::1", "tcp://grid:9", "grid:9x"}) {
    CHECK_THROWS_AS(parse_web_address(bad), InputError);
  }
}

}  // namespace
}  // namespace saddlenet
