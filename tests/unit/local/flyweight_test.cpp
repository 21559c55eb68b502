#include "agent/solver/local/flyweight.hpp"

#include <doctest/doctest.h>

#include <bit>
#include <random>
#include <thread>

namespace saddlenet {
namespace {

/// Its shape and the bits of its numbers.
std::pair<std::string, std::vector<std::uint64_t>> contents(Model model) {
  Reading reading;
  reading(model);
  std::vector<std::uint64_t> bits;
  for (const double number : reading.numbers()) {
    bits.push_back(std::bit_cast<std::uint64_t>(number));
  }
  return {std::string(reading.shape()), bits};
}

Model vehicle(double most, double gain, double need) {
  const auto number = [](double value) { return Array{.values = {value}}; };
  const ModelSource source{.data = {{"most", number(most)}, {"gain", number(gain)}, {"need", number(need)}},
                           .variables = {{.name = "kw", .size = "12", .lower = "0", .upper = "most"}},
                           .objective = "sum(kw)",
                           .subject_to = {"gain * cumsum(kw) <= 9", "gain * sum(kw) >= need"}};
  return compile_model({}, source, "agent");
}

TEST_CASE("like models keep each of their own numbers once") {
  std::vector<Flyweight<Model>> fleet;
  fleet.reserve(20);
  for (int k = 1; k <= 20; ++k) {
    fleet.emplace_back(std::make_shared<Model>(vehicle(3 + 0.1 * k, 0.9 + 0.001 * k, 2 + 0.01 * k)));
  }
  CHECK(fleet.back().is_shared());
  CHECK(fleet.back().own_numbers().size() == 3);
  CHECK_FALSE(fleet.front().is_shared());
}

TEST_CASE("a model that is bound keeps its values while others of its structure are bound too") {
  std::vector<Flyweight<Model>> fleet;
  fleet.reserve(20);
  for (int k = 1; k <= 20; ++k) {
    fleet.emplace_back(std::make_shared<Model>(vehicle(k, 1, 2)));
  }
  const Bound<Model> first = fleet[18].bind();
  const Bound<Model> second = fleet[19].bind();
  CHECK(fleet[18].is_shared());
  CHECK(first->upper[0] == 19);
  CHECK(second->upper[0] == 20);
}

TEST_CASE("each model comes back bit for bit on any thread, whichever of its numbers happen to be equal") {
  std::mt19937 engine(1);
  const std::array values{0.0, -0.0, 1.0, 2.0, 9.0};
  const auto draw = [&] { return values[engine() % values.size()]; };
  std::vector<Model> originals;
  std::vector<Flyweight<Model>> shared;
  for (int k = 0; k < 200; ++k) {
    Model model = vehicle(draw(), draw(), draw());
    model.upper[engine() % model.upper.size()] = draw();
    shared.emplace_back(std::make_shared<Model>(originals.emplace_back(std::move(model))));
  }
  const auto count_wrong = [&](std::size_t first, int& wrong) {
    for (std::size_t k = first; k < originals.size(); k += 2) {
      const Bound<Model> own = shared[k].bind();
      wrong += contents(*own) == contents(originals[k]) ? 0 : 1;
    }
  };
  std::array<int, 2> wrong{};
  for (const std::size_t first : {0U, 1U}) {
    const std::jthread other(count_wrong, 1 - first, std::ref(wrong[1]));
    count_wrong(first, wrong[0]);
  }
  CHECK(wrong == std::array{0, 0});
  CHECK(std::ranges::count(shared, true, &Flyweight<Model>::is_shared) > 150);
}

}  // namespace
}  // namespace saddlenet
