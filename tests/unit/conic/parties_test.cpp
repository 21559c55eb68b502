// The iteration sees other parties only through NewtonSystem.
#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <barrier>
#include <thread>

#include "agent/conic/direct_system.hpp"
#include "agent/conic/interior_point.hpp"
#include "tests/unit/conic/dense.hpp"

namespace saddlenet::conic {
namespace {

using enum ConeKind;

struct Meeting {
  std::barrier<> barrier{2};
  std::array<std::vector<double>, 2> offers;
};

/// One of two parties whose parts share no row.
class Party final : public NewtonSystem {
 public:
  Party(const Problem& part, Meeting& meeting, int seat) : own_(part), meeting_(meeting), seat_(seat) {}

  void factor(const Scaling& scaling, const Metric& metric, double regularisation) override {
    own_.factor(scaling, metric, regularisation);
  }
  void solve(std::span<double> vector) override { own_.solve(vector); }
  void multiply(std::span<const double> x, std::span<const double> z, std::span<double> image) override {
    own_.multiply(x, z, image);
  }
  void sum(std::span<double> values) override { reduce(values, std::plus{}); }
  void maximum(std::span<double> values) override { reduce(values, std::ranges::max); }

 private:
  template <class Combine>
  void reduce(std::span<double> values, Combine combine) {
    meeting_.offers.at(seat_).assign(values.begin(), values.end());
    meeting_.barrier.arrive_and_wait();
    std::ranges::transform(meeting_.offers[0], meeting_.offers[1], values.begin(), combine);
    meeting_.barrier.arrive_and_wait();
  }

  DirectSystem own_;
  Meeting& meeting_;
  int seat_;
};

constexpr int kSteps = 6;

std::vector<double> iterate(const Problem& problem, NewtonSystem& system) {
  const Equilibration sizes = equilibrate(problem);
  // Each party sizes its regularisation by its own data, so it must be too small to matter.
  const InteriorSettings settings{.regularisation = kFineRegularisation};
  InteriorPoint method(problem, sizes, system, settings);
  for (int count = 0; count < kSteps && method.step(); ++count) {
  }
  std::vector<double> reached = method.point().x;
  reached.push_back(method.mu());
  return reached;
}

TEST_CASE("two parties with different cones take the steps of one that holds both parts") {
  const std::array<Problem, 2> parts{
      problem_of({1, 2}, {{kNonnegative, {{1, 1, -1}, {1, 0, 0}, {0, 1, 0}}}}),
      problem_of({-5, 1}, {{kExponential, {{1, 0, 0}, {0, 0, 1}, {0, 1, 0}}}})};
  // The curved cone comes first, since its search for a step starts from the limit that earlier cones leave.
  const Problem whole =
      problem_of({1, 2, -5, 1}, {{kExponential, {{0, 0, 1, 0, 0}, {0, 0, 0, 0, 1}, {0, 0, 0, 1, 0}}},
                                 {kNonnegative, {{1, 1, 0, 0, -1}, {1, 0, 0, 0, 0}, {0, 1, 0, 0, 0}}}});
  DirectSystem system(whole);
  const std::vector<double> alone = iterate(whole, system);

  Meeting meeting;
  std::array<std::vector<double>, 2> reached;
  const auto take_part = [&](int seat) {
    Party party(parts.at(seat), meeting, seat);
    reached.at(seat) = iterate(parts.at(seat), party);
  };
  std::thread other(take_part, 1);
  take_part(0);
  other.join();

  CHECK(reached[0].back() == reached[1].back());
  CHECK(reached[0].back() == doctest::Approx(alone.back()).epsilon(1e-5).scale(0));
  CHECK(alone.back() < 1e-3);
  for (int j = 0; j < 4; ++j) {
    CHECK(reached.at(j / 2)[j % 2] == doctest::Approx(alone[j]).epsilon(1e-7));
  }
}

}  // namespace
}  // namespace saddlenet::conic
