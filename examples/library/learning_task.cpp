// One task of multi-task regression with a nuclear-norm penalty:
//
//   minimise  sum_i |A_i w_i - b_i|^2 / (2 m_i)  +  penalty * |[w_1 ... w_N]|_*
//
// The norm couples every task's weights. It separates in min-max form:
//
//   |W|_*  =  min over D >= 0  of  c trace(D)  +  sum_i max over |y_i| <= 1 of (w_i' y_i - c y_i' D y_i)
//
// for any c > 0. So the tasks agree on D, and keep w_i, y_i and their samples to themselves. The expression
// language has no product y' D y; an ordinary daemon holds the trace. ../multitask.json has a form with no
// max.
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <iterator>
#include <saddlenet/agent.hpp>

namespace {

constexpr int kFeatures = 4;
constexpr double kPenalty = 0.3;
// The c above, which multitask.json shares. It sets the units of D, and so how far D moves in a round.
constexpr double kUnit = 2;

using saddlenet::MutableValues;
using saddlenet::Values;
using Vector = Eigen::Matrix<double, kFeatures, 1>;
using Square = Eigen::Matrix<double, kFeatures, kFeatures>;
using Samples = Eigen::Matrix<double, Eigen::Dynamic, kFeatures + 1, Eigen::RowMajor>;

/// Each row of the file holds a sample's features, then its target.
Samples read_samples(const char* path) {
  std::ifstream file(path);
  const std::vector<double> numbers{std::istream_iterator<double>(file), {}};
  if (!file.eof() || numbers.empty() || numbers.size() % (kFeatures + 1) != 0) {
    std::cerr << path << ": expected rows of " << kFeatures + 1 << " numbers\n";
    std::exit(2);
  }
  return Samples::Map(numbers.data(), std::ssize(numbers) / (kFeatures + 1), kFeatures + 1);
}

class LearningTask : public saddlenet::CustomAgent {
 public:
  explicit LearningTask(Samples samples) : samples_(std::move(samples)) {}

  std::vector<saddlenet::OwnVariable> variables() const override {
    return {{.name = "w", .size = kFeatures}, {.name = "y", .size = kFeatures, .maximised = true}};
  }

  double value(Values point, MutableValues /*contributions*/) override {
    const Vector w(point["w"].data());
    const Vector y(point["y"].data());
    const Square d(point["D"].data());
    return errors(w).squaredNorm() / (2.0 * samples_.rows()) + kPenalty * (w.dot(y) - kUnit * y.dot(d * y));
  }

  void subgradient(Values point, Values /*weights*/, MutableValues slope) override {
    const Vector w(point["w"].data());
    const Vector y(point["y"].data());
    const Square d(point["D"].data());
    const Vector fit = samples_.leftCols<kFeatures>().transpose() * errors(w) / samples_.rows();
    Vector::Map(slope["w"].data()) = fit + kPenalty * y;
    Vector::Map(slope["y"].data()) = kPenalty * (w - 2 * kUnit * d * y);
    Square::Map(slope["D"].data()) = -kPenalty * kUnit * y * y.transpose();
  }

  void project(MutableValues point) override {
    auto y = Vector::Map(point["y"].data());
    y /= std::max(1.0, y.norm());
    auto d = Square::Map(point["D"].data());
    const Eigen::SelfAdjointEigenSolver<Square> spectrum((d + d.transpose()) / 2);
    const Square& axes = spectrum.eigenvectors();
    d = axes * spectrum.eigenvalues().cwiseMax(0).asDiagonal() * axes.transpose();
  }

 private:
  Eigen::VectorXd errors(const Vector& w) const {
    return samples_.leftCols<kFeatures>() * w - samples_.col(kFeatures);
  }

  Samples samples_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2) {
    std::cerr << "Usage: learning_task SAMPLES [the flags of saddlenet-agent]\n";
    return 2;
  }
  LearningTask task(read_samples(argv[1]));
  argv[1] = argv[0];
  return saddlenet::serve_agent(task, argc - 1, argv + 1);
}
