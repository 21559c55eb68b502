// The smallest custom agent: a link that buys power in [0, 1], and adds log(1 + power) to a joint rate.
#include <algorithm>
#include <cmath>
#include <iostream>
#include <saddlenet/agent.hpp>

using saddlenet::MutableValues;
using saddlenet::Values;

class RadioLink : public saddlenet::CustomAgent {
 public:
  std::vector<saddlenet::OwnVariable> variables() const override { return {{.name = "power"}}; }
  std::vector<std::string> couplings() const override { return {"rate"}; }

  double value(Values point, MutableValues contributions) override {
    contributions["rate"][0] = std::log1p(point["power"][0]);
    return kPrice * point["power"][0];
  }

  void subgradient(Values point, Values weights, MutableValues slope) override {
    slope["power"][0] = kPrice + weights["rate"][0] / (1 + point["power"][0]);
  }

  void project(MutableValues point) override { point["power"][0] = std::clamp(point["power"][0], 0.0, 1.0); }

  void finished(const saddlenet::Answer& answer) override {
    std::cout << answer.status << ": power " << answer.variables.at("power")[0] << std::endl;
  }

 private:
  static constexpr double kPrice = 0.5;
};

int main(int argc, char** argv) {
  RadioLink link;
  return saddlenet::serve_agent(link, argc, argv);
}
