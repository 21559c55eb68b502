// CoBa-DD, the consensus-based dual decomposition of Simonetto and Jamali-Rad:
//
//     x = argmin f_i(x) + z . g_i(x) over the agent's own set
//     z <- P(mix(z + eta g_i(x)))         mix: one or more exchanges of Laplacian averaging
//
// With linear couplings the first line evaluates the Fenchel conjugate of f_i and recovers the primal.
#include <fmt/core.h>

#include <algorithm>

#include "agent/network/averaging/averaging.hpp"

namespace saddlenet {
namespace {

class DualDecomposition final : public Averaging {
 public:
  explicit DualDecomposition(Context& context)
      : Averaging(context),
        terms_(context.model->plain_terms()),
        rows_(context.layout().row_count),
        mixed_(rows_.size()) {}

  void archive(Archive& archive) override {
    Averaging::archive(archive);
    archive(exchanges_left_);
    archive.fixed(mixed_);
  }

 private:
  std::span<const double> state_to_send() override {
    if (exchanges_left_ == 0) {
      exchanges_left_ = std::max(context().setup.solver.mixing_exchanges, 1);
      if (context().fault || !respond()) {
        mixed_ = consensus();
      }
    }
    return mixed_;
  }

  bool respond() {
    ModelSubproblem& model = *context().model;
    for (int row = 0; row < model.layout().row_count; ++row) {
      if (model.link_of(row) >= 0) {
        terms_.links[model.link_of(row)].price = consensus()[row];
      }
    }
    const SolveStatus status = model.respond(terms_, context().local_tolerance(), point());
    if (status == SolveStatus::kImprovingRay ||
        (status == SolveStatus::kInaccurate && !model.responded_roughly(terms_))) {
      const std::optional<std::string> open = open_coupling();
      context().fail(
          Status::kFailed,
          fmt::format("`dual_decomposition` needs its own problem to have a minimum at all prices, and at "
                      "these it has none{}; bound its variables, or use the method `auto`",
                      open ? fmt::format(", as its contribution to '{}' has no bounds", *open) : ""));
    }
    if (!context().accept(status)) {
      return false;
    }
    model.value(point(), rows_);
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      mixed_[row] = consensus()[row] + rates().prices * model.layout().entries[row].excess(rows_[row]);
    }
    return context().accept_finite(mixed_, "prices");
  }

  void take_step(std::span<const double> averaging_step) override {
    for (std::size_t row = 0; row < mixed_.size(); ++row) {
      mixed_[row] += averaging_step[row];
    }
    if (!context().accept_finite(mixed_, "prices")) {
      mixed_ = consensus();
    }
    if (--exchanges_left_ == 0) {
      record_state(averaging_step);
      project_prices(mixed_);
      consensus() = mixed_;
    }
  }

  LocalTerms terms_;
  std::vector<double> rows_;
  std::vector<double> mixed_;
  int exchanges_left_ = 0;
};

}  // namespace

std::unique_ptr<Iteration> make_dual_decomposition(Context& context) {
  return std::make_unique<DualDecomposition>(context);
}

}  // namespace saddlenet
