#include "agent/model/model.hpp"
#include "agent/shared/input/json.hpp"
#include "agent/shared/input/model_file.hpp"
#include "tests/fuzz/file_target.hpp"
#include "tests/fuzz/mutation.hpp"
#include "tests/unit/problem/refusal.hpp"

namespace saddlenet {
namespace {

using namespace std::string_literals;
using TextPairs = std::vector<std::pair<std::string, std::string>>;

/// The column "v", or with `headed` false every cell.
std::vector<double> table_values(const std::string& text, bool headed = true, TableFormat format = {}) {
  const Table table(text, "t.csv", headed ? std::vector{"v"s} : std::vector<std::string>{},
                    std::move(format));
  std::vector<double> values;
  for (const Record& row : table.rows()) {
    for (std::size_t column = 0; column < table.width(); ++column) {
      if (!headed || column == table.column("v")) {
        values.push_back(table.number(row, column));
      }
    }
  }
  return values;
}

TEST_CASE("every encoding and line end decodes alike") {
  for (const std::string& bytes : {"a\n\xC3\xA9\xE2\x82\xAC"s,
                                   "\xEF\xBB\xBF"
                                   "a\r\n\xC3\xA9\xE2\x82\xAC"s,
                                   "a\r\xE9\x80\x1A"s, "a\r\r\n\xE9\x80"s,
                                   "\xFF\xFE"
                                   "a\0\n\0\xE9\0\xAC\x20"s,
                                   "\xFE\xFF\0a\0\n\0\xE9\x20\xAC"s, "a\0\r\0\n\0\xE9\0\xAC\x20"s,
                                   "\xFF\xFE\0\0a\0\0\0\n\0\0\0\xE9\0\0\0\xAC\x20\0\0"s}) {
    CHECK(decode_text(bytes, "f") == "a\né€");
  }
  CHECK(decode_text("ZO\xC9\xA0;Zo\xE9", "f") == "ZOÉ\u00A0;Zoé");
  CHECK(decode_text("\xFF\xFE\x3D\xD8\x97\xDE", "f") == "\U0001F697");
  for (const auto& entry : TextPairs{{"\xC3\xA9\n\xE9", "f:2: the file mixes UTF-8"},
                                     {"a\n\n\x81", "f:3: the encoding is neither"},
                                     {"\xFF\xFE"
                                      "a\0b"s,
                                      "middle of a character"},
                                     {"some text\0and more"s, "binary"},
                                     {"PK\x03\x04", "is a workbook or an archive"}}) {
    check_refused([&] { decode_text(entry.first, "f"); }, entry.second);
  }
}

TEST_CASE("JSON keeps its order and lines, and allows comments") {
  const JsonValue root =
      parse_json("// note\n{\"b\": 1\n, /* more\n */ \"a\": [0.1, 2],\n\"c\": [1, \"//\"]}", "f");
  REQUIRE(root.items.size() == 3);
  CHECK(root.items[0].key == "b");
  CHECK(root.items[0].line == 2);
  CHECK(root.items[1].line == 4);
  CHECK(root.items[1].numbers == std::vector{0.1, 2.0});
  CHECK(root.items[2].items.at(0).number == 1);
  CHECK(root.items[2].items.at(1).text == "//");
}

TEST_CASE("faulty JSON gets its line and cause") {
  for (const auto& entry :
       TextPairs{{"{\"a\": 1,\n\"b\": 2,\n\"a\": 3}", "f:3: duplicate key \"a\"; it is also on line 1"},
                 {"{\"a\": [1,\n2,]}", "f:2: a trailing comma"},
                 {"{\"a\": 1,\n}", "f:1: a trailing comma"},
                 {"{\"a\":\nNaN}", "f:2: NaN and Infinity"},
                 {"[nan]", "NaN and Infinity"},
                 {"[-Infinity]", "NaN and Infinity"},
                 {"[1e999]", "too large"},
                 {"{\"a\": 1\n\"b\": 2}", "f:2: a comma is missing"},
                 {"{'a': 1}", "double quotes"},
                 {"[True]", "true, false and null"},
                 {R"(["C:\data"])", "backslash"},
                 {"[\"open\n]", "f:1: this text has no closing quote"},
                 {"{\"a\": [1\n", "not closed"},
                 {"{} {}", "after the last"},
                 {" \n", "empty"},
                 {std::string(100, '['), "limit of 64"}}) {
    check_refused([&] { parse_json(entry.first, "f"); }, entry.second);
  }
}

TEST_CASE("a table's layout and number format are worked out") {
  const std::vector expected{1234.5, -0.25};
  for (const std::string text :
       {"v\n1234.5\n-0.25", "v\n1234,5\n-0,25\n", "id;v\na;1234,5\nb;-,25",
        "id\t V \na\t1.234,5\nb\t\u22120,25", "id,v\n\"a, \"\"b\"\"\n\", \"1,234.5\"\nb,-2.5E-1",
        "id,v\na,\"1234,5\"\nb,\"-0,25\"", "sep=|\nid|v\na|1 234.5\nb|-.25",
        "Fleet, March; v2\n\n,id,v,\n,a,1234.5,\n,,,\n,b,-0.25,", "V\nid;v\na;1'234.5\nb;-0.25",
        "id,v,note\na,1234.5,x; y; z\nb,-0.25,"}) {
    CAPTURE(text);
    CHECK(table_values(text) == expected);
  }
  for (const std::string text :
       {"1234.5\n-0.25", "1234.5,-0.25", "1234,5;-0,25", "Prices\n\nprice\n1234,5\n-0,25",
        "Prices for 2031\na,b\n1234.5,-0.25", "1234,50\n-0,250000e0\n", "Title\n1234.5\t-0.25",
        "price,\n1234.5,\n-0.25,\n"}) {
    CAPTURE(text);
    CHECK(table_values(text, false, {.decimal = text.starts_with("1234,50") ? ',' : '\0'}) == expected);
  }
  CHECK(table_values("id;v\na;1,250\nb;0,5") == std::vector{1.25, 0.5});
  CHECK(table_values("id;v\na;1,250") == std::vector{1.25});
  CHECK(table_values("kind,v\nsum,1\nsum,2") == std::vector{1.0, 2.0});
  CHECK(table_values("id,v\na,1.250") == std::vector{1.25});
  CHECK(table_values("id;v\na;1.250\nb;2.000,5") == std::vector{1250.0, 2000.5});
  CHECK(table_values("id;v\na;1.250", true, {.decimal = ','}) == std::vector{1250.0});
  CHECK(table_values("0,03\n0,5", false) == std::vector{0.03, 0.5});
  CHECK(table_values("1,2\n3,4", false, {.delimiter = ','}) == std::vector{1.0, 2.0, 3.0, 4.0});
}

TEST_CASE("a table that is ambiguous or wrong is never guessed at") {
  for (const auto& entry : TextPairs{
           {"id,v\na,1\n\nb,", "t.csv:4: column \"v\": the cell is empty"},
           {"id,v\na,NaN", "not a finite number"},
           {"id,v\na,7 kW", "not a finite number"},
           {"id,v\na,1e999", "not a finite number"},
           {"id,v\na,93%", "percentage"},
           {"id;v\na;1.250", "ambiguous: it may be 1.25 or 1250"},
           {"id,v\na,\"1,250\"\nb,0.5", "t.csv:2: column \"v\": \"1,250\" is ambiguous"},
           {"id,v\na,1,5", "a cell that holds a comma needs quotes"},
           {"id,v,note\na,1,\nb,1,5,", "t.csv:3: this row has 4 cells"},
           {"id,v,note\na,1,5,\nb,2,5,", "t.csv:2: this row has 4 cells"},
           {"id,w,v\na,1", "this row has 2 cells, but line 1 has 3"},
           {"v,id,v\n1,a,2", "duplicate heading"},
           {"id,w\na,1", "no column is headed \"v\""},
           {"id,v\n\"a,1\nb,2", "t.csv:2: a quote opens here"},
           {"v\n1\n\"\"\n2", "t.csv:3: column \"v\": the cell is empty"},
           {"hour,v\n0,1\n1,2\nTotal:,4", "t.csv:4: column \"hour\": \"Total:\" looks like a row of totals"},
           {"id,v\n", "no rows"},
           {"\n", "empty"}}) {
    check_refused([&] { table_values(entry.first); }, entry.second);
  }
  check_refused([] { table_values("1,2\n3,4", false); }, "two columns, or one with decimal commas");
  check_refused([] { table_values("price\nn/a\n2", false); }, "t.csv:2");
  check_refused([] { table_values("price\nunknown\n2", false); }, "t.csv:2");
  check_refused([] { table_values("price\nabout 0.3\n2", false); }, "t.csv:2");
  check_refused([] { table_values("price\n\uFF13\n2", false); }, "t.csv:2");
  check_refused([] { table_values("Prices, March\n0,03\n0,5", false); }, "ambiguous");
  check_refused([] { table_values("a,b\n1,2\n3,4\n5", false); }, "ambiguous");
  check_refused([] { table_values("1O\n2", false); }, "t.csv:1");
}

TEST_CASE("files of version 1 open whole") {
  const Problem problem = load_problem(SADDLENET_SOURCE_DIR "/tests/samples/problem-v1.json");
  REQUIRE(problem.agents.size() == 4);
  CHECK(problem.public_data->data.at("price").values == std::vector{0.5, 0.25});
  CHECK(problem.public_data->data.at("mix").row_starts == std::vector{0, 1, 1});
  CHECK(problem.public_data->shared.at(0).player == Player::kMax);
  CHECK(problem.agents[0].source->objective == "sum_squares(mix @ power) - square(bid)");
  CHECK(problem.agents[0].shared == std::vector{0});
  CHECK(problem.agents[1].source == nullptr);
  CHECK(problem.agents[3].name == "Zoé 2");
  CHECK(problem.agents[3].source->data.at("top").values == std::vector{3.0, 4.0});
  CHECK(problem.files == std::vector{SADDLENET_SOURCE_DIR "/tests/samples/table-v1.csv"s});
  CHECK(problem.network.schedule.size() == 2);
  CHECK(problem.solver.rate_schedule == RateSchedule::kHarmonic);
  CHECK(problem.solver.rate_scale == 0.5);
  CHECK(problem.solver.dual_radius == 10);

  const ModelSource model = load_model_file(SADDLENET_SOURCE_DIR "/tests/samples/model-v1.json", "a").source;
  CHECK(model.data.at("need").values == std::vector{1.0, 2.0});
  CHECK(model.subject_to == std::vector{"power >= need"s});
  CHECK(compile_model(*problem.public_data, model, "hidden").contributions.at(0).rows.size() == 2);
}

TEST_CASE("mutated files are read or refused, and nothing else") {
  std::vector<std::string> seeds;
  for (const std::string name :
       {"dispatch.json", "game.json", "switching.json", "private.json", "fleet.csv", "grid.m"}) {
    seeds.push_back(read_text_file(SADDLENET_SOURCE_DIR "/examples/" + name));
  }
  std::mt19937 engine(1);
  int accepted = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    const std::string bytes = fuzz::mutated(seeds, engine);
    CAPTURE(bytes);
    REQUIRE_NOTHROW(accepted += fuzz::try_file(bytes));
  }
  CHECK(accepted > 200);
}

}  // namespace
}  // namespace saddlenet
