#include <doctest/doctest.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <random>
#include <sstream>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/run/result_reader.hpp"
#include "coordinator/run/tables.hpp"

namespace saddlenet {
namespace {

namespace fs = std::filesystem;

struct Scratch {
  fs::path folder = fs::temp_directory_path() / ("saddlenet-run-test-" + std::to_string(getpid()));
  Scratch() { fs::create_directories(folder); }
  ~Scratch() { fs::remove_all(folder); }
};

std::string content_of(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

TEST_CASE_FIXTURE(Scratch, "every finite number round-trips bit for bit") {
  using Limits = std::numeric_limits<double>;
  std::vector<double> numbers = {
      0.0, -0.0, 0.1, 1e15, 1e22, -9007199254740993.0, Limits::max(), Limits::denorm_min()};
  for (std::mt19937_64 bits(1); numbers.size() < 5000;) {
    if (const auto number = std::bit_cast<double>(bits()); std::isfinite(number)) {
      numbers.push_back(number);
    }
  }
  Result result{.status = Status::kOptimal, .method = "splitting"};
  result.agents.push_back({.name = "a", .point = {.variables = {{"x", false, numbers}}}});
  write_output(folder / "result.json", result_json(result));
  const std::vector<double> read =
      read_result(folder / "result.json").agents.at(0).point.variables.at(0).values;
  const auto bits_of = [](double number) { return std::bit_cast<std::uint64_t>(number); };
  CHECK(std::ranges::equal(read, numbers, {}, bits_of, bits_of));
}

TEST_CASE("thousands of agents are written in order, each as one alone would be") {
  Result result{.status = Status::kOptimal, .method = "splitting"};
  std::string expected;
  for (int number = 0; number < 4500; ++number) {
    result.agents = {{.name = std::to_string(number), .point = {.variables = {{"x", true, {0.5 * number}}}}}};
    const std::string alone = result_json(result);
    const std::size_t first = alone.find("\n    \"", alone.find("\"agents\""));
    expected +=
        (number == 0 ? alone.substr(0, first) : ",") + alone.substr(first, alone.rfind("\n  }") - first);
  }
  result.agents.clear();
  for (int number = 0; number < 4500; ++number) {
    result.agents.push_back(
        {.name = std::to_string(number), .point = {.variables = {{"x", true, {0.5 * number}}}}});
  }
  CHECK((result_json(result) == expected + "\n  }\n}\n"));
}

TEST_CASE("a version 1 result opens whole") {
  const std::string path = SADDLENET_SOURCE_DIR "/tests/samples/result-v1.json";
  const Result result = read_result(path);
  CHECK(result.status == Status::kOptimal);
  CHECK(result.agents.size() == 3);
  CHECK(result_json(result) == content_of(path));
}

TEST_CASE_FIXTURE(Scratch, "a file is replaced whole, through a link, and keeps its permissions") {
  write_output(folder / "real", "old");
  fs::permissions(folder / "real", fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("real", folder / "link");
  std::ifstream early_reader(folder / "real");
  check_output(folder / "link");
  write_output(folder / "link", "new");

  std::string seen;
  early_reader >> seen;
  CHECK(seen == "old");
  CHECK(content_of(folder / "real") == "new");
  CHECK(fs::is_symlink(folder / "link"));
  CHECK(fs::status(folder / "real").permissions() == (fs::perms::owner_read | fs::perms::owner_write));
  CHECK(std::distance(fs::directory_iterator(folder), {}) == 2);
  CHECK_THROWS_AS(check_distinct(folder / "link", "-o", folder / "real", "it"), InputError);
}

TEST_CASE("text for a terminal holds no control character and no broken UTF-8") {
  CHECK(printable("Zoë 電 🚗") == "Zoë 電 🚗");
  CHECK(printable("\x1b[2J\r\n\x7f") == R"(\x1b[2J\x0d\x0a\x7f)");
  CHECK(printable("\xC2\x9B") == R"(\x9b)");
  CHECK(printable(std::string{'\xE2', '\x80', '\xAE'}) == "\\u202e");
  CHECK(printable_lines("a\nb\r") == "a\nb\\x0d");
  for (const char* broken : {"\x9B", "\xC0\x9B", "\xE0\x80\x9B", "\xED\xA0\x80", "\xF0\x9F"}) {
    CHECK(printable(broken).find_first_not_of("\xEF\xBF\xBD") == std::string::npos);
  }
}

TEST_CASE("a CSV cell is never a formula") {
  CHECK(csv_cell("van 3") == "van 3");
  CHECK(csv_cell("a,\"b\"") == R"("a,""b""")");
  CHECK(csv_cell("a;=1") == "\"a;=1\"");
  CHECK(csv_cell("\t=1") == R"(\x09=1)");
  for (const std::string formula : {"=1", "+1", "-1", "@A", " =1"}) {
    CHECK(csv_cell(formula) == "'" + formula);
  }
}

}  // namespace
}  // namespace saddlenet
