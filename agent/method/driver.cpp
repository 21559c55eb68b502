// A sequence of solves as a Method.
#include "agent/method/driver.hpp"

#include <utility>

#include "agent/method/result_builder.hpp"
#include "agent/method/revision_1.hpp"

namespace saddlenet {
namespace {

class Driver final : public Method {
 public:
  Driver(AgentSetup setup, std::shared_ptr<Subproblem> subproblem, ModelSubproblem* model)
      : solves_(std::move(setup), std::move(subproblem), model) {}

  [[nodiscard]] const Phase& links() const override { return solves_.lanes().links(1); }

  void send(std::span<Payload> outbox) override {
    solves_.count_exchanges(1);
    solves_.lanes().send(outbox);
  }

  void receive(std::span<const Payload* const> inbox) override {
    solves_.lanes().receive(inbox);
    solves_.advance();
  }

  std::int64_t skip_idle(std::int64_t most) override { return solves_.skip_idle(most); }

  void trace(Footprint& footprint) const override {
    footprint.add_object(*this);
    solves_.main().trace(footprint);
  }

  [[nodiscard]] bool finished() const override { return solves_.state() == SolveSequence::State::kFinished; }
  void request_stop(Status reason) override { solves_.request_stop(reason); }
  [[nodiscard]] std::int64_t rounds() const override { return solves_.rounds(); }

  std::vector<Measurement> take_measurements() override {
    std::vector<Measurement> taken = solves_.take_measurements();
    for (Measurement& measurement : taken) {
      restate(*solves_.setup().public_data, measurement);
    }
    return taken;
  }

  [[nodiscard]] Outcome outcome() const override { return build_outcome(solves_); }
  void add_details(Outcome& outcome) const override { add_outcome_details(solves_, outcome); }

  [[nodiscard]] Iterate iterate() const override { return solves_.main().iterate(); }
  [[nodiscard]] Iterate iterate_of_revision_1(std::string_view bytes) const override {
    return read_revision_1(solves_.main().context(), bytes);
  }

  [[nodiscard]] std::string save() const override {
    Archive archive;
    // Saving changes nothing; the one list of fields serves loading too, and so is not const.
    const_cast<SolveSequence&>(solves_).archive(archive);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
    return archive.take_bytes();
  }

  void load(std::string_view bytes) override {
    Archive archive(bytes);
    solves_.archive(archive);
    archive.expect_end();
  }

 private:
  SolveSequence solves_;
};

}  // namespace

std::unique_ptr<Method> make_driver(AgentSetup setup, std::unique_ptr<Subproblem> subproblem,
                                    ModelSubproblem* model) {
  if (setup.source) {
    setup.source = std::make_shared<const ModelSource>(terms_of_result(*setup.source));
  }
  return std::make_unique<Driver>(std::move(setup), std::move(subproblem), model);
}

}  // namespace saddlenet
